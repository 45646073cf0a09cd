"""What an editor and `help` show of the public names."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pfbox
from pfbox.analyses.fit import DISTS
from pfbox.analyses.updating.narrowing import WAYS
from pfbox.bounds.options import APPROACHES, ON_UNDEFINED, SEARCHES, Options
from pfbox.estimators import METHODS
from pfbox.study.study import StudyTable

FUNCTIONS = [getattr(pfbox, name) for name in pfbox.__all__ if name.islower()]


def sections(thing):
    _, *parts = re.split(r"^(\w+)\n-{4,}\n", inspect.getdoc(thing), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def keywords(thing):
    return [name for name in inspect.signature(thing).parameters if name != "self"]


@pytest.mark.parametrize("thing", [*FUNCTIONS, pfbox.Study], ids=lambda thing: thing.__name__)
def test_every_parameter_is_named_typed_and_described(thing):
    for parameter in inspect.signature(thing).parameters.values():
        assert parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        assert parameter.annotation is not parameter.empty
    found = sections(thing)
    described = re.findall(r"^(\w+) : .+\n    \S", found.get("Parameters", ""), re.MULTILINE)
    assert described == keywords(thing)
    assert ">>>" in found["Examples"]
    assert "Returns" in found or thing is pfbox.Study
    assert "Raises" in found or thing is pfbox.examples


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_what_a_function_returns_is_exported(function):
    returned = inspect.signature(function).return_annotation
    assert returned == dict[str, str] or getattr(pfbox, returned.__name__) is returned


def test_the_signatures_hold_every_option_and_table():
    assert keywords(pfbox.analyse) == ["study", *Options.model_fields, "progress"]
    assert (
        {*keywords(pfbox.Study)} == {*keywords(pfbox.Study.replace)} == {*StudyTable.model_fields}
    )


def test_every_choice_is_described():
    for function, choices in [
        (pfbox.analyse, (*METHODS, *APPROACHES, *SEARCHES, *ON_UNDEFINED)),
        (pfbox.fit, DISTS),
        (pfbox.update, WAYS),
    ]:
        assert [choice for choice in choices if f'"{choice}"' not in function.__doc__] == []


def test_editors_see_the_names_that_python_finds():
    tree = ast.parse(Path(pfbox.__file__).read_text(encoding="utf-8"))
    (for_editors,) = (node.body for node in tree.body if isinstance(node, ast.If))
    homes = {alias.name: node.module for node in for_editors for alias in node.names}
    assert homes == {name: getattr(pfbox, name).__module__ for name in pfbox.__all__}


def test_a_mistyped_keyword_of_a_function_s_own_is_suggested_too():
    with pytest.raises(pfbox.InputError, match=r"level: unknown key\. Did you mean 'levels'"):
        pfbox.fuzzy(pfbox.load("margin"), level=3)


def test_the_package_imports_nothing_until_it_is_asked():
    script = (
        "import sys, pfbox; pfbox.__version__; "
        "assert [m for m in sys.modules if m.startswith(('pfbox', 'numpy'))] == ['pfbox']"
    )
    subprocess.run([sys.executable, "-c", script], check=True)

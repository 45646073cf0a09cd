"""What the public analyses share: their options, and the text that describes them.

A function's signature is the one record of which options apply to it. The command line's flags,
the refusal of other options and the parameters in its docstring all follow from that.
"""

import inspect
import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from pfbox.api.prepare import prepare
from pfbox.bounds.options import Options
from pfbox.bounds.problem import Problem
from pfbox.validation import Function, checked_keywords

OPTIONS = tuple(Options.model_fields)
_SECTION = re.compile(r"(?<=^Parameters\n-{10}\n).*?\n(?=\n)", re.MULTILINE | re.DOTALL)
_ENTRY = re.compile(r"^(\w+) : .*\n(?: .*\n)+", re.MULTILINE)


def analysis(*like: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make a function public: wrong keywords raise InputError, and `help` shows every parameter.

    A parameter that its docstring leaves out is described as in the functions `like`.
    """

    def decorate(function: Function) -> Function:
        texts = [inspect.getdoc(source) or "" for source in (*like, function)]
        entries = {entry[1]: entry[0] for text in texts for entry in _ENTRY.finditer(text)}
        whole = "".join(entries.get(name, "") for name in inspect.signature(function).parameters)
        function.__doc__ = _SECTION.sub(lambda _: whole, texts[-1])
        return checked_keywords(inapplicable=OPTIONS)(function)

    return decorate


def inapplicable(function: Callable[..., Any]) -> tuple[str, ...]:
    """The options that an analysis has no use for."""
    return tuple(key for key in OPTIONS if key not in inspect.signature(function).parameters)


def options_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {key: arguments[key] for key in OPTIONS if key in arguments}


def problem_of(arguments: Mapping[str, Any]) -> AbstractContextManager[Problem]:
    """Open the problem that an analysis's `locals()` state: its study, options and progress."""
    unused = [key for key in OPTIONS if key not in arguments]
    return prepare(arguments["study"], options_among(arguments), arguments["progress"], unused)


def stopping_if_undefined(problem: Problem) -> Problem:
    """For an analysis of the values of g, which nothing bounds where g is undefined."""
    return replace(problem, options=problem.options.but(on_undefined="stop"))

"""Write the folder `stored`. Only release 0.1 runs this, and README.md says how."""

import inspect
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from pfbox.models.evaluator import Evaluator

import pfbox

HERE = Path(__file__).parent
STORED = HERE / "stored"
ROD = {
    "strength": {"dist": "lognormal", "mean": [295, 305], "std": 24, "unit": "MPa"},
    "load": {"dist": "gumbel", "mean": 64, "std": 7, "description": 'The "design" load'},
}
PROGRAM = {
    "command": ["./solver.sh"],
    "template": "deck.txt",
    "timeout": 60,
    "margin": "strength - force",
    "output": {"force": {"pattern": r"force = (\S+)"}},
}
FAMILIES = {
    "a": {"dist": "normal", "mean": [1, 2], "variance": 4, "truncate": [0, np.inf]},
    "b": {"dist": "lognormal", "log_mean": 0, "log_std": [0.1, 0.2], "epsilon_factor": 0.5},
    "c": {"dist": "gumbel", "location": 5, "scale": 1, "size": 2},
    "d": {"dist": "weibull", "shape": [2, 3], "scale": 4},
    "e": {"dist": "gamma", "mean": 3, "cov": 0.2},
    "f": {"dist": "exponential", "rate": 2},
    "h": {"dist": "beta", "alpha": 2, "beta": 3, "lower": -1, "upper": 4},
    "σ": {"dist": "uniform", "lower": [0, 1], "upper": 2},
    "k": {"dist": ["normal", "gumbel"], "mean": 1, "std": 0.1},
    "m": {"interval": [0, 1], "size": 2},
}
RANDOM_SETS = {
    "a": {"dist": "normal", "mean": [0, 1], "std": 1, "free": True},
    "b": {"cdf": [[0, 0, 0.5], [1, 0.5, 1], [2, 1, 1]]},
    "c": {"fuzzy": [0, 1, 3]},
    "d": {"fuzzy": [0, 1, 2, 3]},
    "e": {"focal": [[0, 2, 0.3], [1, 3, 0.7]]},
}
COMMANDS = [
    "run margin --epsilon 0.05 --allowable 1e-3",
    "run margin --epsilon 0.05 --approach random-set",
    "run margin --method form",
    "fuzzy margin --epsilon 0.05 --levels 2",
    "tolerance margin --allowable 1e-3",
    "pinch margin --epsilon 0.05",
    "design tie-rod --constant area --between 300,500 --method form",
    "sweep margin --parameter R.mean --points 2 --epsilon 0.05",
    "response margin --epsilon 0.05 --samples 100",
    "extremes margin --epsilon 0.05 --samples 50",
    "fit assets/tensile-tests.csv --column strength",
    "update margin assets/margins.csv --epsilon 0.05 --samples 64 --realisations 64",
    "schedule inspected --cov 0.2",
]


def evaluated(study, cache):
    """Two points near the medians, and g there. The calls are kept in the folder `cache`."""
    space = study.space
    u = np.outer([0.5, -0.25], np.ones(space.dimension))
    x = space.transform(space.box().centre).to_physical(u)
    with Evaluator(study.model, space, cache=cache) as evaluator:
        return {"x": x.tolist(), "g": evaluator(x, study.constants).tolist()}


def python_calls():
    """Fill ./calls, in a folder with the own models. These keys differ between interpreters."""
    notebook = {"__name__": "__main__"}
    exec(Path("notebook.py").read_text(encoding="utf-8"), notebook)
    studies = notebook["STUDIES"]
    print(json.dumps({name: evaluated(study, Path("calls")) for name, study in studies.items()}))


def write(name, content):
    (STORED / name).parent.mkdir(exist_ok=True)
    text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False) + "\n"
    (STORED / name).write_text(text, encoding="utf-8")


def write_table(name, table):
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    write(name, "{\n" + ",\n".join(rows) + "\n}\n")


def own_studies():
    return {
        "families": pfbox.Study(
            {"g": "60 - total - dot(w, c)", "define": {"total": "a+b+d+e+f+h+σ+k+sum(m)"}},
            FAMILIES,
            title="Every family",
            description="Two lines,\nand an accent: é",
            constants={"w": [1, 2]},
            correlation=[{"between": ["a", "c[0]"], "rho": [0.2, 0.6]}],
            ellipsoid=[{"between": ["m[0]", "m[1]"], "rho": 0.5}],
            analysis={"epsilon": 0.01, "allowable": 1e-3, "search": "local", "seed": 3},
        ),
        "random-sets": pfbox.Study("12 - a - b - c - d - where(e > 1, e, 0)", RANDOM_SETS),
        "python-file": pfbox.Study({"python": "rod.py:margin", "batch": 100}, ROD),
        "program": pfbox.Study(PROGRAM, ROD),
    }


def studies(release):
    from pfbox_dashboard import Editor, State
    from pfbox_dashboard.export.files import study_text

    names = "tie-rod", "building-intervals", "oscillator", "inspected", "girder"
    saved = own_studies() | {name: pfbox.load(name) for name in names}
    texts = {name: study.to_toml() for name, study in saved.items()}
    margins = release / "assets" / "margins.csv"
    updated = pfbox.update(pfbox.load("margin"), margins, epsilon=0.05, bounds=False)
    texts["updated"] = updated.study.to_toml()
    state = State()
    state.change(method="cls", direction=[-1, 1], lines=20, epsilon=0.03, on_undefined="stop")
    texts["from-the-page"] = study_text(editor := Editor.of(state))
    editor.add("input")
    write("unfinished.toml", study_text(editor))
    state.close()
    facts = {}
    for name, text in texts.items():
        write(f"studies/{name}.toml", text)
        Path("study.toml").write_text(text, encoding="utf-8")
        study = pfbox.load("study.toml")
        box = study.space.box(0.01)
        facts[name] = {"theta": study.space.theta_labels}
        facts[name] |= {"lower": box.lower.tolist(), "upper": box.upper.tolist()}
        facts[name] |= evaluated(study, Path("python" if name == "python-file" else "calls"))
    write_table("studies.json", facts)
    shutil.copy("calls/calls.sqlite", STORED)


def links_and_lessons(release):
    from pfbox_dashboard.scene import DISPLAY, Scene

    from pfbox_dashboard import State
    from pfbox_dashboard.export import link
    from pfbox_dashboard.lessons.lesson import catalogue

    def contents(scene):
        study = scene.checked().to_dict()
        controls = {name: getattr(scene, name) for name in ("example", "options", *DISPLAY)}
        return controls | {"model": study["model"], "inputs": study["inputs"]}

    links = {}

    def share(name):
        links[name] = {"link": link.encode(state), "shows": contents(Scene.of(state))}

    state = State()
    share("opening")
    state.change(epsilon=0.05, method="cls", direction=[-1, 1], lines=20, seed=4, allowable=1e-2)
    state.param.update(side="lower", space="physical", along="origin", step=5, input="load")
    state.param.update(view="extremes", log_probability=True)
    share("every control")
    state.load("margin")
    state.edit_input("R", mean=[190, 210])
    share("edited example")
    state.load(own_studies()["random-sets"], {"cov": 0.3, "max_evaluations": 2000})
    share("own study")
    state.close()
    write_table("links.json", links)

    folder = STORED / "lessons"
    shutil.copytree(release / "dashboard/pfbox_dashboard/lessons", folder, ignore=_not_toml)
    manual = (release / "docs" / "lessons.md").read_text(encoding="utf-8")
    write("lessons/7-from-the-manual.toml", re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    os.environ["PFBOX_LESSONS"] = str(folder)
    steps = {
        name: [[contents(step.before), contents(step.after)] for step in lesson.steps]
        for name, lesson in catalogue().items()
    }
    write_table("lessons.json", steps)


def _not_toml(folder, names):
    return [name for name in names if not name.endswith(".toml")]


def examples(release):
    block = re.compile(r"^```(?:python|toml|console)\n.*?^```\n", re.MULTILINE | re.DOTALL)
    for page in [release / "README.md", *(release / "docs").glob("*.md")]:
        if blocks := block.findall(page.read_text(encoding="utf-8")):
            write(f"examples/{page.stem}.txt", "\n".join(blocks))


def interface(release):
    from click.testing import CliRunner

    from pfbox.bounds.options import Options
    from pfbox.cli import COMMANDS as NAMES
    from pfbox.cli import main

    def shape(value):
        """The keys of a JSON value, with a list cut to its first item."""
        if isinstance(value, dict):
            return {key: shape(item) for key, item in value.items()}
        return list(map(shape, value[:1])) if isinstance(value, list) else type(value).__name__

    def refuses(function, option):
        needed = {"design": {"constant": "c"}, "sweep": {"parameter": "x"}, "update": {"data": []}}
        try:
            function(pfbox.load("margin"), **needed.get(function.__name__, {}), **{option: ...})
        except pfbox.InputError as error:
            return error.cause == "does not apply to this analysis"

    functions = {}
    for name in filter(str.islower, pfbox.__all__):
        parameters = inspect.signature(function := getattr(pfbox, name)).parameters
        named = [p for p in parameters.values() if p.kind is not p.VAR_KEYWORD]
        functions[name] = {"parameters": [[p.name, p.kind.name, repr(p.default)] for p in named]}
        if "options" in parameters:
            refused = [key for key in Options.model_fields if refuses(function, key)]
            taken = [key for key in Options.model_fields if key not in refused]
            functions[name] |= {"options": taken, "refused": refused}
    write_table("functions.json", functions)
    flags = {}
    for name in NAMES:
        parameters = main.get_command(None, name).params
        flags[name] = [[p.opts + p.secondary_opts, p.type.name, p.required] for p in parameters]
    write_table("flags.json", flags)
    write("names.json", {"public": pfbox.__all__, "examples": list(pfbox.examples())})
    os.chdir(release)
    printed = {line: CliRunner().invoke(main, f"{line} --json").stdout for line in COMMANDS}
    write_table("keys.json", {line: shape(json.loads(text)) for line, text in printed.items()})


if __name__ == "__main__":
    if sys.argv[1:] == ["python-calls"]:
        python_calls()
    else:
        with tempfile.TemporaryDirectory() as work:
            os.chdir(shutil.copytree(HERE / "own_models", Path(work, "models")))
            for part in (studies, links_and_lessons, examples, interface):
                part(Path(pfbox.__file__).parents[2])

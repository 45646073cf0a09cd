"""The study as a report states it: its model, its tables, and what the answer takes for granted."""

from collections.abc import Iterator, Mapping
from typing import Any

from pfbox import Result, Study
from pfbox.display import Tabular, digits_for
from pfbox.inputs.frozen import Frozen
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Parametrised
from pfbox.study.input_table import DRAWING
from pfbox_dashboard.editor import cells, kinds, words
from pfbox_dashboard.editor import draft as drafts

_KINDS = {kind: label for group in words.KINDS.values() for kind, label in group.items()}
_NOT_VALUES = ("dist", "free", "unit", "description")


def model(study: Study) -> Iterator[tuple[str, str]]:
    """Each line as a label and its text."""
    tables = study.to_dict()
    for key, value in tables["model"].items():
        if key == "define":
            yield from ((f"{name} =", text) for name, text in value.items())
        elif key != "require":
            label = words.about(key)[0] if key in words.KEYS else f"{key}:"
            yield label, str(getattr(value, "__name__", value))


def tables(study: Study) -> list[Tabular]:
    given = study.to_dict()
    required = given["model"].get("require", {})
    links = [
        (link, ", ".join(table["between"]), _strength(link, table))
        for link in drafts.LINKS
        for table in given.get(link, [])
    ]
    plan = [
        (words.about(key)[0], cells.show(value, ("inspection", key)))
        for key, value in given.get("inspection", {}).items()
    ]
    found = [
        Tabular("Requirements", ("name", "must hold"), list(required.items())),
        _dimensions(study, given["inputs"]),
        _inputs(study, given["inputs"]),
        _constants(study, given.get("constants", {})),
        Tabular("Dependence", ("kind", "between", "value"), links),
        Tabular("Inspection", ("", "value"), plan),
        Tabular("Design", (), list(_goal(study, given.get("design")))),
    ]
    return [table for table in found if table.rows]


def _dimensions(study: Study, inputs: Mapping[str, Any]) -> Tabular:
    rows = []
    for part in (v for v in study.space.variables if isinstance(v, Toleranced)):
        table, digits = inputs[part.name], digits_for(part.limits)
        shown = {key: cells.show(x, ("inputs", part.name, key)) for key, x in table.items()}
        for key in shown.keys() & {"tolerance", "plus", "minus"}:
            if isinstance(table[key], str) and not table[key].isidentifier():
                shown[key] = f"({shown[key]})"
        normal = part.families == ("normal",)
        shape = _kind(part.families, table), _values(part.name, table, *DRAWING)
        rows.append(
            (
                part.name,
                _worked_out(shown["nominal"], table["nominal"], part.nominal),
                ("± {tolerance}" if "tolerance" in table else "+{plus} / −{minus}").format(**shown),
                " to ".join(f"{limit:.{digits}g}" for limit in part.limits),
                part.unit,
                _worked_out(shown.get("cp", "1"), table.get("cp"), part.cp[0]) if normal else "–",
                _worked_out(shown.get("drift", "0"), table.get("drift"), part.drift),
                ", ".join(filter(None, shape)),
                part.description,
            )
        )
    columns = ("name", "nominal", "tolerance", "limits", "unit", "Cp", "drift", "shape")
    return Tabular("Toleranced inputs", (*columns, "description"), rows)


def _worked_out(shown: str, written: Any, value: float) -> str:
    return f"{shown} = {value:.10g}" if isinstance(written, str) else shown


def _inputs(study: Study, inputs: Mapping[str, Any]) -> Tabular:
    frozen = {v.name: v.families for v in study.space.variables if isinstance(v, Frozen)}
    rows = [
        (
            name,
            _kind(frozen.get(name) or kinds.families(table) or [kinds.kind_of(table)], table),
            _values(name, table),
            table.get("unit", ""),
            table.get("description", ""),
        )
        for name, table in inputs.items()
        if "nominal" not in table
    ]
    return Tabular("Inputs", ("name", "kind", "values", "unit", "description"), rows)


def _kind(named: Any, table: Mapping[str, Any]) -> str:
    kind = " or ".join(_KINDS.get(name, f"SciPy's {name}") for name in named)
    return kind + ", distribution-free" * table.get("free", False)


def _values(name: str, table: Mapping[str, Any], *omitted: str) -> str:
    return ", ".join(
        f"its position moves by {words.EPSILON_OF[value]}"
        if key == "epsilon_of"
        else f"{words.about(key)[0]} {cells.show(value, ('inputs', name, key))}".replace("\n", "; ")
        for key, value in table.items()
        if key not in (*_NOT_VALUES, *omitted)
    )


def _constants(study: Study, constants: Mapping[str, Any]) -> Tabular:
    rows = []
    for name, given in constants.items():
        table = given if isinstance(given, dict) else {"value": given}
        value = cells.show(table["value"], ("constants", name))
        rows.append((name, value, study.units[name], table.get("description", "")))
    return Tabular("Constants", ("name", "value", "unit", "description"), rows)


def _goal(study: Study, design: Mapping[str, Any] | None) -> Iterator[tuple[str, str]]:
    if design and study.goal:
        yield "minimise", design["minimise"]
        for name, (low, high) in study.goal.vary.items():
            yield f"vary {name}", f"{low:.12g} to {high:.12g} {study.units[name]}".rstrip()


def _strength(link: str, table: Mapping[str, Any]) -> str:
    key = kinds.measure_of(table)
    return f"{words.about(key)[0]} {cells.show(table.get(key, 0), (link, 0, key))}"


def assumptions(study: Study, result: Result) -> Iterator[str]:
    space = study.space
    if "inspection" in study.to_dict():
        yield "Failure is damage that reaches the threshold within the mission time."
    elif result.requirements:
        yield "Failure is any requirement broken."
    else:
        yield "Failure is g ≤ 0."
    yield "The model is taken as exact, and units are labels: none is converted."
    if space.correlations:
        yield "Listed correlations hold in a Gaussian copula, and are 0 for every other pair."
    elif space.dimension > 1:
        yield "The random inputs are independent."
    if space.dimension < len(space.labels):
        yield "An interval is one fixed value that is not known. It is given no distribution."
    if any(isinstance(v, Toleranced) and v.families == ("normal",) for v in space.variables):
        yield (
            "A normal part has its limits 3 Cp standard deviations from their middle. Parts "
            "beyond them are used too, unless the input is truncated."
        )
    yield from _widening(study, result.epsilon)
    if result.lower != result.upper and space.dimension:
        if result.approach == "random-set":
            yield "The bounds cover every distribution inside each input's p-box."
        else:
            yield "The bounds cover the named families only, not other shapes inside their p-boxes."
        yield (
            "The extremes are found by a search, and any that it misses would widen the bounds"
            + (", but not beyond the enclosure." if result.enclosure else ".")
        )
    if result.enclosure:
        yield "The enclosure assumes that library functions, such as exp, are accurate."
    if result.upper.ci is None:
        yield "The method is an approximation, and claims no interval for its error."
    elif result.surrogate and not result.surrogate.handed_over:
        yield (
            "The bounds and plots come from a stand-in for the model. The 95 % intervals cover "
            "sampling error and its estimated error, but no failure region that no call came near."
        )
    else:
        yield "The 95 % intervals cover sampling error, and no other kind."


def _widening(study: Study, epsilon: float) -> Iterator[str]:
    """What ε does to each sort of input that the study has."""
    share = f"{100 * epsilon:g} %"
    sorts: dict[str, None] = {}
    for variable in study.space.variables:
        if not (epsilon and isinstance(variable, Parametrised) and variable.widens):
            continue
        if isinstance(variable, Toleranced):
            how = f"adds {epsilon:g} to a part's drift, and widens a normal spread by {share}"
        elif variable.epsilon_of == "std":
            how = (
                f"moves a position by {epsilon:g} standard deviations where the input says so, "
                f"and widens its spread by {share}"
            )
        else:
            how = f"widens a distribution parameter by {share} of its value"
        sorts[how] = None
    if sorts:
        yield f"ε = {epsilon:g} {'; it '.join(sorts)}. An input's ε factor multiplies that."

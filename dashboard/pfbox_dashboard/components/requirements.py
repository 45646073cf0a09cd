"""Why a design fails, in words and tables: each requirement's bounds, and the design point."""

from html import escape

from pfbox import Bound, Result
from pfbox.diagnostics import Diagnostic, distinct
from pfbox.sides import SIDES, Side
from pfbox.targets import unit_of
from pfbox_dashboard.components.widgets import figures, paragraph, term
from pfbox_dashboard.plots.units import figure

_MOST_IN_LINE = 3  # requirements in the headline
_MOST_INPUTS = 12
_LONGEST_NAME = 24
_GOVERNS = "Of the requirements, this has the greatest upper bound on pF."
_MAY_GOVERN = "Within their errors, several requirements have the greatest upper bound on pF."
_POINT = (
    "The likeliest values at which the design fails in its main mode, with the parameters of the "
    "upper bound on pF."
)
_ALPHA = (
    "Positive for a resistance and negative for a load. The nearer to ±1, the further the design "
    "point lies in that input's tail. An interval has none."
)
_SCATTER = "The input's share of the scatter of g at the design point: α², if it is independent."
_ROUGH = "The point could not be placed closely, or a plane through it does not explain the bound."
_NO_POINT = (
    "No design point is known. There is none when nothing or everything fails, for a random set, "
    "or under a method that seeks none."
)


def all_warnings(result: Result) -> tuple[Diagnostic, ...]:
    """The result's warnings, and those that only one of its requirements has."""
    own = (
        warning.prefixed(f"Requirement {name}")
        for name, each in result.requirements.items()
        for warning in each.warnings
        if warning not in result.warnings
    )
    return distinct([*result.warnings, *own])


def requirements_line(result: Result, current: bool = True) -> str:
    """HTML for the leading ones of several requirements. Unless `current`, it only holds room."""
    if len(result.requirements) < 2:
        return ""
    unit, names, parts = unit_of(result.allowable), _ranked(result), []
    for name in names[:_MOST_IN_LINE]:
        bounds = _bounds(result, name)
        ends = _range([_value(bound, side, unit) for side, bound in bounds.items()], unit)
        errors = (
            f"{side.capitalize()} bound on pF: {_error(b, unit)}." for side, b in bounds.items()
        )
        tip = "\n".join(errors) if len(bounds) > 1 else f"{_error(bounds['upper'], unit)}."
        ends = f"β {ends}" if unit == "β" else ends
        role = f" {_role(result, name)}".rstrip()
        numbers = f'<span class="own">{role}: {term(ends, tip)}</span>'
        parts.append(f"<span>{_name(result, name)}{numbers}</span>")
    if rest := names[_MOST_IN_LINE:]:
        parts.append(term(f"{len(rest)} more", "The Extremes tab lists them all."))
    return f'<p class="requirements{"" if current else " waiting"}">{"".join(parts)}</p>'


def why_it_fails(result: Result) -> str:
    """HTML: the requirements, if there are any, beside the design point."""
    parts = [_requirements_table(result)] if result.requirements else []
    parts.append(_design_table(result) if result.upper.design_point else paragraph(_NO_POINT))
    return f'<div class="why"><div>{"</div><div>".join(parts)}</div></div>'


def _requirements_table(result: Result) -> str:
    unit, rows, notes = unit_of(result.allowable), [], []
    for name in _ranked(result):
        each, label = result.requirements[name], _name(result, name)
        if doubts := each.warnings:
            label += f" {term('⚠', ' '.join(doubts))}"
        cells = (
            f"{escape(_value(b, side, unit))}<small>{escape(_interval(b, unit))}</small>"
            for side, b in _bounds(result, name).items()
        )
        rows.append([f"{label}<small>{_role(result, name)}</small>", *cells])
        if each.passed:
            notes.append(f"Where {name} is broken in its worst case, {each.passed}.")
    sides = list(_bounds(result, _ranked(result)[0]))
    kind, tip = "β" if unit == "β" else "pF", "Under each is its 95 % interval for sampling error."
    words = [f"least {kind}", f"greatest {kind}"] if len(sides) > 1 else [kind]
    head = (
        f'<span class="{side * (len(sides) > 1)}">{term(text, tip)}</span>'
        for side, text in zip(sides, words, strict=True)
    )
    return figures(["requirement", *head], rows) + (paragraph(" ".join(notes)) if notes else "")


def _design_table(result: Result) -> str:
    bound = result.upper
    names = sorted(bound.design_point, key=lambda name: -abs(bound.scatter.get(name, 0.0)))
    rows = [
        [
            escape(name),
            escape(f"{_signed(bound.design_point[name], '.6g')} {result.units.get(name, '')}"),
            _signed(bound.alpha[name], ".2f") if name in bound.alpha else "–",
            _share(bound.scatter[name]) if name in bound.scatter else "–",
        ]
        for name in names[:_MOST_INPUTS]
    ]
    if rest := names[_MOST_INPUTS:]:
        share = sum(bound.scatter.get(name, 0.0) for name in rest)
        rows.append([f"{len(rest):,} more", "", "", _share(share)])
    rough = f'<span class="badge">{term("rough", _ROUGH)}</span>' * bound.rough
    head = [f"input{rough}", term("design point", _POINT), term("α", _ALPHA)]
    return figures([*head, term("share of scatter", _SCATTER)], rows)


def _signed(value: float, form: str) -> str:
    return f"{value:z{form}}".replace("-", "−")


def _share(share: float) -> str:
    bar = f'<i class="share" style="width:{40 * min(max(share, 0), 1):.0f}px"></i>'
    return f'<span class="percent">{_signed(100 * share, ".0f")} %</span>{bar}'


def _ranked(result: Result) -> list[str]:
    """The governing one first, and then by how likely each may be to fail."""
    each, first = result.requirements, result.governing
    return sorted(each, key=lambda name: (name != first, -each[name].upper.span[1]))


def _bounds(result: Result, name: str) -> dict[Side, Bound]:
    """In rising order in the target's unit. A precise study has one."""
    each = result.requirements[name]
    if all(other.lower == other.upper for other in result.requirements.values()):
        return {"upper": each.upper}
    sides = SIDES[::-1] if unit_of(result.allowable) == "β" else SIDES
    return {side: getattr(each, side) for side in sides}


def _name(result: Result, name: str) -> str:
    words = escape(name) if len(name) <= _LONGEST_NAME else term(f"{name[:_LONGEST_NAME]}…", name)
    return f"<b>{words}</b>" if _role(result, name) else words


def _role(result: Result, name: str) -> str:
    if len(result.requirements) < 2 or name not in (result.governing, *result.rivals):
        return ""
    return term("may govern", _MAY_GOVERN) if result.rivals else term("governs", _GOVERNS)


def _value(bound: Bound, side: Side, unit: str) -> str:
    """A bare zero would claim too much, except as a lower bound."""
    if side == "upper" and bound.pf == 0 and bound.span[1] > 0:
        return f"{'>' if unit == 'β' else '<'} {figure(bound.span[1], unit)}"
    return figure(bound.pf, unit)


def _interval(bound: Bound, unit: str) -> str:
    if bound.ci is None:
        return "error unknown"
    if bound.ci[0] == bound.ci[1]:
        return "no sampling error"
    return _range([figure(end, unit) for end in bound.ci[:: -1 if unit == "β" else 1]], unit)


def _range(ends: list[str], unit: str) -> str:
    """A power of ten keeps its unit, or it would pass for a plain probability."""
    first, last = ends[0], ends[-1]
    if first == last:
        return last
    return f"{first if '×' in first else first.removesuffix(unit).strip()} to {last}"


def _error(bound: Bound, unit: str) -> str:
    if bound.ci is None or bound.ci[0] == bound.ci[1]:
        return _interval(bound, unit)
    none = "no failure found; " * (bound.pf == 0)
    return f"{none}95 % interval {'of β ' * (unit == 'β')}{_interval(bound, unit)}"

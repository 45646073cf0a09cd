"""How a `Result` reads: its tables, and the sentences below them."""

from abc import abstractmethod
from collections.abc import Iterator

from pfbox.bounds.bound import BOUND_COLUMNS, Bound, RequirementBounds
from pfbox.display import Summary, Tabular, as_stated, signless
from pfbox.enclosure.result import Enclosure
from pfbox.surrogate.account import Surrogate
from pfbox.targets import unit_of

_MOST_INPUTS = 10  # rows of a printed design point
_WIDER = 3.0  # standard errors: an interval that reaches further than this needs a word

VERDICTS = {
    "meets": "the design meets it",
    "fails": "the design fails it",
    "depends": "it depends on what is unknown",
    "unclear": "no verdict, since sampling error or what a warning suspects could change it",
}
BASES = {
    "proved": "This is proved: it rests on no search and no random numbers.",
    "enclosed": "This is enclosed: it has sampling error, but no worst case can have been missed.",
    "searched": "This is only searched: the search may have missed a more extreme case.",
}


class PrintedResult(Summary):
    """What is printed of a `Result`, which has these attributes and describes them."""

    lower: Bound
    upper: Bound
    evaluations: int
    method: str
    approach: str
    epsilon: float
    seed: int
    allowable: float | None
    focal_elements: int | None
    enclosure: Enclosure | None
    boxes: int
    surrogate: Surrogate | None
    requirements: dict[str, RequirementBounds]
    units: dict[str, str]

    @property
    @abstractmethod
    def governing(self) -> str | None: ...

    @property
    @abstractmethod
    def rivals(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def verdict(self) -> str | None: ...

    @property
    @abstractmethod
    def verdict_basis(self) -> str | None: ...

    def tables(self) -> list[Tabular]:
        tables = self._bound_tables()
        if len(self.requirements) > 1:
            unit = unit_of(self.allowable)
            columns = ("", "lower", "95 % interval", "upper", "95 % interval")
            rows = [
                (name, *each.lower.cells_in(unit), *each.upper.cells_in(unit))
                for name, each in self.requirements.items()
            ]
            tables.insert(1, Tabular("Each requirement", columns, rows))
        return [*tables, self._design_table()] if self.upper.alpha else tables

    def _design_table(self) -> Tabular:
        bound = self.upper
        names = sorted(bound.scatter, key=lambda name: -abs(bound.scatter[name]))
        rows = [
            [
                name,
                f"{bound.design_point[name]:.6g} {self.units.get(name, '')}".strip(),
                signless(bound.alpha[name]),
                f"{signless(100 * bound.scatter[name], 1)} %",
                f"{-bound.tightening[name]:+z.2f} %" if name in bound.tightening else "",
            ]
            for name in names[:_MOST_INPUTS]
        ]
        if rest := names[_MOST_INPUTS:]:
            share = signless(100 * sum(bound.scatter[name] for name in rest), 1)
            rows.append([f"{len(rest):,} more", "", "", f"{share} %", ""])
        columns = ["", "value", "α", "share of scatter", "pF for 1 % off its tolerance"]
        title = f"Design point{' at the upper bound' * bool(bound.at)}{' (rough)' * bound.rough}"
        width = 4 + bool(bound.tightening)
        return Tabular(title, columns[:width], [row[:width] for row in rows])

    def _bound_tables(self) -> list[Tabular]:
        if self.lower == self.upper and not self.upper.at:
            return [Tabular("Failure probability", BOUND_COLUMNS, [self.upper.cells()])]
        bounds = {"lower": self.lower, "upper": self.upper}
        rows = [(side, *bound.cells(), bound.found_by) for side, bound in bounds.items()]
        tables = [Tabular("Failure probability", ("bound", *BOUND_COLUMNS, "found by"), rows)]
        if self.upper.at:
            cases = [(key, self.lower.at.get(key, "–"), at) for key, at in self.upper.at.items()]
            tables.append(Tabular("Extreme cases", ("", "lower bound", "upper bound"), cases))
        return tables

    def notes(self) -> list[str]:
        elements = f" in {self.focal_elements:,} focal elements" if self.focal_elements else ""
        notes = [
            f"{self.evaluations:,} model calls{elements}; method {self.method}, "
            f"{self.approach}, ε = {self.epsilon:g}, seed {self.seed}."
        ]
        if self.surrogate and not self.surrogate.handed_over:
            notes.insert(0, str(self.surrogate))
        if self.enclosure:
            notes.insert(0, f"Enclosure, from {self.boxes:,} boxes: {self.enclosure}.")
        notes = [*self._explanations(), *notes]
        if self.allowable is not None and self.verdict:
            basis = "" if self.verdict == "unclear" else f" {BASES[str(self.verdict_basis)]}"
            notes.insert(
                0, f"Allowable {as_stated(self.allowable)}: {VERDICTS[self.verdict]}.{basis}"
            )
        return notes

    def advice(self) -> Iterator[str]:
        """Sentences on the requirement that governs, and on the tolerance to tighten."""
        if self.rivals:
            names = " and ".join([str(self.governing), *self.rivals])
            yield f"Which requirement governs is open: {names} are equal within their errors."
        elif self.governing and len(self.requirements) > 1:
            yield f"The governing requirement is {self.governing}."
        if gains := self.upper.tightening:
            best = max(gains.values())
            if names := " or ".join([x for x in gains if gains[x] >= 0.98 * best > 0][:4]):
                yield f"Per cent for per cent, tightening {names} lowers the upper bound most."

    def _explanations(self) -> Iterator[str]:
        bounds = {"lower bound": self.lower, "upper bound": self.upper}
        if unit := unit_of(self.allowable):
            shown = {"estimate": self.upper} if self.lower == self.upper else bounds
            said = ("{} {} ({})".format(name, *b.cells_in(unit)) for name, b in shown.items())
            yield f"In the target's unit: {'; '.join(said)}."
        yield from self.advice()
        for name, each in self.requirements.items():
            if each.passed:
                yield f"Where {name} is broken in its worst case, {each.passed}."
            own = each.warnings if len(self.requirements) > 1 else ()
            yield from (f"Warning on {name}: {w}" for w in own if w not in self.warnings)
        if any(b.cov and b.pf - b.span[0] > _WIDER * b.cov * b.pf for b in bounds.values()):
            yield (
                "The CoV is the scatter of the samples alone. The interval is wider, since it also "
                "allows for what they may not show, such as an overlap of two failure modes."
            )

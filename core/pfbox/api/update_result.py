"""What an update gives: the narrower study, and what that does to the answer."""

from dataclasses import dataclass
from typing import Any

from pfbox.analyses.grouping import INDEPENDENT_CENSORING, Grouping
from pfbox.analyses.updating.extreme_cases import ExtremeCases, families_of
from pfbox.analyses.updating.misfits import MOST_WEIGHED
from pfbox.analyses.updating.narrowing import WAYS, Narrowing, UpdateSettings
from pfbox.arrays import Array
from pfbox.bounds.result import BOUND_COLUMNS
from pfbox.data.measurements import Measurements
from pfbox.display import Summary, Tabular
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.study.study import Study


@dataclass(frozen=True, repr=False, eq=False)
class Update(Summary):
    """What `update` gives: a study whose ranges agree with the observations.

    Attributes
    ----------
    study : Study
        The study with the narrower ranges. They already hold the radius ε, so its own is 0.
    output : str
        What was observed: "g", a named formula or an input.
    fits : bool
        False if no parameters in the old ranges fit the data. Then no range has changed.
    intervals : dict of str to list
        The new range of each imprecise parameter that the output depends on, such as "R.mean".
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        Doubts about the data, the fit and the bounds.
    """

    study: Study
    output: str
    evaluations: int
    warnings: tuple[str, ...]
    # For plots; not part of the public interface.
    data: Measurements
    grouping: Grouping
    settings: UpdateSettings
    epsilon: float
    seed: int
    space: InputSpace  # of the inputs that the output depends on
    narrowing: Narrowing
    box: Box  # as `study` has it
    bands: tuple[Array, Array]  # the output's p-box before and after, at `narrowing.BAND_LEVELS`
    before: ExtremeCases | None
    after: ExtremeCases | None

    @property
    def fits(self) -> bool:
        return bool(len(self.narrowing.kept))

    @property
    def intervals(self) -> dict[str, list[Any]]:
        """The range of each imprecise parameter that the output depends on, after the update."""
        return self._ranges(self.box)

    def _ranges(self, box: Box) -> dict[str, list[Any]]:
        def ends(i: int) -> list[Any]:
            low, high = float(box.lower[i]), float(box.upper[i])
            if box.discrete[i]:
                return families_of(self.space, i)[int(low) : int(high) + 1]
            return [low, high]

        return {self.space.theta_labels[i]: ends(i) for i in self.narrowing.before.imprecise}

    def to_dict(self) -> dict[str, Any]:
        return self.data.to_dict() | {
            "intervals": self.intervals,
            "prior": self._ranges(self.narrowing.before),
            "fits": self.fits,
            "distance": float(min(self.narrowing.distance, 1)),
            "limit": self.narrowing.limit,
            "log_evidence": self.narrowing.log_evidence,
            "before": self.before and self.before.to_dict(),
            "after": self.after and self.after.to_dict(),
            "output": self.output,
            "by": self.settings.by,
            "confidence": self.settings.confidence,
            "epsilon": self.epsilon,
            "evaluations": self.evaluations,
            "seed": self.seed,
            "notes": [*self.data.notes, *self._assumptions()],
            "warnings": list(self.warnings),
        }

    def _assumptions(self) -> list[str]:
        by, notes = self.settings.by, list(self.grouping.notes)
        if self.narrowing.assumes:
            notes.append(INDEPENDENT_CENSORING)
        if by == "ks-kernel" and not self.grouping.plain:
            notes.append("Classes and censored values cannot be smoothed, so this is as by 'ks'.")
        if by.startswith("tmcmc") and len(self.data) > MOST_WEIGHED:
            notes.append(
                f"The observations weigh as {MOST_WEIGHED:,}, since the likelihood is simulated "
                "and its own error would otherwise decide. So the box is wider than they allow."
            )
        return notes

    def tables(self) -> list[Tabular]:
        def text(ends: list[Any]) -> str:
            if isinstance(ends[0], str):
                return ", ".join(ends)
            return f"{ends[0]:.6g} to {ends[1]:.6g}"

        old, new = self.narrowing.before, self.box
        left = (new.upper - new.lower)[old.imprecise] / (old.upper - old.lower)[old.imprecise]
        rows: list[tuple[Any, ...]] = [
            (label, text(ends), text(after), f"{100 * share:.3g} %")
            for (label, ends), after, share in zip(
                self._ranges(old).items(), self.intervals.values(), left, strict=True
            )
        ]
        tables = [Tabular("Epistemic box", ("parameter", "before", "after", "width left"), rows)]
        stages = {k: v for k, v in (("before", self.before), ("after", self.after)) if v}
        rows = [
            (f"{side}, {stage}", *getattr(cases.pf, side).cells())
            for side in ("lower", "upper")
            for stage, cases in stages.items()
        ]
        tables += [Tabular("Failure probability", ("bound", *BOUND_COLUMNS), rows)] if rows else []
        rows = [(k, *v.mean[0].cells(), *v.mean[1].cells()) for k, v in stages.items() if v.mean]
        columns = ("", "lower", "95 % interval", "upper", "95 % interval")
        return tables + ([Tabular("Mean of g", columns, rows)] if rows else [])

    def notes(self) -> list[str]:
        way, percent = WAYS[self.settings.by], f"{100 * self.settings.confidence:g} %"
        notes = [" ".join([self.data.account(), *self.data.notes]), *self._assumptions()]
        if self.fits:
            claim = (
                f"the box holds the true parameters with at least {percent} confidence"
                if self.settings.by.startswith("ks")
                else f"the box holds at least {percent} of the posterior, from a uniform prior"
            )
            notes.append(
                f"{way}, on {self.output}: {claim}, if the model is right, the old box held the "
                "truth and the observations are independent."
            )
        if self.narrowing.log_evidence is not None:
            notes.append(f"Log-evidence {self.narrowing.log_evidence:.1f}.")
        if self.epsilon and self.fits:
            notes.append(
                f"The updated study has ε = {self.epsilon:g} written into its ranges, so its own "
                "ε is 0."
            )
        return [*notes, f"{self.evaluations:,} model calls; seed {self.seed}."]

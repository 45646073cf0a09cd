"""What the Data view holds: a visitor's measurements, their fit and the update they give."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import param

from pfbox.analyses.fit import DISTS, FREE, Fit
from pfbox.analyses.updating.narrowing import WAYS
from pfbox.api import data as api
from pfbox.api.update_result import Update
from pfbox.data.measurements import Measurements
from pfbox.data.source import Source
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.study import revision
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.state import State

PASTED = "Pasted text"
_SYNTHETIC = {"fit": 30, "update": 100}  # values drawn, by task


@dataclass(frozen=True)
class _Reading:
    """As much as could be read. The columns are of use even when the chosen one is faulty."""

    source: Source | None = None
    column: str = ""
    data: Measurements | None = None
    error: InputError | None = None


class DataModel(param.Parameterized):
    """Reading and fitting follow the controls. An update, which calls the model, is asked for.

    >>> model = DataModel(state := State())
    >>> model.read("strength\\n301\\n322\\n298\\n315\\n309")
    >>> state.jobs.wait()
    >>> model.fit.n, model.target
    (5, 'strength')
    """

    task = param.Selector(default="fit", objects=["fit", "update", "cases"])
    origin = param.String("", doc="The file's name, or that the text was pasted.")
    text = param.String("", doc="What was pasted or drawn; empty for a file.")
    decimal = param.Selector(default="", objects=["", ".", ","], doc="Empty to have it found.")
    columns = param.List([])
    column = param.String("")
    upper_column = param.String("")
    data = param.Parameter(None, doc="The `Measurements` in the chosen column.")
    error = param.Parameter(None, doc="Why there are none.")
    confidence = param.Number(0.95)

    dist = param.Selector(default="normal", objects=list(DISTS))
    support = param.Parameter((None, None))
    fit = param.Parameter(None, doc="The `Fit` for the present controls.")
    target = param.String("", doc="The input that the fit would replace.")
    replaced = param.Parameter(None, doc="The exact `Result` before the fit was adopted, if any.")

    output = param.String("g")
    by = param.Selector(default="ks", objects=list(WAYS))
    update = param.Parameter(None, doc="The `Update` for the present controls.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.reading, self.fitting, self.updating = (state.jobs.job() for _ in range(3))
        self._content: str | bytes = ""
        self._source: Source | None = None
        self._draws = 0
        self._follow_study()
        state.param.watch(self._follow_study, ["study", "options"], precedence=1)
        self.param.watch(self._refit, ["data", "dist", "confidence", "support"])
        self.param.watch(self._drop_update, ["data", "output", "by", "confidence"])

    @property
    def inputs(self) -> list[str]:
        return list(self.state.study.to_dict()["inputs"])

    @property
    def outputs(self) -> list[str]:
        return revision.outputs(self.state.study)

    @property
    def fit_adopted(self) -> bool:
        table = self.state.study.to_dict()["inputs"].get(self.target, {})
        keys = self.fit.input if self.fit else {}
        return bool(keys) and all(table.get(k) == v for k, v in keys.items() if k != "unit")

    @property
    def update_adopted(self) -> bool:
        return bool(
            self.update
            and self.update.fits
            and self.update.study == self.state.study
            and not self.state.settings.epsilon
        )

    def fit_warnings(self) -> list[str]:
        if self.fit is None:
            return []
        return [*self.fit.warnings, *api.unit_warnings(self.state.study, self.target, self.data)]

    def read(self, content: str | bytes, origin: str = PASTED) -> None:
        """Take a file's bytes or pasted text. Nothing on the server is ever opened."""
        self._content, self._source = content, None
        text = content if isinstance(content, str) else ""
        self.param.update(origin=origin[:80], text=text, decimal="", columns=[])
        self.choose(column="", upper_column="")

    def choose(self, **choices: str) -> None:
        """Set `column`, `upper_column` or `decimal`, and read the measurements again."""
        if "decimal" in choices:
            self._source = None
        self.param.update(**choices, data=None, error=None)
        if self._content == "":
            self.reading.stop()
            return
        asked = self._source, self._content, self.origin, self.decimal, self.column
        self.reading.run(partial(_read, *asked, self.upper_column, self.outputs), self._was_read)

    def draw(self) -> None:
        """Make up measurements of the chosen input or output, from the study itself."""
        state, name = self.state, self.target if self.task == "fit" else self.output
        count, seed = _SYNTHETIC[self.task], state.settings.seed + self._draws
        self._draws += 1
        study, options = state.study, state.keywords() | {"seed": seed}

        def done(values: Any) -> None:
            if state.study is study:
                self.read("\n".join([name, *(f"{x:.6g}" for x in values)]), "Synthetic data")

        self.reading.run(
            lambda progress: api.synthetic(study, name, count, progress=progress, **options), done
        )

    def aim(self, target: str) -> None:
        """Choose the input to replace, and fit its own family if that can be fitted."""
        variable = next(v for v in self.state.study.space.variables if v.name == target)
        families = [family for family in getattr(variable, "families", ()) if family in DISTS]
        self.param.update(target=target, dist=families[0] if families else self.dist)

    def adopt_fit(self) -> None:
        state = self.state
        if self.fit is None or self.fit_adopted:
            return
        before = state.result if state.status == "exact" else None
        stale = ("approach", "search") if self.dist == FREE else ()
        study = revision.with_input(state.study, self.target, self.fit.input)
        state.set(study, self._options(study, *stale))
        self.replaced = before

    def run_update(self) -> None:
        if self.data is None:
            return
        state = self.state
        keywords = state.keywords(*api.NOT_FOR_UPDATE)
        keywords |= {"output": self.output, "by": self.by, "confidence": self.confidence}
        work = partial(api.update, state.study, self.data, **keywords)
        self.update = None
        self.updating.run(lambda progress: work(progress=progress), self._was_updated)

    def adopt_update(self) -> None:
        if self.update is not None and self.update.fits:
            self.state.set(self.update.study, self._options(self.update.study, "epsilon"))

    def _options(self, study: Any, *without: str) -> dict[str, Any]:
        kept = {key: value for key, value in self.state.options.items() if key not in without}
        return answers.applicable(study, kept)

    def _was_read(self, found: _Reading) -> None:
        fresh, self._source = not self.column, found.source
        if found.data is not None and fresh:
            named = api.output_named(self.state.study, found.data.name)
            self.output = named or self.output
            if named in self.inputs and not (named == self.target and self.dist == FREE):
                self.aim(named)
        columns = found.source.columns if found.source else []
        self.param.update(columns=columns, column=found.column, data=found.data, error=found.error)

    def _was_updated(self, update: Update) -> None:
        self.update = update

    def _refit(self, *_: Any) -> None:
        self.fit = None
        if self.data is None:
            self.fitting.stop()
            return
        support = self.support if self.dist == FREE and None not in self.support else None
        work = partial(
            api.fit, self.data, dist=self.dist, confidence=self.confidence, support=support
        )
        self.fitting.run(lambda _: work(), self._was_fitted)

    def _was_fitted(self, fit: Fit) -> None:
        self.fit = fit

    def _drop_update(self, *_: Any) -> None:
        self.updating.stop()
        self.update = None

    def _follow_study(self, *_: Any) -> None:
        # In one batch, so that no watcher meets a name from the study before.
        with param.parameterized.batch_call_watchers(self):
            self.replaced = None
            if self.target not in self.inputs:
                self.aim(self.inputs[0])
            if self.output not in self.outputs:
                self.output = "g"
            if not self.update_adopted:
                self.update = None
        if self.update is None:
            self.updating.stop()


def _read(
    source: Source | None,
    content: str | bytes,
    origin: str,
    decimal: str,
    column: str,
    upper_column: str,
    names: list[str],
    _: Progress,
) -> _Reading:
    try:
        source = source or Source(content, origin, decimal or None)
        column = column if column in source.columns else source.likely(names)[0]
        return _Reading(source, column, source.read(column, upper_column or None))
    except InputError as error:
        return _Reading(source, column, None, InputError(error.field, error.cause))

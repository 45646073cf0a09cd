"""What the Data view holds: a visitor's measurements, their fit and the update they give."""

from functools import partial
from math import inf
from typing import Any

import param

from pfbox import InputError, Result, Study
from pfbox.analyses.fit import DISTS, FREE, WITH_SUPPORT, Fit
from pfbox.api import update as api
from pfbox.api.data import fit
from pfbox.api.update_result import Update
from pfbox.data.measurements import Measurements
from pfbox.data.source import Source
from pfbox.execution.evaluator import Progress
from pfbox.inputs.variables import Random, Variable
from pfbox.study import revision
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.state import Dependent, State
from pfbox_dashboard.model.tasks import Task, asking, shared

COMPANIONS = ("upper_column", "count_column", "status_column")
PASTED = "Pasted text"
_SYNTHETIC = {"fit": 30, "update": 100}  # values drawn, by task
_NO_ENDS = (None, None)


class DataModel(Dependent):
    """Reading and fitting follow the controls. An update, which calls the model, is asked for.

    >>> model = DataModel(state := State())
    >>> model.read("strength\\n301\\n322\\n298\\n315\\n309")
    >>> state.jobs.wait()
    >>> model.fit.n, model.target
    (5, 'strength')
    """

    task = param.Selector(
        objects={"Fit an input": "fit", "Update": "update", "Extreme cases": "cases"},
        doc="Fit an input to measurements of it, narrow the ranges with observations of an output, "
        "or see which parameter values give the extremes.",
    )
    origin = param.String(doc="The file's name, or that the text was pasted.")
    text = param.String(doc="What was pasted or drawn; empty for a file.")
    decimal = param.Selector(
        objects={"automatic": "", "point: 1.5": ".", "comma: 1,5": ","},
        label="Decimal mark",
        doc="Needed only where a number such as 1,234 could mean two things.",
    )
    columns = param.List(item_type=str)
    column = param.String(doc="The column of measurements, or of their lower ends.")
    upper_column = param.String(
        label="Upper ends", doc="If each measurement is an interval: the column of its upper end."
    )
    count_column = param.String(
        label="Counts", doc="The column that says how many measurements each row stands for."
    )
    status_column = param.String(
        label="Status",
        doc="The column that says which rows failed and which survived. An entry after = is the "
        "one that marks a failure.",
    )
    companions = param.Dict({}, doc="What each of `COMPANIONS` could be. Empty, they are found.")
    data = param.ClassSelector(class_=Measurements, doc="Those in the chosen column.")
    error = param.ClassSelector(class_=InputError, doc="Why there are none.")
    confidence = param.Selector(
        default=0.95,
        objects={f"{100 * level:g} %": level for level in (0.8, 0.9, 0.95, 0.99)},
        doc="How often ranges made this way hold the truth. More confidence widens them.",
    )

    dist = param.Selector(
        default="normal",
        objects={"distribution-free" if x == FREE else x.replace("_", " "): x for x in DISTS},
        label="Family",
        doc="The family of the distribution. A free p-box assumes none, and is much wider.",
    )
    support = param.Tuple(
        _NO_ENDS, doc="The physical limits. Measurements say nothing about values beyond them."
    )
    fit = param.ClassSelector(class_=Fit, doc="For the present controls.")
    paper = param.Selector(
        objects={"CDF": False, "Probability plot": True},
        doc="On a probability plot the best fit is straight, so that a misfit in the tails shows.",
    )
    target = param.String(label="Input", doc="The input that was measured.")
    replaced = param.ClassSelector(class_=Result, doc="The exact one before the fit was adopted.")

    output = param.String(
        "g", label="Observed", doc="What was observed: g, a named formula, or an input."
    )
    by = param.Selector(
        objects={
            "KS screening": "ks",
            "KS, kernel CDFs": "ks-kernel",
            "TMCMC, kernel": "tmcmc",
            "TMCMC, approximate": "tmcmc-approximate",
        },
        label="Method",
        doc="Screening keeps every θ whose CDF is near that of the data. TMCMC samples the "
        "posterior; it costs more and narrows more.",
    )
    update = param.ClassSelector(class_=Update, doc="For the present controls.")

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self.reading, self.fitting, self.updating = (state.jobs.job() for _ in range(3))
        self._content: str | bytes = ""
        self._source: Source | None = None
        self._draws = 0
        self._matched = ""  # the column whose name last chose the input and the output
        self._ends: tuple = _NO_ENDS  # the last that the study gave for the target
        self._follow_study()

    @property
    def inputs(self) -> list[str]:
        return list(self.state.study.to_dict()["inputs"])

    @property
    def outputs(self) -> list[str]:
        return revision.outputs(self.state.study)

    @property
    def limits(self) -> int:
        """How many ends of `support` the family takes. A shifted one has only the lower."""
        return 2 if self.dist in (FREE, "beta") else int(self.dist in WITH_SUPPORT)

    @property
    def fit_adopted(self) -> bool:
        table = self.state.study.to_dict()["inputs"].get(self.target, {})
        keys = self.fit.input if self.fit else {}
        return bool(keys) and all(table.get(k) == v for k, v in keys.items() if k != "unit")

    @property
    def update_adopted(self) -> bool:
        update, state = self.update, self.state
        return bool(update and update.fits and update.study == state.study and not state.epsilon)

    def fit_warnings(self) -> list[str]:
        if self.fit is None:
            return []
        study, target, data = self.state.study, self.target, self.fit.data
        found = [*self.fit.warnings, *api.unit_warnings(study, target, data)]
        named = api.output_named(study, data.name)
        if named not in (None, target):
            found.append(f"The column is named after {named}, but the fit replaces {target}.")
        if getattr(self._variable(target), "truncate", None):
            found.append(
                f"The study truncates {target}. The fit that replaces it is not truncated."
            )
        return found

    def read(self, content: str | bytes, origin: str = PASTED) -> None:
        """Take a file's bytes or pasted text. Nothing on the server is ever opened."""
        self._content, self._source, self._matched = content, None, ""
        text = content if isinstance(content, str) else ""
        self.param.update(origin=origin[:80], text=text, decimal="", columns=[], companions={})
        self.choose(column="")

    def choose(self, **choices: str) -> None:
        """Set `column`, `decimal` or any of `COMPANIONS`, and read the measurements again."""
        if "decimal" in choices:
            self._source = None
        if "column" in choices:
            choices = dict.fromkeys(COMPANIONS, "") | choices
        self.param.update(**choices, data=None, error=None)
        if self._content == "":
            self.reading.stop()
            return
        kept, content, origin, decimal = self._source, self._content, self.origin, self.decimal
        asked, upper, names = self.column, self.upper_column, self.outputs
        count, status = self.count_column or None, self.status_column or None

        def work(_: Progress) -> tuple:
            """As much as can be read. The columns are of use even when the chosen one is faulty."""
            source, column = kept, asked
            try:
                source = source or Source(content, origin, decimal or None)
                column = column if column in source.columns else source.likely(names)[0]
                ends = column, upper or source.upper_end(column)
                data = source.read(*ends, count_column=count, status_column=status)
                return source, column, data, None
            except InputError as error:
                return source, column, None, InputError(error.field, error.cause)

        self.reading.run(work, lambda found: self._was_read(*found))

    def draw(self) -> None:
        """Make up measurements of the chosen input or output, from the study itself."""
        state, name = self.state, self.target if self.task == "fit" else self.output
        count, seed = _SYNTHETIC[self.task], state.seed + self._draws
        self._draws += 1
        study, options = state.study, state.keywords() | {"seed": seed}

        def done(values: Any) -> None:
            if state.study is study:
                self.read("\n".join([name, *(f"{x:.6g}" for x in values)]), "Synthetic data")

        self.reading.run(shared(asking(api.synthetic, study, name, count, **options)), done)

    def choose_target(self, target: str) -> None:
        """Choose the input to replace, and fit its own family if that can be fitted."""
        variable = self._variable(target)
        families = [family for family in getattr(variable, "families", ()) if family in DISTS]
        self._ends = _ends_of(variable)
        self.param.update(
            target=target,
            dist=families[0] if families else self.dist,
            support=self.support if target == self.target else self._ends,
        )

    def adopt_fit(self) -> None:
        state = self.state
        if self.fit is None or self.fit_adopted:
            return
        before = state.result if state.status == "exact" else None
        stale = ("approach", "search") if self.dist == FREE else ()
        self._adopt(revision.with_input(state.study, self.target, self.fit.input), *stale)
        self.replaced = before

    def run_update(self) -> None:
        if self.data is None:
            return
        state = self.state
        keywords = state.keywords(*api.NOT_FOR_UPDATE)
        keywords |= {"output": self.output, "by": self.by, "confidence": self.confidence}
        work = asking(api.update, state.study, self.data, **keywords)
        self.update = None
        self.updating.run(Task(work), partial(setattr, self, "update"))

    def adopt_update(self) -> None:
        if self.update is not None and self.update.fits:
            self._adopt(self.update.study, "epsilon")

    def _variable(self, name: str) -> Variable | None:
        return next((v for v in self.state.study.space.variables if v.name == name), None)

    def _adopt(self, study: Study, *without: str) -> None:
        kept = {key: value for key, value in self.state.options.items() if key not in without}
        self.state.set(study, answers.applicable(study, kept))

    def _was_read(self, source: Any, column: str, data: Any, error: InputError | None) -> None:
        self._source = source
        if data is not None and column != self._matched:
            self._matched = column
            named = api.output_named(self.state.study, data.name)
            self.output = named or self.output
            if named in self.inputs and not (named == self.target and self.dist == FREE):
                self.choose_target(named)
        columns = source.columns if source else []
        companions = source.companions(column) if source else {}
        self.param.update(
            columns=columns, column=column, companions=companions, data=data, error=error
        )

    @param.depends("data", "dist", "confidence", "support", watch=True)
    def _refit(self) -> None:
        self.fit = None
        if self.data is None:
            self.fitting.stop()
            return
        work = partial(_fit, self.data, self.dist, self.confidence, self.support[: self.limits])
        self.fitting.run(Task(work), partial(setattr, self, "fit"))

    @param.depends("data", "output", "by", "confidence", watch=True)
    def _drop_update(self) -> None:
        self.updating.stop()
        self.update = None

    @param.depends("state.study", "state.options", watch=True)
    def _follow_study(self) -> None:
        # In one batch, so that no watcher meets a name from the study before.
        with param.parameterized.batch_call_watchers(self):
            self.replaced = None
            if self.target not in self.inputs:
                self.choose_target(self.inputs[0])
            ends = _ends_of(self._variable(self.target))
            if ends not in (self._ends, _NO_ENDS):
                self.support = ends
            self._ends = ends
            if self.output not in self.outputs:
                self.output = "g"
            if not self.update_adopted:
                self.update = None
        if self.update is None:
            self.updating.stop()


def _ends_of(variable: Variable | None) -> tuple:
    """A beta's widest ends. Its fit takes them as known, whereas a uniform's estimates them."""
    if not (isinstance(variable, Random) and "beta" in variable.families):
        return _NO_ENDS
    given = variable.parameters
    ends = given.get("lower", (0.0, 0.0))[0], given.get("upper", (1.0, 1.0))[1]
    return ends if given.keys() & {"lower", "upper"} else _NO_ENDS


def _fit(data: Measurements, dist: str, confidence: float, ends: tuple, _: Progress) -> Fit:
    if ends.count(None) == 1 < len(ends):
        raise InputError("support", "give both of its ends, or neither")
    support = (*ends, inf)[:2] if ends and None not in ends else None
    found = fit(data, dist=dist, confidence=confidence, support=support)
    found.to_dict()  # ranks the families here, and not while the page is drawn
    return found

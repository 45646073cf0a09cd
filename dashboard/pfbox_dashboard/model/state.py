"""What one visitor has on screen, and the analysis that follows it. It needs no browser."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import param

from pfbox.bounds.options import Options, combine
from pfbox.bounds.result import Result
from pfbox.estimators.estimate import Trace
from pfbox.geometry.cases import trace_of
from pfbox.geometry.compass import Compass
from pfbox.sides import SIDES
from pfbox.study.files import example
from pfbox.study.study import Study
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.runtime.jobs import Runner, Work

OPENING = "tie-rod"
_QUIET = 0.25  # seconds without a change before the exact analysis starts


class State(param.Parameterized):
    """Set `study` and `options` through `set`, `load` and `change`; watch everything.

    >>> state = State()
    >>> state.change(epsilon=0.05)
    >>> state.jobs.wait()
    >>> state.status, state.result.epsilon
    ('exact', 0.05)
    """

    study = param.ClassSelector(class_=Study, doc="Replaced on every edit, never changed.")
    options = param.Dict({}, doc="Keywords for `pfbox.analyse`, over the study's own defaults.")
    example = param.String("", doc="The bundled example that the study started from, if any.")
    view = param.String("explore", doc="The name of the view on screen.")

    answer = param.Parameter(None, doc="The latest `Answer`, which may be out of date.")
    result = param.Parameter(None, doc="The `Result` of that answer.")
    status = param.Selector(
        default="stale",
        objects=["exact", "preview", "stale"],
        doc="Only an exact result is that of `analyse(study, **options)`.",
    )
    error = param.Parameter(None, doc="Why the current controls have no exact result.")
    pinned = param.Parameter(None, doc="An `Answer` kept for comparison.")

    reach = param.Number(0.1, doc="The widest radius on the ε slider and in the plots.")
    side = param.Selector(default="upper", objects=list(SIDES), doc="The extreme case drawn.")
    space = param.Selector(default="standard", objects=["standard", "physical"])
    along = param.Selector(
        default="hyperplane",
        objects=["hyperplane", "origin", "direction", "history"],
        doc="The plot under the lines.",
    )
    paving = param.Boolean(False, doc="Whether the boxes of a proof lie under the lines.")
    step = param.Integer(
        None, bounds=(0, None), doc="How many lines, or rounds of paving, are drawn; None for all."
    )
    input = param.String("", doc="The input whose controls and p-box are shown.")
    log_probability = param.Boolean(False, doc="Whether the p-box of g has a log axis.")

    def __init__(
        self, study: Study | None = None, machine: Mapping[str, Any] | None = None, **params: Any
    ) -> None:
        """`machine` holds `workers`, `scheduler` and `cache`, for the model of `study` alone."""
        if study is None:
            study, params["example"] = example(OPENING), OPENING
        super().__init__(study=study, **params)
        self._pristine: Study | None = study  # as other visitors are likely to have it too
        self._compass: Compass | None = None
        self._combined: tuple[Any, Any, Options | None] = None, None, None
        self._refining = study
        self._machine = dict(machine or {})
        self._model = study.to_dict()["model"]
        self.paid: Answer | None = None  # the last exact answer for this model
        self.jobs = Runner()
        self.analysis = self.jobs.job(urgent=True)
        self._preview = self.jobs.job(quick=True)
        self.analysis.param.watch(self._failed, "error")
        # Before every other watcher, so that none of them takes the old result for current.
        self.param.watch(self._changed, ["study", "options"], precedence=0)
        self._changed()

    @property
    def settings(self) -> Options:
        """Every option as it now stands, defaults included."""
        study, options, settings = self._combined
        if settings is None or study is not self.study or options is not self.options:
            settings = combine(self.study.analysis, self.options)
            self._combined = self.study, self.options, settings
        return settings

    @property
    def slow(self) -> bool:
        """Whether model calls are dear, so that none is made unless the user asks."""
        return self.study.model.slow

    @property
    def compass(self) -> Compass:
        """The plane of the lines plot. It holds still while the user turns the direction in it."""
        dimension = self.study.space.dimension
        if self._compass is None or self._compass.basis.shape[1] != dimension:
            return Compass.of(Trace(), dimension)
        return self._compass

    def keywords(self, *without: str) -> dict[str, Any]:
        """The keywords for a library call on this study, less those named."""
        ours = self._machine and self.study.to_dict()["model"] == self._model
        given = self.options | (self._machine if ours else {})
        return {key: value for key, value in given.items() if key not in without}

    def shared(self, *question: Hashable, ignoring: str = "") -> Hashable | None:
        """A key for `answers.remember` while this is a study as everyone opens it, else None."""
        untouched = self.study is self._pristine and not self.options.keys() - {ignoring}
        return (self.study, *question) if untouched else None

    def set(
        self, study: Study | None = None, options: Mapping[str, Any] | None = None, **params: Any
    ) -> None:
        """Replace the study, the options or both, and any other parameter, in one batch.

        Bad options raise `InputError` and change nothing.
        """
        study = self.study if study is None else study
        if options is None:
            options = answers.applicable(study, self.options)
        options = {key: value for key, value in options.items() if value is not None}
        answers.check(study, options)
        # param cannot compare studies, and would take an equal one for a change.
        changes = {} if study == self.study else {"study": study}
        with self.jobs.together():
            self.param.update(**changes, options=options, **params)
            self.jobs.linger()

    def load(self, study: Study | str, options: Mapping[str, Any] | None = None) -> None:
        """Open another study, or the bundled example of that name, with fresh options."""
        name = study if isinstance(study, str) else ""
        study = example(study) if isinstance(study, str) else study
        answers.check(study, options or {})
        with self.jobs.together():
            if study != self.study:
                self.paid = self._compass = None
                self._pristine = study if name else None
                self.param.update(answer=None, result=None, status="stale", reach=0.1)
            self.set(study, options or {}, example=name, step=None, input="")

    def change(self, **options: Any) -> None:
        """Change some options; None restores a default. Others that no longer apply are dropped."""
        self.set(options=answers.applicable(self.study, self.options | options, keep=options))

    def edit_input(self, name: str, **keys: Any) -> None:
        """Change keys of one input's table, such as `mean=[1, 2]`."""
        inputs = self.study.to_dict()["inputs"]
        inputs[name] |= keys
        self.set(self.study.replace(inputs=inputs))

    def refine(self, delay: float = 0.0) -> None:
        """Run the exact analysis of the current controls."""
        self.error = None
        work: Work = partial(answers.exact, self.study, self.keywords())
        work = answers.remember(self.shared("bounds"), work)
        self._refining = self.study
        self.analysis.run(work, partial(self._refined, self.study, self.options), delay)

    def pin(self) -> None:
        """Keep the current exact answer for comparison, or let go of the one that is kept."""
        self.pinned = self.answer if self.pinned is None and self.status == "exact" else None

    def follow(
        self, view: str, callback: Callable[[], None], *names: str, precedence: int = 1
    ) -> None:
        """Call `callback` now and when these parameters change, but only while `view` is shown.

        Changes made meanwhile are caught up with on return. The default is study and options.
        """
        due = True

        def update(*events: Any) -> None:
            nonlocal due
            due = due or any(event.name != "view" for event in events)
            if due and self.view == view:
                due = False
                callback()

        self.param.watch(update, ["view", *(names or ("study", "options"))], precedence=precedence)
        update()

    def close(self) -> None:
        """Stop all work and let go of the results."""
        self.jobs.close()
        self.paid = None
        with param.discard_events(self):
            self.param.update(answer=None, result=None, pinned=None)

    def _changed(self, *_: Any) -> None:
        study, options, settings = self.study, self.options, self.settings
        self.jobs.limited = not self.slow
        self.reach = answers.reach(study, settings.epsilon, self.reach)
        # A slow run goes on: it is being paid for, and will serve the previews.
        if not (self.slow and self.analysis.running and answers.same_model(self._refining, study)):
            self.analysis.stop()
        known = answers.remembered(self.shared("bounds"))
        paid = self.paid
        if paid and answers.still_exact(paid, study, options):
            known = replace(paid.result, allowable=settings.allowable), paid.costly
        if known is not None:
            self._refined(study, options, known)
            return
        # The old numbers pass for a preview only in the moment before the real one replaces them.
        near = paid and self.status != "stale" and answers.same_model(paid.study, study)
        self.param.update(error=None, status="preview" if near else "stale")
        if paid is None:  # nothing to preview from, and nothing is being dragged
            self._preview.stop()
            if not self.slow or (self.shared() and not self.analysis.running):
                self.refine()
            return
        work = partial(answers.quick, study, options, paid)
        self._preview.run(work, partial(self._previewed, study, options))
        if not self.slow:
            self.refine(_QUIET)

    def _refined(
        self, study: Study, options: Mapping[str, Any], found: tuple[Result, bool]
    ) -> None:
        self.paid = Answer(study, options, found[0], exact=True, costly=found[1])
        if study is self.study and options == self.options:
            self._preview.stop()
            self._show(self.paid)
        else:
            self._changed()

    def _previewed(self, study: Study, options: Mapping[str, Any], result: Result | None) -> None:
        if result is None:
            self.status = "stale"
            return
        paid = self.paid
        earlier = paid.result if paid and answers.same_model(paid.study, study) else None
        self._show(Answer(study, options, result, exact=False, earlier=earlier))

    def _show(self, answer: Answer) -> None:
        unaimed = answer.exact and "direction" not in answer.options
        if unaimed or self.compass is not self._compass:
            trace = trace_of(answer.result, "upper")
            self._compass = Compass.of(trace, answer.study.space.dimension)
        status = "exact" if answer.exact else "preview"
        self.param.update(answer=answer, result=answer.result, status=status, error=None)

    def _failed(self, event: Any) -> None:
        if event.new is not None:
            self._preview.stop()
            self.param.update(error=event.new, status="stale")

"""What one visitor has on screen, and the analysis that follows it. It needs no browser."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import param

from pfbox import InputError, Result, Study
from pfbox.bounds.options import combine
from pfbox.errors import suggest
from pfbox.estimators.estimate import Trace
from pfbox.geometry.cases import trace_of
from pfbox.geometry.compass import Compass
from pfbox.geometry.scales import natural_radius
from pfbox.study.files import example
from pfbox.study.revision import with_constants
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.jobs import Runner, Work
from pfbox_dashboard.model.settings import SETTINGS, AnalysisOptions, Display

OPENING = "tie-rod"
STATUSES = ["stale", "preview", "exact"]
RESCALE = 3.0  # a slider keeps its span until the inputs call for so much more, or less
_QUIET = 0.25  # seconds without a change before the exact analysis starts


class State(AnalysisOptions, Display):
    """The model of the page: a study, its controls, and the analysis that follows them.

    The options of `pfbox.analyse` are typed parameters: `epsilon`, `allowable`, `method`,
    `approach`, `search`, `direction`, `lines`, `cov`, `max_evaluations`, `seed` and
    `on_undefined`. Each reads as the value in force, which is the study's own until it is set,
    and again once it is set to None. Setting one is the same as calling `change`.

    Parameters
    ----------
    study : Study, optional
        The study to open on. By default the tie rod.
    machine : mapping, optional
        `workers`, `scheduler` and `cache`, for the model of `study` alone.
    **params
        First values of other parameters, such as ``epsilon=0.05``.

    Attributes
    ----------
    study : Study
        The study with every edit so far.
    options : dict
        The options that have been set, as keywords for `pfbox.analyse`. A target with a unit is
        text here, and a probability in `allowable`.
    result : Result or None
        The latest result. It is that of the present controls only while `status` is "exact".
    status : {"exact", "preview", "stale"}
        Whether `result` is exact, rough, or for earlier controls.
    answer : Answer or None
        The latest `result` together with the `study` and `options` that it belongs to.
    jobs : Runner
        The work in other threads. ``jobs.wait()`` blocks until it is done.

    Notes
    -----
    Changes flow one way. A new value is checked, and is then taken in together with the `status`
    that it leaves, so no watcher meets an old result that passes for exact. Other models hear of
    it next, through `param.depends`, and the views last, through `follow`.

    A change of ε goes through `change` and `set` to `_respond`, which starts a preview at once and
    the exact analysis after a pause, each as a job in a thread. Either ends in `_publish`, which
    sets `answer`. A view that follows `answer` makes plots of it, and hands them to its cards.

    Examples
    --------
    >>> state = State()
    >>> state.epsilon = 0.05
    >>> state.jobs.wait()
    >>> state.status, state.result.epsilon, state.options
    ('exact', 0.05, {'epsilon': 0.05})
    """

    study = param.ClassSelector(class_=Study, doc="Replaced on every edit, never changed.")
    options = param.Dict({}, doc="The options that have been set, over the study's own defaults.")
    example = param.String("", doc="The bundled example that the study started from, if any.")
    reach = param.Number(0.1, doc="The widest radius on the ε slider and in the plots.")

    answer = param.ClassSelector(class_=Answer, doc="The latest, which may be out of date.")
    result = param.ClassSelector(class_=Result, doc="That of the answer.")
    status = param.Selector(
        objects=STATUSES, doc="Only an exact result is that of `analyse(study, **options)`."
    )
    error = param.ClassSelector(class_=Exception, doc="Why the controls have no exact result.")
    pinned = param.ClassSelector(class_=Answer, doc="An answer kept for comparison.")

    _checked = True  # whether what is being assigned has been through `set`

    def __init__(
        self, study: Study | None = None, machine: Mapping[str, Any] | None = None, **params: Any
    ) -> None:
        if study is None:
            study, params["example"] = example(OPENING), OPENING
        options = params.pop("options", {}) | {x: params.pop(x) for x in SETTINGS if x in params}
        super().__init__(**params)
        self._as_opened: Study | None = study  # as other visitors are likely to have it too
        self._compass: Compass | None = None
        self._refining = study
        self._scaled: tuple[Study, float] | None = None  # the natural radius that `reach` rests on
        self._machine = dict(machine or {})
        self.opening, self.opening_example = study, self.example
        self.last_exact: Answer | None = None  # for this model; previews are made from it
        self.jobs = Runner()
        self.analysis = self.jobs.job(urgent=True)
        self._preview = self.jobs.job(quick=True)
        self.analysis.param.watch(self._failed, "error")
        self._take(study, options)

    def __setattr__(self, name: str, value: Any) -> None:
        # Bounds alone cannot tell a bad value: the widest valid ε depends on the study.
        if name in SETTINGS and not self._checked:
            self.change(**{name: value})
        elif name in ("study", "options") and not self._checked:
            self.set(**{name: value})
        else:
            super().__setattr__(name, value)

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
        ours = self._machine and self.study.to_dict()["model"] == self.opening.to_dict()["model"]
        given = self.options | (self._machine if ours else {})
        return {key: value for key, value in given.items() if key not in without}

    def shared(self, *question: Hashable, ignoring: str = "") -> Hashable | None:
        """A key for `answers.remember` while this is a study as everyone opens it, else None."""
        untouched = self.study is self._as_opened and not self.options.keys() - {ignoring}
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
        answers.check(study, options)
        with self.jobs.together():
            self._take(study, options, **params)
            self.jobs.await_preview()

    def load(self, study: Study | str, options: Mapping[str, Any] | None = None) -> None:
        """Open another study, with fresh options.

        Parameters
        ----------
        study : Study or str
            A study, or the name of a bundled example.
        options : mapping, optional
            Options to set over the study's own.
        """
        name = study if isinstance(study, str) else ""
        study = example(study) if isinstance(study, str) else study
        answers.check(study, options or {})
        with self.jobs.together():
            if study != self.study:
                self.last_exact = self._compass = self._scaled = None
                self._as_opened = study if name else None
                self.param.update(answer=None, result=None, status="stale")
            self.set(study, options or {}, example=name, step=None, input="")

    def change(self, **options: Any) -> None:
        """Change several options at once. Others that no longer apply are dropped.

        Parameters
        ----------
        **options
            Keywords of `pfbox.analyse`. None restores the study's default.

        Raises
        ------
        InputError
            If a value is refused. It names the field, and nothing changes.
        """
        self.set(options=answers.applicable(self.study, self.options | options, keep=options))

    def edit_input(self, name: str, **keys: Any) -> None:
        """Change what is known about one input.

        Parameters
        ----------
        name : str
            The input's name.
        **keys
            Keys of its table in a study file, such as ``mean=[1, 2]``.

        Raises
        ------
        InputError
            If the study would not be valid. It names the field, and nothing changes.
        """
        inputs = self.study.to_dict()["inputs"]
        if name not in inputs:
            raise InputError(f"inputs.{name}", f"is not in the study. {suggest(name, inputs)}")
        inputs[name] |= keys
        self.set(self.study.replace(inputs=inputs))

    def edit_constants(self, /, **values: Any) -> None:
        """Give constants new values. They keep their units and descriptions.

        Parameters
        ----------
        **values
            A number, or a list of numbers, by the name of each constant.

        Raises
        ------
        InputError
            If the study would not be valid. It names the field, and nothing changes.
        """
        self.set(with_constants(self.study, values))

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

    def follow(self, view: str, callback: Callable[[], None], *names: str) -> None:
        """Call `callback` now and when these parameters change, but only while `view` is shown.

        Changes made meanwhile are caught up with on return. The default is study and options.
        It comes after every other watcher, so the models that it reads are up to date.
        """
        due = True

        def update(*events: Any) -> None:
            nonlocal due
            due = due or any(event.name != "view" for event in events)
            if due and self.view == view:
                due = False
                callback()

        self.param.watch(update, ["view", *(names or ("study", "options"))], precedence=1)
        update()

    def close(self) -> None:
        """Stop all work and let go of the results."""
        self.jobs.close()
        self.last_exact = None
        with param.discard_events(self):
            self.param.update(answer=None, result=None, pinned=None)

    def _take(self, study: Study, options: Mapping[str, Any], **params: Any) -> None:
        """Take in a study and options that suit each other. Watchers hear of it all at once."""
        self.settings = settings = combine(study.analysis, options)
        options = {key: getattr(settings, key) for key, x in options.items() if x is not None}
        if "allowable" in options:  # as text, a new unit is a change, and is stored with the rest
            options["allowable"] = options["allowable"].written
        # param cannot compare studies, and would take an equal one for a change.
        changes: dict[str, Any] = {} if study == self.study else {"study": study}
        changed = bool(changes) or options != self.options
        changes |= {"options": options} | {name: getattr(settings, name) for name in SETTINGS}
        with param.parameterized.batch_call_watchers(self):
            self._checked = True
            try:
                self.param.update(**params, **changes)
            finally:
                self._checked = False
            if changed:
                self._respond()

    def _respond(self) -> None:
        """Show a known answer to the controls, or else mark the old one and start on the new."""
        study, options = self.study, self.options
        self.jobs.limited = not self.slow
        self.reach = answers.reach(study, self.epsilon, self._least_reach())
        # A slow run goes on: it is being paid for, and will serve the previews.
        if not (self.slow and self.analysis.running and answers.same_model(self._refining, study)):
            self.analysis.stop()
        known = answers.remembered(self.shared("bounds"))
        last = self.last_exact
        if last and answers.still_exact(last, study, options):
            known = replace(last.result, allowable=self.allowable), last.costly
        if known is not None:
            self._refined(study, options, known)
            return
        # The old numbers pass for a preview only in the moment before the real one replaces them.
        alike = answers.same_model if self.slow else answers.same_but_for_constants
        near = last and self.status != "stale" and alike(last.study, study)
        self.param.update(error=None, status="preview" if near else "stale")
        if last is None:  # nothing to preview from, and nothing is being dragged
            self._preview.stop()
            if not self.slow or (self.shared() and not self.analysis.running):
                self.refine()
            return
        work = partial(answers.quick, study, options, last)
        self._preview.run(work, partial(self._previewed, study, options))
        if not self.slow:
            self.refine(_QUIET)

    def _least_reach(self) -> float:
        """The present reach, unless the study has come to need another scale."""
        study, scaled = self.study, self._scaled
        if scaled and scaled[0] is study:
            return self.reach
        natural = natural_radius(study)
        holds = scaled is not None and 1 / RESCALE < natural / scaled[1] < RESCALE
        self._scaled = study, scaled[1] if scaled and holds else natural
        return self.reach if holds else natural

    def _refined(
        self, study: Study, options: Mapping[str, Any], found: tuple[Result, bool]
    ) -> None:
        self.last_exact = Answer(study, options, found[0], exact=True, costly=found[1])
        if study is self.study and options == self.options:
            self._preview.stop()
            self._publish(self.last_exact)
        else:
            self._respond()

    def _previewed(self, study: Study, options: Mapping[str, Any], result: Result | None) -> None:
        if result is None:
            self.status = "stale"
            return
        last = self.last_exact
        earlier = last.result if last and answers.same_model(last.study, study) else None
        self._publish(Answer(study, options, result, exact=False, earlier=earlier))

    def _publish(self, answer: Answer) -> None:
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


class Dependent(param.Parameterized):
    """A model that follows a state, by `param.depends("state.study", watch=True)` and the like."""

    state = param.ClassSelector(class_=State, constant=True)

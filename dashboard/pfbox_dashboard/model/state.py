"""What one visitor has on screen, and the analysis that follows it. It needs no browser."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import param

from pfbox import InputError, Result, Study
from pfbox.api.learning import Cost, Known, News, cost, is_on_stand_in, on_stand_in, without_calls
from pfbox.bounds.options import combine
from pfbox.errors import suggest
from pfbox.estimators.estimate import Trace
from pfbox.geometry.cases import trace_of
from pfbox.geometry.compass import Compass
from pfbox.geometry.scales import natural_radius
from pfbox.study.files import example
from pfbox.study.revision import with_constants
from pfbox.study.study import source_of
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.jobs import Runner, Work
from pfbox_dashboard.model.learning import Learning, Refined, Subject
from pfbox_dashboard.model.settings import SETTINGS, Display
from pfbox_dashboard.model.store import key_of, store
from pfbox_dashboard.model.tasks import Task

OPENING = "tie-rod"
STATUSES = ["stale", "preview", "stand-in", "exact"]
RESCALE = 3.0  # a slider keeps its span until the inputs call for so much more, or less
_QUIET = 0.25  # seconds without a change before the exact analysis starts
_OVERTAKEN = 1.0  # seconds in which an exact answer is likely to make its preview needless


class State(Subject, Display):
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
        The latest result. It is that of `pfbox.analyse` only while `status` is "exact".
    status : {"exact", "stand-in", "preview", "stale"}
        Whether `result` is exact, from a slow model's stand-in with no real call, rough, or for
        earlier controls.
    answer : Answer or None
        The latest `result` together with the `study` and `options` that it belongs to.
    jobs : Runner
        The work in the background. ``jobs.wait()`` blocks until it is done.

    Notes
    -----
    Changes flow one way. A new value is checked, and is then taken in together with the `status`
    that it leaves, so no watcher meets an old result that passes for exact. Other models hear of
    it next, through `param.depends`, and the views last, through `follow`.

    A change of ε goes through `change` and `set` to `_respond`, which starts a preview at once and
    the exact analysis after a pause, each as a job. Either ends in `_publish`, which
    sets `answer`. A view that follows `answer` makes plots of it, and hands them to its cards.

    A slow model runs only in `refine`, whose `News` reach `_heard`. Once it has a stand-in, that is
    the `subject` of both steps and of every view.

    Examples
    --------
    >>> state = State()
    >>> state.epsilon = 0.05
    >>> state.jobs.wait()
    >>> state.status, state.result.epsilon, state.options
    ('exact', 0.05, {'epsilon': 0.05})
    """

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
        self._content = study, key_of(study)
        self._compass: Compass | None = None
        self._refining = study
        self._scaled: tuple[Study, float] | None = None  # the natural radius that `reach` rests on
        self._machine = dict(machine or {})
        self.opening, self.opening_example = study, self.example
        self.last_exact: Answer | None = None  # for this model; previews are made from it
        self.jobs = Runner()
        self.analysis = self.jobs.job(urgent=True)
        self._preview = self.jobs.job(quick=True, urgent=True)
        self.recalling = self.jobs.job(urgent=True)  # the full analysis on a stand-in
        for job in (self.analysis, self.recalling):
            job.param.watch(self._failed, "error")
        self._learning = Learning(lambda *told: self.jobs.post(partial(self._heard, *told)))
        self._learnt_on = study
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
    def settled(self) -> bool:
        """Whether `result` is the full answer to the present controls."""
        return self.status in ("exact", "stand-in")

    @property
    def affordable(self) -> bool:
        """Whether it is settled, and further analyses of `subject` need no button."""
        return self.settled and (self.live or not self.answer.costly)

    def cost(self, onward_only: bool = False) -> Cost | None:
        """A guess at what `refine` would take of a slow model, if there is one to be made."""
        known, answer, last = self._own(self.known), self.answer, self.last_exact
        if known is None or (onward_only and not self.live):
            return None
        sampled = 0
        if self.status == "stand-in":
            sampled = answer.sampled
        elif last and not known.episodes:
            sampled = last.result.evaluations
        with suppress(InputError):  # the analysis says so
            return cost(self.study, known, sampled, **self._to_learn(onward_only))
        return None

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

    @property
    def untouched(self) -> bool:
        """Whether this is a study as everyone opens it."""
        return self.study is self._as_opened and not self.options

    def shared(self, *question: Hashable, ignoring: str = "") -> Hashable | None:
        """A key for a `Task`: the study, the options and `question`, by their content.

        The host's own code, and any study off a page, has one only as it is opened.
        """
        options = sorted(item for item in self.options.items() if item[0] != ignoring)
        if self._content[0] is not self.study:
            self._content = self.study, key_of(self.study)
        if self.study is self._as_opened and not options:
            return self._content[1] or self.study, "[]", *question
        if self._content[1] and self.jobs.is_page:
            return self._content[1], ascii(options), *question
        return None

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

    def refine(self, delay: float = 0.0, onward_only: bool = False) -> None:
        """Run the exact analysis of the current controls.

        If ε is above 0, a stand-in is then checked as far as the slider reaches. `onward_only`
        does that alone.
        """
        self.error, self._refining = None, self.study
        work: Work = partial(answers.exact, self.study, self.keywords())
        done: Callable[[Any], None] = partial(self._refined, self.study, self.options)
        known = self._own(self.known)
        if self.slow:
            asked = self.study, self.options, self._to_learn(onward_only), known or Known()
            work = partial(self._learning.run, *asked)
            done = partial(self._inherit, self.study, self.options)
        # An answer that builds on this visitor's calls is no other visitor's.
        key = None if self.slow and (known or not self.untouched) else self.shared("bounds")
        self.analysis.run(Task(work, key), done, delay)
        if not delay and self.last_exact and not self.last_exact.costly:
            self._preview.postpone(_OVERTAKEN)

    def pin(self) -> None:
        """Keep the current full answer for comparison, or let go of the one that is kept."""
        self.pinned = self.answer if self.pinned is None and self.settled else None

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
        self._learning.forget()
        with param.discard_events(self):
            self.param.update(answer=None, result=None, pinned=None, known=None, glimpse=None)

    def _take(self, study: Study, options: Mapping[str, Any], **params: Any) -> None:
        """Take in a study and options that suit each other. Watchers hear of it all at once."""
        self.settings = settings = combine(study.analysis, options)
        options = {key: getattr(settings, key) for key, x in options.items() if x is not None}
        if "allowable" in options:  # as text, a new unit is a change, and is stored with the rest
            options["allowable"] = options["allowable"].written
        # param cannot compare studies, and would take an equal one for a change.
        is_same = study == self.study and source_of(study) == source_of(self.study)
        changes: dict[str, Any] = {} if is_same else {"study": study}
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
        """Start on the answer to controls that have changed."""
        study = self.study
        self.jobs.limited = not self.slow
        self.reach = answers.reach(study, self.epsilon, self._least_reach())
        # A slow run goes on: it is being paid for, and will serve what follows.
        paying = self.slow and self.analysis.running
        if not (paying and answers.same_but_for_constants(self._refining, study)):
            self.analysis.stop()
        self._answer()
        if self.status == "exact":
            return
        if not self.slow:
            self.refine(_QUIET if self.last_exact else 0.0)  # with none, nothing is being dragged
        elif self.untouched and not (self.last_exact or self.live or self.analysis.running):
            self.refine()

    def _answer(self) -> None:
        """Show a known answer, or else mark the old one and make do without a dear call."""
        study, options, last = self.study, self.options, self.last_exact
        self.recalling.stop()
        found = store.get(self.shared("bounds"))
        if last and answers.still_exact(last, study, options):
            found = replace(last.result, allowable=self.allowable), last.costly
        if found is not None:
            self._refined(study, options, found)
            return
        glimpse = self._own(self.glimpse)
        subject = (on_stand_in(study, glimpse) or study) if glimpse else self.subject()
        free = is_on_stand_in(subject)
        # The old numbers pass for a preview only in the moment before the real one replaces them.
        alike = answers.same_model if self.slow else answers.same_but_for_constants
        near = self.status != "stale" and (free or (last and alike(last.study, study)))
        self.param.update(error=None, status="preview" if near else "stale")
        if free:
            work = partial(answers.quick, subject, options, None)
            self._preview.run(work, partial(self._recalled, study, options, False), free=True)
            if not glimpse:
                full, done = Task(partial(answers.exact, subject, options)), self._recalled
                self.recalling.run(full, lambda x: done(study, options, True, x[0]), _QUIET, True)
        elif last is None:
            self._preview.stop()
        else:
            quick = Task(partial(answers.quick, study, options, last))
            self._preview.run(quick, partial(self._previewed, study, options))

    def _to_learn(self, onward_only: bool) -> dict[str, Any]:
        """The keywords of `learn`. Whoever has set an ε is likely to move it."""
        if onward_only:
            return self.keywords() | {"onward": self.reach, "bounds": False, "surrogate": "on"}
        return self.keywords() | {"onward": self.reach * (self.epsilon > 0)}

    def _heard(self, study: Study, options: Mapping[str, Any], news: News) -> None:
        if not answers.same_but_for_constants(study, self.study):
            self.glimpse = None
            return
        with param.parameterized.batch_call_watchers(self):
            done = news.result or news.ended
            kept = news.known if done or news.known.handed_over else self._own(self.known)
            self._learnt_on = study
            self.param.update(known=kept, glimpse=None if done else news.known)
            if news.result:
                self._refined(study, options, (news.result, True))
            else:
                self._answer()

    def _inherit(self, study: Study, options: Mapping[str, Any], found: Refined | None) -> None:
        """A run of this visitor's own has been heard of already, but another's has not."""
        if found and self._own(self.known) is None:
            self._refined(study, options, found)

    def _least_reach(self) -> float:
        """The present reach, unless the study has come to need another scale."""
        study, scaled = self.study, self._scaled
        if scaled and scaled[0] is study:
            return self.reach
        natural = natural_radius(study)
        holds = scaled is not None and 1 / RESCALE < natural / scaled[1] < RESCALE
        self._scaled = study, scaled[1] if scaled and holds else natural
        return self.reach if holds else natural

    def _refined(self, study: Study, options: Mapping[str, Any], found: tuple) -> None:
        result, costly, known = Refined(*found)
        self.last_exact = Answer(study, options, result, exact=True, costly=costly)
        if known and self._own(self.known) is None:
            self._learning.forget()
            self._learnt_on, self.known = study, known
        if study == self.study and options == self.options:
            self._preview.stop()
            self.recalling.stop()
            self._publish(self.last_exact)
        else:
            self._answer()

    def _recalled(
        self, study: Study, options: Mapping[str, Any], full: bool, result: Result | None
    ) -> None:
        if result is None:
            self.status = "stale"
            return
        if full:
            self._preview.stop()
        sampled = result.evaluations
        self._publish(Answer(study, options, without_calls(result), full, None, True, sampled))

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
        status = "exact" if answer.sampled is None else "stand-in"
        status = status if answer.exact else "preview"
        self.param.update(answer=answer, result=answer.result, status=status, error=None)

    def _failed(self, event: Any) -> None:
        if event.new is not None:
            self._preview.stop()
            if event.obj is self.analysis:
                self.recalling.stop()
            self.param.update(error=event.new, status="stale")


class Dependent(param.Parameterized):
    """A model that follows a state, by `param.depends("state.study", watch=True)` and the like."""

    state = param.ClassSelector(class_=State, constant=True)

"""The param model behind the Study view: a draft that becomes the study whenever it is valid."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import param

from pfbox import InputError, Study
from pfbox.inputs.families import FAMILIES
from pfbox.study.input_table import MAX_INPUTS, forms
from pfbox.study.quoted import unquoted
from pfbox.study.saving import saved
from pfbox.study.study import source_of, with_source
from pfbox.study.toml_text import MAX_BYTES, read_source
from pfbox.validation import plain
from pfbox_dashboard.editor import cells, changes, kinds, names
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.draft import Draft
from pfbox_dashboard.editor.faults import faults
from pfbox_dashboard.editor.history import History
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.model.state import Dependent, State

_KEYS = ("title", "description", "constants", "inspection", "design", "analysis", *drafts.LINKS)


class Snapshot(NamedTuple):
    study: Study
    options: Mapping[str, Any]
    example: str
    draft: Draft
    source: str
    is_new: bool


class Editor(Dependent):
    """Edits the study of a `State`. Fields are named by their dotted path in the study file.

    While the draft has faults, the state keeps the last valid study. A change that cannot even
    be a draft, such as a name that is taken, raises `InputError`. Get one with `Editor.of`.

    Attributes
    ----------
    draft : dict
        The tables of the study file as they have been edited, valid or not.
    faults : dict
        What keeps the draft from being a study: the cause, by field. Empty when it is one.
    can_undo, can_redo : bool
        Whether `undo` or `redo` has a step to take.

    Examples
    --------
    >>> editor = Editor.of(State())
    >>> editor.new()
    >>> editor.edit("model.g", "3 - x")
    >>> editor.faults
    {'inputs.x.mean': 'needs a value', 'inputs.x.std': 'needs a value'}
    >>> editor.edit("inputs.x.mean", "-0.1 to 0.1")
    >>> editor.edit("inputs.x.std", "1")
    >>> editor.state.study.to_dict()["inputs"]
    {'x': {'dist': 'normal', 'mean': [-0.1, 0.1], 'std': 1}}
    """

    draft = param.Dict(doc="The study file's tables. Replaced on every edit, never changed.")
    source = param.String(doc="The file behind the draft, for its comments and its layout.")
    faults = param.Dict({}, doc="What keeps the draft from being a study: causes by field.")
    is_new = param.Boolean(False, doc="Whether the draft is another problem, not yet complete.")
    can_undo = param.Boolean(False)
    can_redo = param.Boolean(False)
    received = param.Integer(0, doc="The number of the last edit that came from the browser.")

    def __init__(self, state: State) -> None:
        super().__init__(state=state, draft=state.study.to_dict(), source=source_of(state.study))
        self._history = History(self.snapshot())
        self._set_aside: changes.Spare = {}
        self._follow = False  # whether the open draft's formulas were edited
        self._open_draft: Draft | None = None
        self._depth = 0

    @classmethod
    def of(cls, state: State) -> "Editor":
        """The one editor of a state, which lives as long as the state does.

        Parameters
        ----------
        state : State
            Whose study is edited.

        Returns
        -------
        Editor
        """
        if "_editor" not in vars(state):
            state._editor = cls(state)
        return state._editor

    def new(self) -> None:
        """Start a blank study."""
        self.start(drafts.blank())

    def open(self, content: str | bytes) -> None:
        """Open the text of a study file. One with faults opens as a draft, to be mended."""
        self.start(*read_source(content))

    def start(self, tables: Draft, source: str = "") -> None:
        """Begin again from anyone's tables, which therefore run no code and read no file."""
        with self.step():
            try:
                self.state.load(study := with_source(Study.from_dict(tables), source))
                self._show(study.to_dict(), source, {})
            except InputError as error:
                if not _is_mendable(draft := unquoted(tables)):
                    raise
                self._show(draft, source, faults(draft, error, Study.from_dict), is_new=True)
            self._set_aside.clear()

    def text(self) -> str:
        """The draft as a file, valid or not."""
        return saved(self.draft, self.source)

    def resume(self, text: str, is_new: bool) -> None:
        """Take up an unfinished draft again."""
        tables, source = read_source(text)
        tables = unquoted(tables)
        ours = tables.get("model") == self.state.study.to_dict()["model"]
        if not (_is_mendable(tables) or (ours and drafts.is_editable(tables))):
            raise InputError("study", "the unfinished edits could not be read")
        with self.step():
            self._apply(tables, source, is_new)

    def show(self, scene: Scene, opening: Study | None = None) -> None:
        """Put a scene on screen in place of the draft, as one step that can be undone."""
        with self.step():
            scene.show(self.state, opening)
            self.discard()

    def discard(self) -> None:
        """Go back to the last valid study."""
        with self.step():
            self._show(self.state.study.to_dict(), source_of(self.state.study), {})

    def edit(self, field: str, text: str) -> None:
        """Put what was typed in a field.

        Parameters
        ----------
        field : str
            Its dotted path, such as "inputs.R.mean".
        text : str
            Such as "200", "190 to 210" or "200 ± 5 %", a formula of constants, or for a nominal
            "50.3 +0.15/-0.05". Empty text removes a value that may be left out. Text that cannot
            be read stays in the draft, and shows in `faults`.
        """
        path = drafts.path_of(field)
        with self.changing(field) as draft:
            if path == ("model", "g") and len(only := draft["model"].get("require", ())) == 1:
                path = ("model", "require", *only)  # typed while g was becoming a requirement
            if not drafts.is_field(draft, path):
                raise InputError(field[:60], "is not a field of this study")
            changes.write(draft, path, text, self._set_aside)
            if path[0] in ("model", "design") or cells.takes_formulas(path):
                self._follow = True
            if path[0] == "analysis" and not self.is_new:  # a slider must not overrule the field
                with suppress(InputError):
                    self.state.set(options=self.state.options | {path[1]: None})

    def add(self, what: str) -> str:
        """Add a blank item, under a name that is free.

        Parameters
        ----------
        what : {"input", "constant", "formula", "requirement", "correlation", "ellipsoid"}
            The kind of item.

        Returns
        -------
        str
            Its field, such as "inputs.x1".
        """
        with self.changing() as draft:
            return changes.add(draft, what)

    def remove(self, field: str) -> None:
        """Remove an input with its links, a constant, a named formula, a requirement or a link.

        Parameters
        ----------
        field : str
            Such as "inputs.R" or "correlation[0]".
        """
        with self.changing() as draft:
            changes.remove(draft, drafts.path_of(field))

    def rename(self, old: str, new: str) -> None:
        """Rename an input, a constant or a named formula, in every formula and link too.

        Parameters
        ----------
        old, new : str
            The name as it is, and as it shall be.
        """
        if (new := new.strip()) != old:
            with self.changing() as draft:
                names.check(draft, new, f"{self._section(old)}.{old}")
                names.rename(draft, old, new)
                changes.rename_spare(self._set_aside, old, new)

    def retype(self, name: str, kind: str, form: Sequence[str] = ()) -> None:
        """Make an input, a constant or a named formula into another kind.

        Parameters
        ----------
        name : str
            Its name.
        kind : str
            A family such as "gumbel", or "nominal", "interval", "fuzzy", "focal", "cdf",
            "constant" or "formula". Values that it has no use for come back with the old kind.
        form : sequence of str, optional
            The parameters by which a family is given, such as ("mean", "cov").
        """
        path, form = drafts.path_of(f"{self._section(name)}.{name}"), tuple(form)
        known = kind in (*kinds.DISTS, *kinds.OTHERS, "nominal", *changes.SECTIONS)
        if not known or (form and (kind not in kinds.DISTS or form not in forms(kind))):
            raise InputError(drafts.field_of(path), f"cannot be given as {kind[:60]}")
        with self.changing() as draft:
            if kind == "formula" and not drafts.model_kind(draft):
                raise InputError(drafts.field_of(path), "this model takes no named formulas")
            changes.retype(draft, name, kind, form, self._set_aside.setdefault(name, {}))

    def choose_family(self, name: str, family: str, chosen: bool) -> None:
        """Add a candidate family to an input, or take one away."""
        with self.changing() as draft:
            table = draft["inputs"].get(name, {})
            given = [] if "nominal" in table else kinds.families(table)
            if not given or family not in FAMILIES or (family == given[0] and not chosen):
                raise InputError(f"inputs.{name}", "needs a distribution first")
            given = [n for n in dict.fromkeys([*given, family]) if chosen or n != family]
            table["dist"] = given if len(given) > 1 else given[0]

    def choose_measure(self, field: str, measure: str) -> None:
        """Give the correlation at `field` as rho, pearson, spearman or kendall."""
        path = drafts.path_of(field)
        with self.changing() as draft:
            if path[0] != "correlation" or not drafts.is_item(draft, path):
                raise InputError(field[:60], "is not a correlation of this study")
            if measure not in kinds.MEASURES:
                raise InputError(field, f"cannot be given as {measure[:60]}")
            link = draft["correlation"][path[1]]
            link[measure] = link.pop(kinds.measure_of(link), "")

    def choose_model(self, kind: str) -> None:
        """Make the model a limit state (g), requirements (require), damage or crack_growth."""
        with self.changing() as draft:
            if kind not in drafts.MODELS or not drafts.model_kind(draft):
                raise InputError("model", f"cannot become {kind[:60]}")
            is_known = drafts.model_kind(draft) == "require" and not self.faults
            margin = getattr(self.state.study.model, "plain_g", "") if is_known else ""
            changes.choose_model(draft, kind, self._set_aside, margin)

    def undo(self) -> None:
        """Take back the last change to the draft, the study or its options, if there is one."""
        self._go_to(self._history.move(-1))

    def redo(self) -> None:
        """Make again the change that `undo` took back."""
        self._go_to(self._history.move(1))

    def undo_leads_to(self, snapshot: Snapshot) -> None:
        """Make an earlier snapshot the step before the present one."""
        if snapshot != self.snapshot():
            self._history.record(snapshot)
            self._record(None)

    @contextmanager
    def step(self, subject: object = None) -> Iterator[None]:
        """Make whatever changes inside one step of the history."""
        self._depth += 1
        try:
            with self.state.jobs.together(), param.parameterized.batch_call_watchers(self):
                try:
                    yield
                finally:
                    if self._depth == 1:
                        self._record(subject)
        finally:
            self._depth -= 1

    def _record(self, subject: object) -> None:
        if (snapshot := self.snapshot()) != self._history.present:
            weight = max(len(repr(self.draft)), len(self.source)) // 20
            self._history.record(snapshot, subject, weight)
        self.can_undo, self.can_redo = self._history.can_move(-1), self._history.can_move(1)

    def snapshot(self) -> Snapshot:
        state = self.state
        return Snapshot(
            state.study, state.options, state.example, self.draft, self.source, self.is_new
        )

    def _go_to(self, snapshot: Snapshot) -> None:
        with self.step():
            if _is_other_problem(self.state.study.to_dict(), snapshot.study.to_dict()):
                self.state.load(snapshot.study, snapshot.options)
            self.state.set(snapshot.study, snapshot.options, example=snapshot.example)
            self._apply(snapshot.draft, snapshot.source, snapshot.is_new)

    @contextmanager
    def changing(self, subject: object = None) -> Iterator[Draft]:
        """A copy of the draft to change. Edits made inside are checked and undone as one."""
        if self._open_draft is not None:
            yield self._open_draft
            return
        with self.step(subject):
            draft = self._open_draft = plain(self.draft)
            try:
                yield draft
                if self._follow:
                    names.follow(draft, names.used(self.draft))
            finally:
                self._open_draft, self._follow = None, False
            if len(repr(draft)) > 2 * MAX_BYTES or len(draft["inputs"]) > MAX_INPUTS:
                raise InputError(str(subject or "study"), "would make the study too large to save")
            source = self.source
            if source and drafts.has_lost_an_item(self.draft, draft):
                # Only now can a renaming be told from one item removed and another added.
                source = saved(draft, self.text())
            self._apply(draft, source, self.is_new)

    def _apply(self, draft: Draft, source: str, is_new: bool) -> None:
        try:
            study = with_source(self._read(draft), source)
            if is_new:
                self.state.load(study)
            elif study != self.state.study or source != source_of(self.state.study):
                self.state.set(study)
        except InputError as error:
            self._show(draft, source, faults(draft, error, self._read), is_new)
        else:
            self._show(draft, source, {})

    def _read(self, draft: Draft) -> Study:
        # Through `replace`, so that the server's own Python model survives edits to its inputs.
        return self.state.study.replace(**dict.fromkeys(_KEYS) | draft)

    def _show(self, draft: Draft, source: str, found: dict[str, str], is_new: bool = False) -> None:
        self.param.update(draft=draft, source=source, faults=found, is_new=is_new)

    @param.depends("state.study", "state.options", watch=True)
    def _follow_state(self) -> None:
        """Take in what the sliders and the other views change."""
        if self._depth:
            return
        before, state = self._history.present, self.state
        old, new = before.study.to_dict(), state.study.to_dict()
        subject = (
            _differing(before.options, state.options),
            _differing(old["inputs"], new["inputs"]),
            _differing(old.get("constants", {}), new.get("constants", {})),
        )
        with self.step(None if _is_other_problem(old, new) else subject):
            source = source_of(state.study)
            if old == new and source == source_of(before.study):
                return
            if not self.faults or _is_other_problem(old, new):
                self._show(new, source, {})
            elif not self.is_new:
                self._show(drafts.carried_over(self.draft, old, new), self.source, self.faults)

    def _section(self, name: str) -> str:
        if (section := drafts.section_of(self.draft, name)) is None:
            raise InputError(name[:60], "is not in the study")
        return section


def _is_mendable(tables: Draft) -> bool:
    return (
        drafts.is_editable(tables)
        and drafts.model_kind(tables) is not None
        and len(tables["inputs"]) <= MAX_INPUTS
    )


def _differing(old: Mapping[str, Any], new: Mapping[str, Any]) -> set[str]:
    return {key for key in {**old, **new} if old.get(key) != new.get(key)}


def _is_other_problem(old: Draft, new: Draft) -> bool:
    """Whether `new` is a different problem, rather than an edit of `old`."""
    return old.get("title") != new.get("title") and (
        old["model"] != new["model"] or list(old["inputs"]) != list(new["inputs"])
    )

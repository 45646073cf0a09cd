"""The form of the Study view: what is folded, searched and refused, and its HTML."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import param

from pfbox import InputError
from pfbox.inputs.families import FAMILIES
from pfbox.inputs.toleranced import SHAPES
from pfbox.study.input_table import forms
from pfbox.targets import unit_of
from pfbox_dashboard.components.markup import render
from pfbox_dashboard.editor import cells, drawing, kinds, names, words
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.editor import Editor
from pfbox_dashboard.editor.faults import NEEDED
from pfbox_dashboard.editor.layout import FEW, Cell, Group, Layout, badges
from pfbox_dashboard.editor.messages import Message, perform

_PAGE = 30  # rows of each list, until more are asked for
_MOST_CHOICES = 300
_SILENT = ("define", "require")  # parts of a field that its label leaves out
_DOUBTED = ("mean", "std")


class StudyForm(param.Parameterized):
    search = param.String("")
    unfolded = param.Parameter(frozenset(), doc="The fields of the open inputs and groups.")
    limit = param.Integer(_PAGE)
    refused = param.Parameter(None, doc="The last message, if it was turned down, and the error.")

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self.editor = editor
        # The browser keeps a row by its key, so that it keeps the focus while it is renamed.
        self._keys: dict[str, int] = {}
        self._doubts: dict[str, tuple[str, Any]] = {}  # by field: text with a ±, and its value
        self._counter = itertools.count()
        editor.param.watch(lambda _: self.param.update(refused=None), "draft")

    def receive(self, message: Message) -> tuple[str, str] | None:
        """Act on a message. Return the field, and the action of its control, to focus next."""
        match message.action:
            case "search":
                self.param.update(search=message.value.strip()[:200], limit=_PAGE)
            case "unfold":
                self.unfolded ^= {message.field[:200]}
            case "more":
                self.limit += _PAGE
            case "discard":
                self.editor.discard()
            case "reveal":
                return self._reveal(message.field)
            case _:
                return self._edit(message)
        return None

    def _edit(self, message: Message) -> tuple[str, str] | None:
        old, new = message.field.rpartition(".")[2], message.value.strip()
        if message.action == "rename" and not drafts.section_of(self.editor.draft, new):
            self._keys[new[:60]] = self._key(old[:60])
        try:
            added = perform(self.editor, message)
        except InputError as error:
            self.refused = message, error
            return None
        finally:
            known = set().union(*drafts.named(self.editor.draft).values())
            self._keys = {name: key for name, key in self._keys.items() if name in known}
            self._note_doubt(message)
        self.refused = None
        if message.action == "retype" and message.value == "formula":
            return self._reveal(f"model.define.{old}")
        if added is None:
            return None
        self._reveal(added)
        if message.value in drafts.LINKS:
            return f"{added}.{'rho' if message.value == 'correlation' else 'between'}", "edit"
        return added, "rename"

    def _note_doubt(self, message: Message) -> None:
        """Remember a ± in a distribution's parameter, which may have come from a drawing."""
        path, inputs = drafts.path_of(message.field), self.editor.draft["inputs"]
        if message.action == "edit" and len(path) == 3 and path[0] == "inputs":
            self._doubts.pop(message.field, None)
            table = inputs.get(path[1], {})
            if path[2] in _DOUBTED and path[2] in table and drawing.tolerance_in(message.value):
                self._doubts[message.field] = message.value.strip(), table[path[2]]

    def _doubt(self, name: str) -> tuple[str, str] | None:
        """What was typed for this input, and the range that it was taken for, if it was."""
        table = self.editor.draft["inputs"][name]
        for key in _DOUBTED:
            field = f"inputs.{name}.{key}"
            text, value = self._doubts.get(field, ("", None))
            was_read = cells.read(text, drafts.path_of(field)) == value
            was_refused = self.refused and self.refused[0].field == field
            if text and table.get(key) == value and (was_read or was_refused):
                shown = cells.show(value, drafts.path_of(field))
                return text, f"{key} from {shown}" if was_read and isinstance(value, list) else ""
        return None

    def _reveal(self, field: str) -> tuple[str, str]:
        """Bring a field into the form, by searching for it if the lists are long."""
        draft, path = self.editor.draft, drafts.path_of(field)
        name = str(path[1 + (path[0] == "model")] if len(path) > 1 + (path[0] == "model") else "")
        if path[0] == "inputs" and path[-1] in kinds.LIMITS and len(path) == 3:
            field = f"inputs.{name}.tolerance"
        if path == ("design", "vary") and draft.get("constants"):
            field = f"design.vary.{next(iter(draft['constants']))}"
        if path[0] in drafts.LINKS:
            self.param.update(search="", limit=max(self.limit, int(name or 0) + 1))
        elif drafts.section_of(draft, name):
            self.search = name if _size(draft) > FEW else ""
        return field, "rename" if path[0] == "inputs" and len(path) == 2 else "edit"

    def _key(self, name: str) -> int:
        if name not in self._keys:
            self._keys[name] = next(self._counter)
        return self._keys[name]

    def html(self) -> str:
        editor, draft = self.editor, self.editor.draft
        refusal = naming = None
        if self.refused:
            message, error = self.refused
            cell = Cell(message.field or error.field, message.value, error.cause)
            naming, refusal = (cell, None) if message.action == "rename" else (None, cell)
        search = self.search if _size(draft) > FEW else ""
        layout = Layout(draft, editor.faults, refusal, search)
        model = drafts.model_kind(draft)

        def is_unfolded(group: Group) -> bool:
            return (f"group.{group.stem}" in self.unfolded) != bool(search)

        def folded_keys(name: str) -> list[str]:
            table = draft["inputs"][name]
            shown = ("dist", "unit", "description", *kinds.form_of(table))
            keys = _also(kinds.allowed(kinds.kind_of(table)), table, *shown)
            applies = {
                "epsilon_of": kinds.has_mean_and_spread(kinds.form_of(table)),
                "cp": kinds.families(table) in ([], ["normal"]),
            }
            return [key for key in keys if key in table or applies.get(key, True)]

        def is_open(name: str) -> bool:
            faulty = {at.rpartition(".")[2] for at in layout.faults_of(name)}
            stray = draft["inputs"][name].keys() - kinds.allowed(
                kinds.kind_of(draft["inputs"][name])
            )
            return f"inputs.{name}" in self.unfolded or bool(
                (faulty | stray) & {*folded_keys(name)}
            )

        def cells_of(field: str, keys: Iterable[str], over: Any = ()) -> list[Cell]:
            found = [layout.cell(f"{field}.{key}") for key in keys]
            return [Cell(c.field, _option(over[c.key])) if c.key in over else c for c in found]

        def links(link: str) -> tuple[list[int], list[str]]:
            choices = drafts.labels(draft, link) if link == "correlation" else []
            numbers = [n for n, x in enumerate(draft.get(link, [])) if layout.matches("", x)]
            return numbers, choices if len(choices) <= _MOST_CHOICES else []

        rows: list[Group | str] = []
        for group in layout.groups():
            rows += [group] if len(group.names) > 1 else []
            rows += group.names if len(group.names) == 1 or is_unfolded(group) else []
        options = {} if editor.is_new else editor.state.options
        return render(
            "form",
            draft=draft,
            layout=layout,
            naming=naming,
            rows=rows,
            model=model,
            model_keys=drafts.MODELS[model][0] if model else (),
            fixed_model=", ".join(f"{k} = {x}" for k, x in draft["model"].items())[:300],
            options={key: options[key] for key in ("allowable", "epsilon") if key in options},
            faulty={name for name in draft["inputs"] if layout.faults_of(name)},
            faulty_options=[at[9:] for at in editor.faults if at.startswith("analysis.")],
            count=sum(len(drafts.labels(draft, link)) for link in drafts.LINKS),
            search=search,
            searchable=_size(draft) > FEW,
            limit=self.limit,
            letters=_longest(draft),
            key=self._key,
            doubt=self._doubt,
            compares=model == "g" and names.signs_in(draft["model"]["g"]) > 0,
            constant=lambda name: drafts.constant(draft, name),
            is_open=is_open,
            is_unfolded=is_unfolded,
            folded_keys=folded_keys,
            cells_of=cells_of,
            links=links,
            shared=lambda group, keys: [layout.shared(group, key) for key in keys],
            matching=lambda table: [name for name in table if layout.matches(name)],
            **_HELPERS,
        )


def listed_faults(editor: Editor) -> list[tuple[str, str, str]]:
    """Each fault's field, that field in plain words, and the cause."""
    listed = []
    sections = ("model", "inspection", "inputs", "constants")
    order = {name: (n, 0) for n, name in enumerate(sections)}
    order |= {f"inputs.{name}": (2, n) for n, name in enumerate(editor.draft["inputs"])}

    def place(field: str) -> tuple[int, int]:
        parts = field.split(".")
        return order.get(".".join(parts[:2]), order.get(parts[0], (len(sections), 0)))

    for field in sorted(editor.faults, key=place):
        cause = editor.faults[field]
        path = drafts.path_of(field)
        parts = path if path[0] in drafts.LINKS or len(path) == 1 else path[1:]
        label = " ".join(str(p + 1) if isinstance(p, int) else p for p in parts if p not in _SILENT)
        is_formula = cause == NEEDED and path[0] in ("model", "design")
        listed.append((field, label, "needs a formula" if is_formula else cause))
    return listed


def _option(value: Any) -> str:
    """A target keeps the unit in which it was stated."""
    is_stated = isinstance(value, str) or unit_of(value)
    return cells.show(value, ("analysis", "allowable")) if is_stated else f"{value:.10g}"


def _longest(draft: drafts.Draft) -> dict[str, int]:
    """The most letters in a name and in a unit, which set the widths of their columns."""
    items = [item for table in drafts.named(draft).values() for item in table.items()]
    labels = [*draft["model"].get("require", ()), *(name for name, _ in items)]
    units = [str(x.get("unit", "")) for _, x in items if isinstance(x, dict)]
    return {"name": max(map(len, labels), default=0), "unit": max(map(len, units), default=0)}


def _size(draft: drafts.Draft) -> int:
    return max(map(len, drafts.named(draft).values()))


def _also(keys: Iterable[str], table: Mapping[str, Any], *but: str) -> list[str]:
    """`keys`, then any others that the table has, so that even a misspelt one can be cleared."""
    return [key for key in dict.fromkeys([*keys, *table]) if key not in but]


_HELPERS = {
    "words": words,
    "kinds": kinds,
    "families": list(FAMILIES),
    "forms": forms,
    "badges": badges,
    "shapes": list(SHAPES),
    "also": _also,
    "needed": NEEDED,
    "few": FEW,
}

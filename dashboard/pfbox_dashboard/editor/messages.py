"""The edits that a browser may ask for."""

from pydantic import Field

from pfbox import InputError
from pfbox.validation import Table, Whole
from pfbox_dashboard.editor import changes
from pfbox_dashboard.editor.draft import path_of
from pfbox_dashboard.editor.editor import Editor


class Message(Table):
    """What was done to which field. With `names`, it is done to that key of each such input."""

    action: str
    field: str = ""
    value: str = ""
    names: tuple[str, ...] = Field((), max_length=10_000)
    number: Whole = 0  # counts the edits of one browser tab


def perform(editor: Editor, message: Message) -> str | None:
    """Make the edit. If it adds something, return that thing's field."""
    editor.received = max(editor.received, message.number)
    if not message.names:
        return _one(editor, message.action, message.field, message.value)
    key = "".join(f".{part}" for part in message.field.split(".")[2:])
    with editor.changing(message.field):
        for name in message.names:
            _one(editor, message.action, f"inputs.{name}{key}", message.value)
    return None


def _one(editor: Editor, action: str, field: str, value: str) -> str | None:
    name = field.rpartition(".")[2]
    match action:
        case "edit":
            editor.edit(field, value)
        case "add":
            return editor.add(value)
        case "remove":
            editor.remove(field)
        case "rename" if field.startswith("model.require."):
            with editor.changing() as draft:
                changes.rename_requirement(draft, path_of(field), value.strip())
        case "drawing":  # what was typed as a parameter of this input is from a drawing
            with editor.step():
                editor.retype(name, "nominal")
                editor.edit(f"inputs.{name}.nominal", value)
        case "rename":
            editor.rename(name, value)
        case "retype":
            editor.retype(name, value)
        case "reform":
            kind, *form = value.split(" ")
            editor.retype(name, kind, form)
        case _ if action.startswith("family "):
            editor.choose_family(name, action.removeprefix("family "), value == "true")
        case "measure":
            editor.choose_measure(field, value)
        case "model":
            editor.choose_model(value)
        case _:
            raise InputError("action", f"'{action[:60]}' is not an edit")
    return None

"""The scene that a lesson's `set` and `action` make of a study."""

from collections.abc import Mapping
from typing import Any

from pfbox import InputError
from pfbox.errors import suggest
from pfbox.study.files import example
from pfbox.study.input_table import DRAWING, KINDS, NUMBERS
from pfbox_dashboard.editor.kinds import LIMITS, OTHERS
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.model.settings import DISPLAY, SETTINGS

_EDITS = ("inputs", "constants", "inspection")
_CONTROLS = ("example", *_EDITS, *SETTINGS, *DISPLAY)


def scene_of(study: dict[str, Any] | None, layers: list[dict[str, Any]], field: str) -> Scene:
    """The controls of each layer over those before it. "default" takes an option away."""
    controls = {key: value for layer in layers for key, value in layer.items()}
    if unknown := [key for key in controls if key not in _CONTROLS]:
        raise InputError(
            f"{field}.{unknown[0][:60]}", f"unknown key. {suggest(unknown[0], _CONTROLS)}"
        )
    given = {key: value for key, value in controls.items() if value != "default"}
    scene = {key: given[key] for key in ("example", *DISPLAY) if key in given}
    scene["options"] = {key: given[key] for key in SETTINGS if key in given}
    if "example" in scene:
        edits = given.keys() & _EDITS
        study = example(str(scene["example"])).to_dict() if edits else None
    for layer in layers:
        if "inputs" in layer and study is not None:
            study = study | {"inputs": _changed(study.get("inputs"), layer["inputs"], field)}
        if "constants" in layer and study is not None:
            constants = _revalued(study.get("constants"), layer["constants"], field)
            study = study | {"constants": constants}
        if "inspection" in layer and study is not None:
            study = study | {"inspection": _planned(study, layer["inspection"], field)}
    return Scene.read(scene | {"study": study}, field)


def _changed(inputs: Any, changes: Any, field: str) -> dict[str, Any]:
    try:
        return inputs | {n: _kept(inputs, n, keys) | keys for n, keys in changes.items()}
    except (AttributeError, KeyError, TypeError):
        cause = "must give keys of the study's inputs, such as inputs.R.mean = [190, 210]"
        raise InputError(f"{field}.inputs", cause) from None


def _revalued(constants: Any, values: Any, field: str) -> dict[str, Any]:
    """A constant keeps its unit and its description."""
    try:
        return constants | {
            name: constants[name] | {"value": x} if isinstance(constants[name], dict) else x
            for name, x in values.items()
        }
    except (AttributeError, KeyError, TypeError):
        cause = "must give values to the study's constants, such as constants.area = 450"
        raise InputError(f"{field}.constants", cause) from None


def _planned(study: Mapping[str, Any], keys: Any, field: str) -> dict[str, Any]:
    try:
        return study["inspection"] | keys
    except (KeyError, TypeError):
        cause = "must give keys of the study's [inspection], such as inspection.times = [20, 35]"
        raise InputError(f"{field}.inspection", cause) from None


def _kept(inputs: Any, name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """What stays of an input. Keys that name another kind of input start it afresh."""
    if "nominal" not in inputs.get(name, {}):
        return {} if keys.keys() & {*KINDS, "nominal"} else inputs[name]
    # With a nominal, dist alone is only its shape.
    parameters = keys.keys() & NUMBERS - {*DRAWING, "truncate", "epsilon_factor"}
    if keys.keys() & set(OTHERS) or ("dist" in keys and parameters):
        return {}
    replaced = LIMITS if "tolerance" in keys else LIMITS[:1] if keys.keys() & set(LIMITS) else ()
    return {key: value for key, value in inputs[name].items() if key not in replaced}

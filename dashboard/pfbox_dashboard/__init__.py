"""The pfbox dashboard. The names here are for notebooks and scripts; the rest is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfbox_dashboard.editor.editor import Editor
    from pfbox_dashboard.export.report import report
    from pfbox_dashboard.plots.gallery import pictures
    from pfbox_dashboard.runtime.live import LivePlot
    from pfbox_dashboard.state import State

__all__ = ["Editor", "LivePlot", "State", "pictures", "report"]

# Imported on first use, because Panel and HoloViews take seconds to load.
_MODULES = {
    "Editor": "editor.editor",
    "LivePlot": "runtime.live",
    "State": "state",
    "pictures": "plots.gallery",
    "report": "export.report",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

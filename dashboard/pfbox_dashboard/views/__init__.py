"""The views, one module each. A view only wires widgets to the state.

A view is named in `model.settings.VIEWS`, and its module has:

- `TITLE`, the word on its tab, and `ABOUT`, a sentence that explains it;
- `build(state)`, which returns a Panel object and is called on the first visit;
- optionally `CONTROLS = True`, to keep the controls beside it;
- optionally `applies(study)`, if only some studies have this view.
"""

from functools import cache
from importlib import import_module
from types import ModuleType

from pfbox.study.study import Study
from pfbox_dashboard.model.settings import VIEWS


@cache
def modules() -> dict[str, ModuleType]:
    return {name: import_module(f"{__name__}.{name}") for name in VIEWS}


def offered(study: Study) -> list[str]:
    """The names of the views that this study has."""
    return [
        name
        for name, module in modules().items()
        if not hasattr(module, "applies") or module.applies(study)
    ]

"""HTML from the templates, in which every value is escaped unless it is marked as markup."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pfbox_dashboard"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values)


@cache
def asset(name: str) -> str:
    """The text of a file in static/."""
    return (files("pfbox_dashboard") / "static" / name).read_text(encoding="utf-8")

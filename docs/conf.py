"""Sphinx settings for `make docs`.

The pages hold no directive, so that they read well as plain Markdown. The menu and the API
entries are added here, and formulas become MathML, which needs no script and no network.
"""

import dataclasses
import inspect
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import pfbox
import pfbox_dashboard

API_PAGE = "reference/api"
API_TEXT = (Path(__file__).parent / f"{API_PAGE}.md").read_text(encoding="utf-8")

project = html_title = "pfbox"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
default_role = "literal"  # `name` in a docstring is code, as it is in Markdown
highlight_language = "text"
smartquotes_action = "D"  # dashes only: a quoted value must keep its straight quotes
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types, in a form that is easier to read
maximum_signature_line_length = 200
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # allows "lower, upper : Bound"
napoleon_use_rtype = False
html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = False
html_show_search_summary = False  # a page opened from disk may not fetch the others


def menu(index: str) -> str:
    """One hidden table of contents for each part of the index, from the links under it."""
    trees = []
    for part in index.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"\]\(([\w/-]+)\.md\)", part))
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{pages}\n```")
    return "\n\n".join(trees)


def api_entries() -> str:
    """An entry for every name that the two packages export."""
    sections = []
    for package in (pfbox, pfbox_dashboard):
        members = {name: getattr(package, name) for name in package.__all__}
        for kind, title, belongs in (
            ("function", "Functions", inspect.isfunction),
            ("class", "Classes", inspect.isclass),
        ):
            entries = [
                f".. auto{kind}:: {package.__name__}.{name}\n{_methods(member)}\n"
                for name, member in members.items()
                if belongs(member)
            ]
            heading = f"## {title} of `{package.__name__}`"
            sections.append(f"{heading}\n\n```{{eval-rst}}\n{''.join(entries)}```")
    return "\n\n".join(sections)


def _methods(member: Any) -> str:
    """The promised methods: those in the class's docstring, or beside it on the API page."""
    if not inspect.isclass(member):
        return ""
    beside = [line for line in API_TEXT.splitlines() if f"`{member.__name__}" in line]
    named = {"to_dict", *re.findall(r"`(?:\w+\.)?([a-z]\w*)", f"{member.__doc__} {beside}")}
    return "".join(
        f"\n   .. automethod:: {name}\n"
        for name, method in inspect.getmembers(member, inspect.isroutine)
        if name in named and getattr(method, "__module__", "").startswith("pfbox")
        if callable(method)  # from Python 3.13, a cached property gets this far
    )


def complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += "\n" + menu(source[0])
    elif page == API_PAGE:
        source[0] += "\n" + api_entries()


def hide_constructor(app: Sphinx, kind: str, name: str, member: Any, *_: Any) -> Any:
    """Results are made by pfbox, so their constructors are no part of the interface."""
    return ("", None) if kind == "class" and dataclasses.is_dataclass(member) else None


def write_formula(translator: HTML5Translator, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if block else "inline")
    translator.body.append(f'<div class="formula">{formula}</div>' if block else formula)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-signature", hide_constructor)

"""TeX as MathML, which browsers typeset by themselves. Nothing else can come out of it."""

import re
from html import unescape
from itertools import pairwise
from xml.etree.ElementTree import Element

from markupsafe import Markup, escape

from pfbox import InputError

_TAGS = {
    *("math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "mstyle", "mfrac", "msqrt", "mroot"),
    *("msub", "msup", "msubsup", "munder", "mover", "munderover", "mtable", "mtr", "mtd"),
}
_ATTRIBUTES = {"mathvariant", "stretchy", "fence", "form", "accent", "width", "linethickness"}
_MACRO = re.compile(r"\\((re)?new|def|Declare)")  # one could expand without end


def typeset(tex: str, field: str) -> Markup:
    from latex2mathml.converter import convert_to_element  # it reads a long table of symbols

    try:
        if _MACRO.search(tex):
            raise ValueError("macros are not offered")
        return _written(convert_to_element(tex))
    except Exception as error:  # its faults have no common class, and most have no words
        cause = str(error) if type(error) is ValueError else "look at its braces, _ and ^"
        raise InputError(field, f"the formula ${tex[:60]}$ cannot be typeset: {cause}") from None


def _written(element: Element) -> Markup:
    tag, text = element.tag, unescape(element.text or "")
    if tag not in _TAGS:
        raise ValueError("it is more than a plain formula")
    if re.fullmatch(r"\\[A-Za-z]+", text):
        raise ValueError(f"{text[:30]} is unknown")
    given = {key: value for key, value in element.attrib.items() if key in _ATTRIBUTES}
    if tag == "mi" and len(text) == 1:  # or a machine with no font for mathematics shows a box
        given |= {"mathvariant": "normal"}
        if "mathvariant" not in element.attrib and not "Α" <= text <= "Ω":
            given["class"] = "variable"
    for left, sign in pairwise(element):
        if unescape(f"{left.text}{sign.text}") == "(−":  # a sign, and no subtraction
            sign.set("form", "prefix")
    attributes = Markup().join(Markup(' {}="{}"').format(*pair) for pair in given.items())
    inside = escape(text) + Markup().join(map(_written, element))
    return Markup("<{0}{1}>{2}</{0}>").format(tag, attributes, inside)

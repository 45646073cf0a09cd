"""A drawing's notation that is also valid arithmetic, and would be read as the wrong number."""

import re

from pfbox.errors import InputError

_NUMBER = r"[0-9.]{1,30}(?:[eE][-+]?[0-9]{1,3})?"
_TOLERANCE = re.compile(
    "|".join(
        (
            r"±|\+ ?/? ?-|-/?\+",  # 50 +-0.1
            rf"(?<![0-9.][eE])[-+] ?{_NUMBER} ?/ ?[-+]",  # 50 +0.1/-0.05
            rf" [-+]{_NUMBER} ?(?:/ ?|[-+]){_NUMBER}$",  # d +0.2/0.1, and d +0.1 -0.05
            rf"^{_NUMBER} ?[-+] ?[0-9]*\.[0-9]+ ?/ ?{_NUMBER}$",  # 50+0.2/0.1
            rf"(?:^| )0 ?/ ?[-+]{_NUMBER}$",  # 0/-0.12
            r"^([1-9][0-9]*)\.[0-9]+ ?/ ?\1\.[0-9]+$",  # 50.35/50.25
        )
    )
)
_SUM = re.compile(rf"[-+]?{_NUMBER}(?: ?[-+] ?{_NUMBER}){{1,2}}")
_PLUS_MINUS = re.compile(rf"±|\+/?- ?{_NUMBER}$")
_BRACKETS = "If it is arithmetic, add brackets, as in a + (-b) or a + (1/2)"


def refuse_notation(text: str, field: str) -> None:
    """For a formula that stands where a number is expected."""
    text = _plain(text)
    if _TOLERANCE.search(text):
        raise InputError(
            field,
            f"{text[:60]!r} looks like a tolerance. Give the input a nominal with a tolerance, or "
            f"with plus and minus; a range of values is [low, high]. {_BRACKETS}",
        )
    if _SUM.fullmatch(text):
        raise InputError(
            field,
            f"{text[:60]!r} could be a range, a tolerance or a sum. Write [low, high], or a "
            "nominal with plus and minus, or the one number",
        )


def refuse_plus_minus(text: str, field: str) -> None:
    """For the limit of a requirement."""
    if _PLUS_MINUS.search(text := _plain(text)):
        cause = "looks like a tolerance; write both limits, as in 4.9 <= x <= 5.1"
        raise InputError(field, f"{text[:60]!r} {cause}")


def _plain(text: str) -> str:
    return " ".join(text.replace("−", "-").replace("–", "-").split())

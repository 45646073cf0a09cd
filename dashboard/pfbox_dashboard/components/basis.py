"""What a verdict rests on, in the same words wherever it is shown."""

from html import escape

from pfbox import Result
from pfbox.bounds.result import BASES
from pfbox.enclosure.result import Enclosure
from pfbox_dashboard.plots import theme

WORDS = {"proved": "proved", "enclosed": "enclosed", "searched": "only searched"}


def basis_of(result: Result) -> str | None:
    """None where there is no verdict to rest on anything."""
    return None if result.verdict == "unclear" else result.verdict_basis


def limits(enclosure: Enclosure) -> str:
    """The enclosure as a sentence."""
    if not enclosure.high:
        return "Nothing that the inputs allow can fail (proved)."
    low, high = theme.outwards(enclosure.low, enclosure.high)
    return f"Every pF that the inputs allow lies between {low} and {high} ({enclosure.level()})."


def tag(basis: str, explanation: str) -> str:
    """HTML for the basis in a word or two, which explains itself."""
    return (
        f'<span class="basis {basis}" tabindex="0" data-tip="{escape(explanation)}">'
        f"{WORDS[basis]}</span>"
    )


def verdict_tag(result: Result) -> str:
    """The `tag` of an exact result's verdict, or nothing."""
    if (basis := basis_of(result)) is None:
        return ""
    return tag(basis, BASES[basis] + (f"\n{limits(result.enclosure)}" if result.enclosure else ""))

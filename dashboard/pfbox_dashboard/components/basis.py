"""What a verdict rests on, in the same words wherever it is shown."""

from collections.abc import Sequence
from html import escape

from markupsafe import Markup

from pfbox import Result
from pfbox.analyses.crossing import Supported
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


def with_verdict(words: str, result: Result) -> Markup:
    """A sentence, then the verdict of an exact result and what that rests on."""
    verdict = Markup('<span class="verdict"><b class="{0}">{0}</b></span>').format(result.verdict)
    return Markup("{} {} {}").format(words, verdict, Markup(verdict_tag(result)))


def with_weakest(words: str, answers: Sequence[Supported]) -> Markup:
    """A sentence about several answers rests on no more than the weakest of them."""
    weakest = max(reversed(answers), key=lambda answer: answer.verdict_basis == "searched")
    return Markup("{} {}").format(words, Markup(tag(weakest.verdict_basis, weakest.basis_note())))

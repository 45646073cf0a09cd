"""What the words in a table mean: statuses, and the headings of columns.

The patterns are matched against `plain` text, in English, German and French.
"""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


class Side(Enum):
    """Where a measurement lies, as seen from the value that is written."""

    AT = "a failure or exact value"
    ABOVE = "a survivor"
    BELOW = "a value below a limit"


class Word(Enum):
    """What a cell in a column of statuses says."""

    FAILED = auto()
    EXACT = auto()
    SURVIVED = auto()
    CENSORED = auto()  # on a side that it does not name
    RUNNING = auto()  # a survivor beside "failed", but an ordinary word elsewhere
    PASSED = auto()  # a survivor, or a part within its tolerance
    UNDETECTED = auto()
    YES = auto()
    NO = auto()


class Heading(Enum):
    """What a column's name says that it holds."""

    FAILED = auto()
    SURVIVED = auto()
    CENSORED = auto()
    UNDETECTED = auto()
    DETECTED = auto()
    CENSOR = auto()  # censoring, in a code that differs between programs
    QUALIFIER = auto()
    STATUS = auto()
    MODE = auto()  # how each failed, so that an empty cell may be a survivor
    COUNT = auto()
    FREQUENCY = auto()  # a count, a share or hertz
    NUMBER = auto()  # a count or a serial number
    SHARE = auto()
    CUMULATIVE = auto()
    LABEL = auto()  # neither a measurement nor anything about one


STATUS_HEADINGS = frozenset(
    {Heading.FAILED, Heading.SURVIVED, Heading.CENSORED, Heading.UNDETECTED, Heading.DETECTED}
    | {Heading.CENSOR, Heading.QUALIFIER, Heading.STATUS}
)

_FAILED = (
    "fail(ed|ures?|s)?|fractured?|broken?|ruptured?|dead|died|deaths?|events?|"
    "ausf(a|ae)lle?|ausgefallen|bruch|gebrochen|defaillan(ces?|ts?)|pannes?|rompue?s?"
)
_SURVIVED = (
    "susp(en[a-z]+)?|right ?censored|run ?outs?|surviv(ed|ors?|ants?|al)|"
    "still (running|working|in service)|un(failed|broken)|not? (fail(ed|ure)|broken|break)|"
    "did not (fail|break)|dnf|durchl(a|ae)ufer|(u|ue)berlebt|kein (bruch|ausfall)|"
    "nicht ausgefallen|non rompue?s?"
)
_RUNNING = (
    "running|working|operating|operational|in service|active|alive|intact|intakt|in betrieb|"
    "en service|en marche"
)
_LIMIT = "l?lo[dq]|m?dl|rl|pql|(detection|reporting|quanti[a-z]*) limit"
_CENSORED = "censored|zensiert|censur[ea][a-z]*"
_UNDETECTED = (
    "non ?detects?|not detected|undetected|left ?censored|bdl|bql|blo?q|"
    f"(<|below|unter) ?(the )?({_LIMIT}|l[dq]|n?w?g|bg|limit)|nicht nachweisbar"
)
_COUNT = "counts?|tally|occurrences|qty|quantity|quantite|anzahl|stuckzahl|effectifs?|nombre"
_FREQUENCY = "freq(uency|uencies|uences?)?|h(a|ae)ufigkeit(en)?"
_SHARE = "%|percent(age)?|pct|share|proportion|fraction|probability|anteil|prozent|pourcentage"
_HOW_MANY = "(number|no|num|n|nb|nombre|anzahl|count|qty|#)( of| de| d| der)?"
_THINGS = (
    "obs(ervations)?|units|items|parts|pieces|specimens|samples|measurements|readings|values|"
    "cases|occurrences|tests|records|teile|proben"
)
_WORDS = {
    Word.FAILED: f"f|{_FAILED}|nok|n ?i ?o|not ok",
    Word.EXACT: "=|j|exact|uncensored|not censored|observed|complete|interval( censored)?|"
    "detect(ed)?",
    Word.SURVIVED: rf"s|ro|rc|\+|>|>=|{_SURVIVED}",
    Word.CENSORED: f"c|cens|{_CENSORED}",
    Word.RUNNING: f"{_RUNNING}|removed|withdrawn|right",
    Word.PASSED: "pass(ed)?|p|ok|good|i ?o|bestanden|conforme",
    Word.UNDETECTED: f"uj?|n ?[dn]|lc|<|<=|{_UNDETECTED}",
    Word.YES: r"1|y|yes|t|true|x|\*|ja|wahr|oui|vrai",
    Word.NO: "0|n|no|false|nein|falsch|non|faux",
}
_FLAG = "(is |has )?({})( flag| indicator| observed| y n| yes no| 0 1| 1 0)?"
# "No failure" denies one, and "No. failure" counts them, so neither says which entry is which.
_DENIED = "no (fail(ure)?|fracture|rupture|event|break|death|run ?out|suspension)( .*)?"
_NOT_DENIED = f"(?!{_DENIED}$)"
_HEADINGS = {
    Heading.COUNT: f"{_COUNT}|{_HOW_MANY} (in (state|group)|{_THINGS})",
    Heading.FAILED: _NOT_DENIED
    + _FLAG.format(f"({_HOW_MANY} )?({_FAILED})( count)?|uncensored|observed"),
    Heading.SURVIVED: _NOT_DENIED
    + _FLAG.format(f"({_HOW_MANY} )?({_SURVIVED})( count| times?| hours| data)?"),
    Heading.CENSORED: _FLAG.format(
        f"({_HOW_MANY} )?({_CENSORED})( count| times?| hours| data)?|n censor"
    ),
    Heading.UNDETECTED: _FLAG.format(f"nd|{_UNDETECTED}"),
    Heading.DETECTED: _FLAG.format("detect(ed)?"),
    Heading.CENSOR: r"(.* )?(cen|cens|cnsr|censor(ing|ship|ed)?|zensierung|zensur)( .*)?",
    Heading.QUALIFIER: "(.* )?(qual(ifiers?)?|q|flags?|remark code|operator sign|sign)",
    Heading.MODE: "(fail(ure)?|fracture) (mode|cause|type|location|code)|cause of failure|"
    "(fail(ure|ed)?|claim|return) (date|on)|date (of )?(failure|failed|claim|return(ed)?)|"
    "ausfall(art|ursache|datum)|(mode|date) de (defaillance|panne)",
    Heading.STATUS: "(.* )?(f?u?status|state|statut|etat|zustand|outcome|result|ergebnis|resultat|"
    f"delta|event type|f (or )?s|s (or )?f)|{_DENIED}|"
    f"(is )?({_RUNNING}|pass(ed)?)|.*({_FAILED}|pass) (or )?({_SURVIVED}|{_CENSORED}|not|fail).*",
    Heading.CUMULATIVE: f"(cum|kum)[a-z]* ?({_COUNT}|{_FREQUENCY}|{_SHARE}|{_FAILED}|n|number)?"
    f"( %)?|({_COUNT}|{_FREQUENCY}|%) cum[a-z]*|summenh[a-z]*|cdf|(%|percent) (passing|finer)",
    Heading.SHARE: f"({_SHARE})( of (total|time))?|rel[a-z]* ({_FREQUENCY})|({_FREQUENCY}) rel.*|"
    f"({_COUNT}|{_FREQUENCY})( in)? ({_SHARE})",
    Heading.FREQUENCY: f"(abs[a-z]* |observed )?({_FREQUENCY})",
    Heading.NUMBER: f"n|f|no|nr|nb|num|number|#|weights?|wt|{_THINGS}|{_HOW_MANY} of .*|.* counts?",
    Heading.LABEL: "(.* )?(id|no|nr|number|index|serial|specimen|sample|unit|item|part|test|run|"
    "trial|row|batch|lot|probe|charge|mdl|lod|loq|rl|dl|"
    "(detection|reporting) limit|mid ?point)|i|day|year",
}
_CENSORING = re.compile(rf"(?<!\w)({_SURVIVED}|{_CENSORED}|{_UNDETECTED})\b")
_LIFE = re.compile(  # "28 days" is a specimen's age at its test
    r"(?<!\d )\b(hours?|hrs?|times?|tt?b?f|nf|life(time)?s?|lives|cycles?|days|weeks|months|years|"
    r"minutes|age|km|miles|mileage|duration|revolutions|futime|[a-z]*(stunden|zeit|dauer|zyklen)|"
    r"lastspiel[a-z]*|lastwechsel|schwingspiel[a-z]*|tage|heures|temps|duree|jours|failures?)\b"
    r"(?! (load|stress|strain|pressure|force|strength))"
)
# Enough for a warning: symbols, and lives in languages whose statuses are not known.
_PERHAPS_LIFE = re.compile(
    r"^[tn]$|\b([tc]s[no]|odometer|horas|tiempo|tempo|ciclos|dias|vida|ore|cicli|giorni|durata|uren|"
    r"tijd|levensduur|tim(mar|er)|tid|cykl[a-z]*|czas|godzin[a-z]*|hodin[a-z]*|aika|tunnit|saat)\b|"
    r"[\u0400-\u1fff\u3040-\ud7ff]"  # or any heading in a script other than Latin and Greek
)
_CONDITION = re.compile(
    r"\b(sex|gender|side|size|coat(ed|ing)|colou?r|material|alloy|grade|supplier|vendor|make|model|"
    r"manufacturer|operator|shift|line|machine|rig|lab|site|plant|region|group|subset|treatment|"
    r"orientation|direction|position|design|variant|werkstoff|maschine|materiau)\b"
)
_RESULT = re.compile(r"\b(result|value|conc(entration)?|messwert|valeur)\b")
_ENDS = (
    ("from", "to"),
    ("lower", "upper"),
    ("von", "bis"),
    ("untergrenze", "obergrenze"),
    ("de", "a"),
)
_LOOSE_ENDS = (("start", "end"), ("left", "right"), ("low", "high"), ("min", "max"))


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation. A whole number loses its ".0"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.strip()[:200]).casefold()
    text = unicodedata.normalize("NFKD", text.replace("≥", ">=").replace("≤", "<="))
    text = re.sub(r"[\u0300-\u036f]|(?<=\d)[.,]0+$", "", text)
    return " ".join(re.findall(r"-\d+|[^\W_]+|[<>=]+|[+*%#]", text))


def word(text: str) -> Word | None:
    text = plain(text)
    return next((kind for kind, pattern in _WORDS.items() if re.fullmatch(pattern, text)), None)


def is_abbreviation(text: str) -> bool:
    """Whether it is as short as S or ND, which may stand for anything."""
    return bool(re.fullmatch(r"[a-z] ?[a-z]?|\+", plain(text)))


def censoring_in(text: str) -> Word | None:
    """What a remark such as "run-out at 10 million" says of censoring."""
    found = _CENSORING.search(plain(text))
    return word(found[0]) if found else None


def speaks_of_censoring(title: str) -> bool:
    """As "Suspended units" does, and "Suspended solids" or "Suspension springs" does not."""
    noun = r"susp[a-z]* (?!(units?|items?|times?|tests?|data|hours|at|after|are|in|below)\b)[a-z]"
    return censoring_in(re.sub(noun, "", plain(title))) is not None


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading | None:
    name = plain(name)
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), None)


def is_life(name: str, unit: str) -> bool:
    """Whether a column holds times, cycles or distances, which are what a test cuts short."""
    return "/" not in unit and (unit == "h" or bool(_LIFE.search(plain(f"{name} {unit}"))))


def may_be_life(name: str) -> bool:
    return bool(_PERHAPS_LIFE.search(plain(name)))


def is_condition(name: str) -> bool:
    """Whether a column says what was tested, or where, rather than how the test ended."""
    return bool(_CONDITION.search(plain(name)))


def is_detection_limit(name: str) -> bool:
    return bool(re.search(rf"\b({_LIMIT}|nwg|(nachweis|bestimmungs)grenze)\b", plain(name)))


def is_invalid(text: str) -> bool:
    pattern = "invalid[a-z]*|not valid|void|discarded|excluded?|outlier|ung(u|ue)ltig"
    return bool(re.fullmatch(pattern, plain(text)))


def holds_units(name: str) -> bool:
    return bool(re.search(r"\b(units?|uom|einheit|unite|unidad)\b", plain(name)))


def is_unit(text: str) -> bool:
    """Whether it is plainly a unit of measure, where "unit" might also mean a machine."""
    symbols = r"[mkcμunMG]?(m|g|s|Pa)|[kM]N|[kp]si|lbf?|ft|in|mph|kn|kts?|pp[mbt]|%|°[CF]|h|min|mi"
    return bool(
        re.fullmatch(rf"{symbols}|[^\W\d]{{1,4}}/[^\W\d]{{1,3}}\d?|hours|days|cycles", text)
    )


def is_entry_age(name: str) -> bool:
    return bool(re.search(r"\b(entry|left trunc[a-z]*|truncation|eintrittsalter)\b", plain(name)))


def is_inspection(name: str) -> bool:
    return bool(re.search(r"inspect|read ?out|inspektion", plain(name)))


def is_result(name: str) -> bool:
    """Whether a column holds what a laboratory's qualifier refers to."""
    return bool(_RESULT.search(plain(name)))


def is_date(name: str) -> bool:
    return bool(re.search(r"date|datum|time|zeit|month|week|hour", plain(name)))


def is_class_limit(name: str) -> bool:
    return bool(
        re.search(r"\b(bin|lower|upper|up to|[a-z]*grenze)\b|^(from|to|von|bis)$", plain(name))
    )


def is_last_inspection(name: str) -> bool:
    """Weibull++ heads the start of an interval so, and its end "State End Time"."""
    return "last inspected" in plain(name)


def are_ends(first: str, second: str, loosely: bool) -> bool:
    """Whether two columns are named as the ends of intervals.

    `loosely`, so are "low" and "high", or "lower yield" and "upper yield".
    """
    first, second = f" {plain(first)} ", f" {plain(second)} "
    if is_last_inspection(first):
        return "end time" in second
    if re.search(" last (good|ok|pass)", first) and re.search(" first (bad|fail)", second):
        return True
    if loosely:
        return any(f" {a} " in first and f" {b} " in second for a, b in _ENDS + _LOOSE_ENDS)
    return tuple(re.sub(" (bound|limit|end) ", " ", x).strip() for x in (first, second)) in _ENDS

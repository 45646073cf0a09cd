"""From the text of a study file to its tables, forgiving what editors and pasting do to it."""

import logging
import re
import tomllib
from typing import Any

from pfbox.data.text import check_size, decode
from pfbox.errors import InputError

MAX_BYTES = 1_000_000
_FIELD = "study file"
_MAX_DEPTH = 20
# Every alternative matches without backtracking, so the scan takes linear time.
STRING = (
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}'''
    r"""|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
)
_TOKEN = re.compile(
    rf"""(?P<kept>{STRING}|\#[^\n]*+|["'][^\n]*+)"""
    r"""|[“”„](?P<double>[^“”„"\n]*+)[“”"]|[‘’‚](?P<single>[^‘’‚'\n]*+)[‘’']"""
    r"""|[^"'#“”„‘’‚]++|.""",
    re.DOTALL,
)
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‒‐‑", "-") | dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
)
_POWER = re.compile(r"(?<=\d) ?[×x*·] ?10(?:\^([+-]?\d+)|([⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))")
_LOWERED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_GREEK_TABLE = re.compile(r"^([ \t]*\[inputs\.)(?=\w*?[^\x00-\x7f])(\w++)(?=\])", re.MULTILINE)
_GREEK_KEY = re.compile(r"^([ \t]*+)(?=\w*?[^\x00-\x7f])(\w++)(?=[ \t]*=)", re.MULTILINE)
_HINTS = (
    (r"=[^\"'\[]*\d,\d|=\s*\[[^\"']*(;|,0\d)", "write decimals with a point: 1.5, or [1.5, 2.5]"),
    (r"=[^\"']*\d[ '’]\d", "write a number without spaces, and a comma between two numbers"),
    (r"=[^\"']*\d ?%", "write a percentage as a fraction: 0.05 for 5 %"),
    (r"=[^\"']*((?<!\d)\.\d|\d\.(?!\d))", "a decimal point needs a digit on both sides: 0.5"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*[-+\d.eE]+ *[^\W\d]+\s*$", 'a number takes no unit; put it in unit = "..."'),
    (r'=\s*"[^"]*\\', "write a path with / or between single quotes"),
    (r'=\s*"[^"]*$', "the quotation mark is not closed"),
    (r"=\s*[^\W\d]", "put text and formulas between quotation marks"),
    (r"^\s*\w+\s*:", "write key = value"),
)


def read_tables(content: str | bytes) -> dict[str, Any]:
    return read_source(content)[0]


def read_source(content: str | bytes) -> tuple[dict[str, Any], str]:
    """The tables, and the text as the valid TOML that they were read from."""
    check_size(content, MAX_BYTES, _FIELD)
    text, warning = decode(content, _FIELD)
    text, structure = _repaired(text)
    _check_nesting(structure)
    try:
        tables = tomllib.loads(text)
    except ValueError as error:
        raise InputError(_FIELD, _explained(str(error), text)) from None
    if warning:
        logging.getLogger("pfbox").warning("Warning: %s", warning)
    return tables, text


def _repaired(text: str) -> tuple[str, str]:
    """The text with plain signs outside its strings, and the same without strings or comments."""
    parts, structure = [], []
    for token in _TOKEN.finditer(text):
        part = token[0]
        if token.lastgroup in ("double", "single"):
            part = '"' + token[token.lastgroup].replace("\\", "\\\\").replace('"', '\\"') + '"'
        elif token.lastgroup is None and not part.isascii():
            part = _POWER.sub(_exponent, part.translate(_PLAIN))
            # TOML wants quotes round a name such as σ_y.
            part = _GREEK_KEY.sub(r'\1"\2"', _GREEK_TABLE.sub(r'\1"\2"', part))
        parts.append(part)
        structure.append("'" if token.lastgroup else part)
    return "".join(parts), "".join(structure)


def _exponent(power: re.Match[str]) -> str:
    return "e" + (power[1] or power[2].translate(_LOWERED))


def _check_nesting(structure: str) -> None:
    """Refuse what would cost the parser quadratic time or its stack."""
    depth = dots = 0
    for mark in re.findall(r"[][{}.,=\n]", structure):
        depth = max(0, depth + (mark in "[{") - (mark in "]}"))
        dots = dots + 1 if mark == "." else 0
        if max(depth, dots) > _MAX_DEPTH:
            raise InputError(_FIELD, f"tables and lists are nested more than {_MAX_DEPTH} deep")
    if re.search(r"(?<![\w.])[\w]{2000}", structure):
        raise InputError(_FIELD, "holds a name or a number of more than 2,000 characters")


def _explained(message: str, text: str) -> str:
    where = re.search(r" \(at line (\d+), column \d+\)", message)
    if not where:
        return f"is not valid TOML: {message[:200]}"
    line = text.split("\n")[int(where[1]) - 1].strip()[:200]
    cause = message[: where.start()][:200]
    if re.search("overwrite|twice", cause):
        cause = "this key or table is given twice"
    else:
        cause = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), cause)
    return f"line {where[1]} is not valid TOML ({line[:60]}): {cause}"

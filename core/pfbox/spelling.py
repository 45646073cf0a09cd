"""Text for an output that lacks Greek letters and signs, such as a file or a pipe on Windows."""

import sys
import unicodedata

_SIGNS = dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("‘’‚′", "'") | dict.fromkeys("“”„", '"')
_SIGNS |= dict.fromkeys("≤≦⩽", "<=") | dict.fromkeys("≥≧⩾", ">=") | dict.fromkeys("·⋅", "*")
_SIGNS |= {"±": "+/-", "×": "x", "÷": "/", "≈": "~", "≠": "!=", "→": "->", "←": "<-", "∞": "inf"}
_SIGNS |= {"√": "sqrt", "°": "deg", "‰": "per mille", "€": "EUR", "£": "GBP", "§": "section "}
_SIGNS |= {"²": "^2", "³": "^3", "⁻": "^-", "µ": "u", "ß": "ss", "ø": "o", "Ø": "O", "⁄": "/"}


def spelled(text: str) -> str:
    """`text` as standard output can take it: β may become beta."""
    encoding = getattr(sys.stdout, "encoding", None)
    if text.isascii() or not isinstance(encoding, str) or _fits(text, encoding):
        return text
    text = text.replace("⁻²", "⁻2").replace("⁻³", "⁻3")
    return "".join(c if _fits(c, encoding) else in_ascii(c) for c in text)


def in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(c if c.isascii() else in_ascii(c) for c in parts)
    if (name := unicodedata.name(character, "")).startswith("GREEK") and "LETTER" in name:
        letter = name.split()[-1].lower().replace("lamda", "lambda")
        return letter.title() if "CAPITAL" in name else letter
    return "" if unicodedata.combining(character) else "?"


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True

"""The one place that turns a user's file into text."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from pfbox.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2000  # characters or bytes that tell text from binary, and UTF-16 from UTF-8
_STRAY = 0.04  # the share of control characters that a text may hold; binary has about 0.1
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u202a-\u202e]")
_ACCENTED = re.compile(".[\u0300-\u036f]{1,3}")  # as macOS stores é
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # round text copied from Markdown
# Bytes that are not UTF-8, as Python escapes them, and what they are in Windows-1252.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class Text(NamedTuple):
    """Text with plain line ends, and a warning if its encoding had to be guessed."""

    text: str
    warning: str | None = None


def read_bytes(path: str | Path, limit: int) -> bytes:
    """A file's content, without reading more than `limit` allows."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(str(path)[:200], f"cannot be read: {cause}") from None
    check_size(content, limit, str(path))
    return content


def check_size(content: str | bytes, limit: int, field: str) -> None:
    if isinstance(content, str) and len(content) <= limit:
        content = content.encode(errors="replace")
    if len(content) > limit:
        raise InputError(field, f"is larger than the limit of {limit / 1e6:g} MB")


def decode(content: str | bytes, field: str) -> Text:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252."""
    text, warning = Text(content) if isinstance(content, str) else _decoded(content, field)
    text = text.rstrip("\x1a\x00").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if len(_CONTROL.findall(text[:_SAMPLE])) > 2 + _STRAY * len(text[:_SAMPLE]):
        raise InputError(field, "is not a text file")
    # A stray control character stays visible, so that it cannot join two numbers into one.
    text = _FENCE.sub("", _CONTROL.sub("\ufffd", text))
    if not text.isascii():
        text = _ACCENTED.sub(lambda m: unicodedata.normalize("NFC", m[0]), _INVISIBLE.sub("", text))
    if not text.strip():
        raise InputError(field, "is empty")
    return Text(text, warning)


def _decoded(content: bytes, field: str) -> Text:
    if encoding := _wide_encoding(content):
        try:
            return Text(content.decode(encoding))
        except UnicodeDecodeError:
            raise InputError(
                field, f"starts as {encoding.upper()} text but is damaged; save it again as UTF-8"
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return Text(content.decode())
    except UnicodeDecodeError as error:
        # Digits and signs are the same in every code page, so only names can come out wrong.
        line = content.count(b"\n", 0, error.start) + 1
        return Text(
            content.decode(errors="surrogateescape").translate(_WINDOWS),
            f"The file is not UTF-8 (line {line}), so it was read as Windows-1252. "
            "If names or units look wrong, save it as UTF-8.",
        )


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside most characters.
    even, odd = content[0:_SAMPLE:2], content[1:_SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None

"""A scene as the fragment of an address: TOML, compressed, in base 64.

A browser never sends a fragment in a request, so no proxy limits it or logs the study.
"""

import base64
import zlib

from pfbox import InputError
from pfbox.study.statements import dumps
from pfbox.study.toml_text import MAX_BYTES, read_tables
from pfbox_dashboard.model.scene import Scene, is_private
from pfbox_dashboard.model.state import State

PREFIX = "#1="  # the version of this format
MAX_LENGTH = 32_000  # every current browser takes this many characters
SAFE_LENGTH = 2_000  # and mail and chat programs this many


def encode(state: State) -> str:
    if is_private(state.study) and not state.example:
        raise InputError(
            "", "This study's model is a file on this machine, and a link cannot carry it."
        )
    tables = Scene.of(state).tables()
    choices = [tables]
    # The file as it would be saved now, since the source still holds what has been changed.
    if tables.pop("source", "") and not is_private(state.study):
        rest = {key: value for key, value in tables.items() if key != "study"}
        choices.insert(0, rest | {"source": state.study.to_toml()})
    for choice in choices:
        text = dumps(choice).encode()
        fragment = PREFIX + base64.urlsafe_b64encode(zlib.compress(text, 9)).decode().rstrip("=")
        if len(fragment) <= MAX_LENGTH and len(text) <= MAX_BYTES:
            return fragment
    raise InputError("", "This study is too large for a link. Save it and send the file.")


def decode(fragment: str) -> Scene:
    if len(fragment) > MAX_LENGTH:
        raise InputError("link", f"is longer than the limit of {MAX_LENGTH:,} characters")
    damaged = InputError("link", "is cut short or damaged; ask for it again, or for the file")
    if not fragment.startswith(PREFIX):
        raise damaged
    unpacker = zlib.decompressobj()
    try:
        packed = base64.urlsafe_b64decode(fragment.removeprefix(PREFIX) + "==")
        text = unpacker.decompress(packed, MAX_BYTES + 1)
    except (ValueError, zlib.error):
        raise damaged from None
    if len(text) > MAX_BYTES:
        raise InputError("link", "holds more than the limit of 1 MB")
    if not unpacker.eof:
        raise damaged
    return Scene.read(read_tables(text), "link")

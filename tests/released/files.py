"""Where the things that release 0.1 stored are."""

import json
from pathlib import Path

STORED = Path(__file__).parent / "stored"
ROOT = Path(__file__).parents[2]


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text(encoding="utf-8"))

"""Small JSON files in which one start of quakefast leaves a note for the next."""

import json
from pathlib import Path
from typing import Any

from quakefast.storage.atomic import replacing


def remember(path: Path, value: Any) -> None:
    with replacing(path) as partial:
        partial.write_text(json.dumps(value), encoding="utf-8")


def recall(path: Path) -> dict[str, Any]:
    """Return nothing if the note is lost or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}

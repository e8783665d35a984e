"""The job that stands for several files in the job graph: see `planning/bundles.py`."""

from collections.abc import Sequence
from pathlib import Path

from quakefast.storage.atomic import replacing


def list_files(*, files: Sequence[Path], output: Path) -> dict[str, int]:
    with replacing(output) as partial:
        partial.write_text("".join(f"{file}\n" for file in files), encoding="utf-8")
    return {"files": len(files)}

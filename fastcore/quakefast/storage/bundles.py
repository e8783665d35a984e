"""A work file that stands for many others among a rule's inputs. The job is given the files that it lists.

Snakemake's cost goes with the number of inputs, and each search reads all earlier partitions: 400,000 inputs for ten
years of 27 channels.
"""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from quakefast.storage.atomic import replacing
from quakefast.storage.blocks import BlockWriter, describe

SUFFIX = ".bundle.qf"
FILES_A_BUNDLE = 12


def write_bundle(*, files: Sequence[Path], output: Path) -> dict[str, int]:
    listed = [os.path.relpath(file, output.parent) for file in files]
    with replacing(output) as partial, partial.open("wb") as file:
        BlockWriter(file).finish({"kind": "bundle", "version": 1, "arrays": {}, "meta": {"files": listed}})
    return {"files": len(files)}


def unbundled(files: Iterable[str]) -> list[str]:
    return [
        os.path.normpath(Path(file).parent / each) if file.endswith(SUFFIX) else file
        for file in files
        for each in (describe(Path(file))["meta"]["files"] if file.endswith(SUFFIX) else [file])
    ]

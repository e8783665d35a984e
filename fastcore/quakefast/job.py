"""Run one job of the workflow: `python -m quakefast.job STAGE --spec JSON --log FILE --NAME VALUE...`.

The spec holds what decides the result, and the options hold paths and resources. Together they are the keyword
arguments of the stage's function, and are converted to the types that it declares. The log ends with what the job cost.
"""

import dataclasses
import faulthandler
import gc
import json
import logging
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from quakefast.compute import processes, vector
from quakefast.errors import UserError, is_full_disk
from quakefast.running.locks import join_run
from quakefast.running.receipts import Receipt, seals, write_receipt
from quakefast.stages import STAGES

RESOURCES = "threads", "search_memory_mb", "sort_memory_mb"
# The words that start the last part of a log.
COST, FAILED = "cost", "failed:"
log = logging.getLogger("quakefast")


def main(stage: str, *words: str) -> int:
    # No result passes through BLAS, whose idle threads would spin in every job.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    started, options = time.monotonic(), _options(words)
    faulthandler.enable()
    work, receipt, log_file = (Path(*options.pop(name)) for name in ("work", "receipt", "log"))
    (lineage,), sealed = options.pop("lineage"), options.pop("sealed")
    declared_mb, spec = int(*options.pop("mem_mb")), json.loads(*options.pop("spec"))
    try:
        _start_log(log_file)
        log.info(f"{stage} on the {vector.current_path()} vector path, with {json.dumps(spec)}")
        _import_for_good(stage)
        _keep_freed_memory()
        with join_run(work):
            receipt.unlink(missing_ok=True)
            counts = run(stage, spec, options)
            core_s = (time.monotonic() - started) * int(*options["threads"])
            write_receipt(receipt, Receipt(lineage, spec, seals(sealed), round(core_s, 3)))
    except Exception as error:
        _report(stage, error, work)
        return 1

    cost = {
        "stage": stage,
        "cpu_s": round(processes.cpu_s(), 3),
        "wall_s": round(time.monotonic() - started, 3),
        "peak_mb": processes.peak_mb(),
        "declared_mb": declared_mb,
        "output_bytes": sum(Path(path).stat().st_size for path in options.get("output", [])),
        "counts": counts,
    }
    log.info(f"{COST} {json.dumps(cost)}")
    return 0


def run(stage: str, spec: dict[str, Any], options: dict[str, list[str]]) -> dict[str, float]:
    """Call a stage's function, and return its counts. Resources that it has no use for are not passed."""
    module, name = STAGES[stage].function.split(":")
    function = getattr(import_module(f"quakefast.{module}"), name)
    types = {name: _without_none(kind) for name, kind in get_type_hints(function).items()}
    arguments = {name: _from_json(types[name], value) for name, value in spec["arguments"].items()}
    for name, words in options.items():
        if name in types or name not in RESOURCES:
            many = get_origin(types[name]) is Sequence
            arguments[name] = list(map(*get_args(types[name]), words)) if many else types[name](*words)
    return dict(function(**arguments))


def _import_for_good(stage: str) -> None:
    """Searching the imported modules for garbage, now and at the exit, would cost a small job a fifth more."""
    gc.disable()
    import_module(f"quakefast.{STAGES[stage].function.split(':')[0]}")
    gc.freeze()
    gc.enable()


def _keep_freed_memory() -> None:
    """glibc hands freed arrays back to the system, to be cleared anew, until it has seen a larger one freed."""
    bytes(24 << 20)


def _options(words: Sequence[str]) -> dict[str, list[str]]:
    options: dict[str, list[str]] = {}
    for word in words:
        if word.startswith("--"):
            values = options.setdefault(word[2:], [])
        else:
            values.append(word)
    return options


def _without_none(kind: Any) -> Any:
    others = [each for each in get_args(kind) if each is not NoneType]
    return others[0] if isinstance(kind, UnionType) and len(others) == 1 else kind


def _from_json(kind: Any, value: Any) -> Any:
    if value is None:
        return None
    kind = _without_none(kind)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        types = get_type_hints(kind)
        return kind(**{name: _from_json(types[name], field) for name, field in value.items()})
    if get_origin(kind) is Sequence:
        return [_from_json(get_args(kind)[0], item) for item in value]
    if get_origin(kind) is dict:
        return {key: _from_json(get_args(kind)[1], item) for key, item in value.items()}
    return Path(value) if kind is Path else value


def _start_log(path: Path) -> None:
    """Send everything to the log, and what the user should see to the console as well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    console = logging.StreamHandler()
    console.setLevel(logging.WARNING)
    logging.raiseExceptions = False
    file = logging.FileHandler(path, "w", encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[file, console])


def _report(stage: str, error: Exception, work: Path) -> None:
    from quakefast.storage.workfile import UnusableFile  # It brings in NumPy, which not every stage needs.

    log.info(FAILED)
    if isinstance(error, UnusableFile) and error.path.is_relative_to(work):
        error.path.unlink(missing_ok=True)
        log.error(f"{error.path} {error.why}, so it has been deleted. Run the same command again to make it anew.")
    elif isinstance(error, UserError):
        log.error(error)
    elif is_full_disk(error):
        log.error(f"{stage}: the disk is full. Free some space, then run the same command again.")
    elif isinstance(error, MemoryError):
        log.error(f"{stage}: out of memory. Limit the jobs that run at once with --resources mem_mb=N, and run again.")
    else:
        log.error(f"{stage} failed: {error!r}", exc_info=error)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

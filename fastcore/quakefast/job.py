"""Run one job of the workflow: call the function that a rule names, with the rule's files and settings.

The rule's log, threads, memory and `params` come on standard input, since a command line holds only so many files.
They become the function's keyword arguments, converted to the types that it declares.
"""

import dataclasses
import faulthandler
import gc
import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from quakefast.compute import processes, vector
from quakefast.errors import NOTE, UserError, is_full_disk
from quakefast.storage import stamps
from quakefast.storage.blocks import UnusableFile, add_to_description
from quakefast.storage.bundles import unbundled
from quakefast.storage.locks import join_run

log = logging.getLogger("quakefast")


@dataclasses.dataclass(frozen=True)
class Call:
    """What a rule says of one job."""

    stage: str
    revision: int
    function: str
    inputs: dict[str, list[str]]
    outputs: dict[str, list[str]]
    wildcards: dict[str, str]
    work: str
    offered: dict[str, Any]
    """What any function may take, and changes no result: where the archive's index is, and budgets of memory."""
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    arguments: dict[str, Any] = dataclasses.field(default_factory=dict)
    waveforms: str = ""

    @classmethod
    def of(cls, params: Iterable[str]) -> "Call":
        """Each of a rule's `params`, but for the interpreter, is a JSON object of some of the fields."""
        fields: dict[str, Any] = {}
        for param in params:
            if str(param).startswith('{"'):
                for name, value in json.loads(param).items():
                    fields[name] = fields[name] | value if name in fields else value
            elif not Path(str(param)).name.startswith(("python", Path(sys.executable).name)):
                raise UserError(f"A rule has the bare param {param}.\nGive it through settings() or arguments().")
        return cls(**fields)

    @property
    def files(self) -> list[str]:
        return [path for files in self.outputs.values() for path in files]

    def made_from(self, inputs_digest: str) -> dict[str, Any]:
        return {
            "job": [self.stage, *self.wildcards.values()],
            "revision": self.revision,
            "settings": self.settings,
            "waveforms": self.waveforms,
            "arguments": stamps.digest(self.arguments),
            "inputs": inputs_digest,
        }


class _Said(logging.Handler):
    """Keeps a job's findings and warnings, for the summary of this run and of later ones."""

    def __init__(self) -> None:
        super().__init__(NOTE)
        self.lines: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append((record.levelno, record.getMessage()))


def main(log_file: str, threads: str, declared_mb: str, *params: str) -> int:
    # No result passes through BLAS, whose idle threads would spin in every job.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    faulthandler.enable()
    started, call, said = time.monotonic(), Call.of(params), _Said()
    try:
        _start_log(Path(log_file), said)
        log.info(f"{call.stage} on the {vector.current_path()} vector path, with {call.settings} and {call.arguments}")
        if Path(call.work).with_name("logs") / call.stage not in Path(log_file).parents:
            raise UserError(f"The rule {call.stage} logs to {log_file}.\nThe audit needs it under logs/{call.stage}/.")
        _import_for_good(call.function)
        _keep_freed_memory()
        start_s = time.thread_time()
        with join_run(Path(call.work)):
            made_from = call.made_from(stamps.inputs_digest(call.inputs))
            counts = run(call, int(threads))
            stamp = _stamp(call, {"made_from": made_from, "said": said.lines})
    except Exception as error:
        _report(call, error)
        return 1

    cost = {
        "stage": call.stage,
        "cpu_s": round(processes.cpu_s(), 3),
        "start_s": round(start_s, 3),
        "serial_s": round(time.thread_time(), 3),
        "wall_s": round(time.monotonic() - started, 3),
        "threads": int(threads),
        "peak_mb": processes.peak_mb(),
        "declared_mb": int(declared_mb),
        "output_bytes": sum(Path(path).stat().st_size for path in call.files),
        "counts": counts,
    }
    log.info(f"{stamps.STAMP} {json.dumps(stamp | {'inputs': call.inputs, 'outputs': call.files})}")
    log.info(f"{stamps.COST} {json.dumps(cost)}")
    return 0


def run(call: Call, threads: int) -> dict[str, float]:
    """Call the function, and return its counts, if it has any.

    It must take all files and arguments. Of the settings, by the last part of their names, and of the wildcards and
    what is offered, it gets those that it takes.
    """
    function = _function(call.function)
    types = {name: _without_none(kind) for name, kind in get_type_hints(function).items()}
    offered = {name.rpartition(".")[2]: value for name, value in call.settings.items()}
    offered |= call.wildcards | call.offered | {"threads": threads}
    values = {name: value for name, value in offered.items() if name in types} | call.arguments
    for name, files in ({name: unbundled(files) for name, files in call.inputs.items()} | call.outputs).items():
        if types.get(name) is not Path:
            values[name] = files
        elif files:
            (values[name],) = files
        else:
            values[name] = None
    if unknown := values.keys() - types.keys():
        raise UserError(f"{call.function} takes no {', '.join(sorted(unknown))}, which the rule {call.stage} gives it.")
    return dict(function(**{name: _from_json(types[name], value) for name, value in values.items()}) or {})


def _function(name: str) -> Callable[..., Mapping[str, float] | None]:
    module, _, function = name.partition(":")
    return getattr(import_module(module), function)  # type: ignore[no-any-return]


def _stamp(call: Call, stamp: stamps.Stamp) -> stamps.Stamp:
    """A table under work/ has no room for a checksum, so the stamp holds it."""
    tables = [path for path in call.files if Path(path).is_relative_to(call.work)]
    stamp["tables"] = {
        os.path.relpath(path, call.work): stamps.identity(path)
        for path in tables
        if not path.endswith(stamps.WORK_FILE)
    }
    for path in call.files:
        if path.endswith(stamps.WORK_FILE):
            add_to_description(Path(path), {"stamp": stamp})
    return stamp


def _import_for_good(function: str) -> None:
    """Searching the imported modules for garbage, now and at the exit, would cost a small job a fifth more."""
    gc.disable()
    _function(function)
    gc.freeze()
    gc.enable()


def _keep_freed_memory() -> None:
    """glibc hands freed arrays back to the system, to be cleared anew, until it has seen a larger one freed."""
    bytes(24 << 20)


def _without_none(kind: Any) -> Any:
    others = [each for each in get_args(kind) if each is not NoneType]
    return others[0] if isinstance(kind, UnionType) and len(others) == 1 else kind


def _from_json(kind: Any, value: Any) -> Any:
    if value is None:
        return None
    kind = _without_none(kind)
    origin, parts = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        types = get_type_hints(kind)
        return kind(**{name: _from_json(types[name], field) for name, field in value.items()})
    if origin in (Sequence, list):
        return [_from_json(parts[0], item) for item in value]
    if origin is tuple:
        return tuple(map(_from_json, parts[:1] * len(value) if parts[-1] is ... else parts, value))
    if origin in (Mapping, dict):
        return {key: _from_json(parts[1], item) for key, item in value.items()}
    return Path(value) if kind is Path else value


def _start_log(path: Path, said: _Said) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    logging.raiseExceptions = False
    file = logging.FileHandler(path, "w", encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[file])
    log.addHandler(said)


def _report(call: Call, error: Exception) -> None:
    log.info(stamps.FAILED)
    if isinstance(error, UnusableFile) and error.path.is_relative_to(call.work):
        error.path.unlink(missing_ok=True)
        log.error(f"{error.path} {error.why}, so it has been deleted. Run the same command again to make it anew.")
    elif isinstance(error, UserError):
        log.error(error)
    elif is_full_disk(error):
        log.error(f"{call.stage}: the disk is full. Free some space, then run the same command again.")
    elif isinstance(error, MemoryError):
        log.error(f"{call.stage}: out of memory. Limit the jobs that run at once with --resources mem_mb=N, and rerun.")
    else:
        log.error(f"{call.stage} failed: {error!r}", exc_info=error)


if __name__ == "__main__":
    sys.exit(main(*os.fsdecode(sys.stdin.buffer.read()).split("\0")[:-1]))

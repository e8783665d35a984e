"""A station's waveform files in, their SHA-256 out. A file is read once, until its size or time of change differs."""

import contextlib
import hashlib
import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from quakefast.archive.index import Source, load_sources
from quakefast.compute.parallel import in_order
from quakefast.storage.atomic import replacing

log = logging.getLogger(__name__)

# Path, size and time of change.
Stamp = tuple[str, int, int]


def checksum_files(
    *,
    archive: Path,
    output: Path,
    spans_ns: dict[str, Sequence[int]],
    others_ns: dict[str, Sequence[int]],
    threads: int,
) -> dict[str, int]:
    """List the files of some channels, but for those that other channels share and have listed."""

    def stamps(spans: dict[str, Sequence[int]]) -> set[Stamp]:
        return {stamp for name, span in spans.items() for stamp in within(load_sources(archive, name), *span)}

    wanted = sorted(stamps(spans_ns) - stamps(others_ns))
    # Snakemake deletes a job's output before it starts, so the cache is another file. It grows as files are read,
    # so that a killed job loses nothing.
    cache = output.with_suffix(".cache")
    known = _read_cache(cache)
    unread = [stamp for stamp in wanted if stamp not in known]
    cache.parent.mkdir(parents=True, exist_ok=True)
    with cache.open("a", encoding="utf-8", buffering=1) as file:
        for stamp, digest in zip(unread, in_order(_checksum, unread, threads), strict=True):
            if digest:
                known[stamp] = digest
                file.write(f"\n{json.dumps([*stamp, digest])}")
            else:
                log.warning(f"{stamp[0]} changed during the run, so it has no checksum. Run again to take it in.")
    rows = [{"path": stamp[0], "bytes": stamp[1], "sha256": known.get(stamp)} for stamp in wanted]
    with replacing(output) as partial:
        partial.write_text(json.dumps(rows), encoding="utf-8")
    return {"files": len(wanted), "files_read": len(unread)}


def within(sources: Iterable[Source], start_ns: int, end_ns: int) -> set[Stamp]:
    """Return the files whose share of a channel lies wholly within a span."""
    return {
        (source.path, source.size, source.mtime_ns)
        for source in sources
        if all(start_ns <= span.start_ns and span.end_ns <= end_ns for span in source.spans)
    }


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _checksum(stamp: Stamp) -> str | None:
    """Return None for a file that is no longer the one that the run planned for."""
    try:
        digest, status = sha256(Path(stamp[0])), Path(stamp[0]).stat()
    except FileNotFoundError:
        return None
    return digest if (status.st_size, status.st_mtime_ns) == stamp[1:] else None


def _read_cache(cache: Path) -> dict[Stamp, str]:
    known = {}
    for line in cache.read_bytes().splitlines() if cache.exists() else []:
        # A killed job may have left half a line.
        with contextlib.suppress(ValueError, TypeError):
            path, size, mtime_ns, digest = json.loads(line)
            known[path, size, mtime_ns] = digest
    return known

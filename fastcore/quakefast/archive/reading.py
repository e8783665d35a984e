"""A channel's sources and a span of time in, traces out."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

import numpy as np

from quakefast.archive import miniseed, other_formats, sac, win
from quakefast.archive.channels import without_network
from quakefast.archive.compression import Plain, open_plain
from quakefast.archive.sources import Piece, Source, cut
from quakefast.archive.splicing import splice
from quakefast.archive.trace import Trace
from quakefast.errors import UserError

# Files that cannot be read in part are kept for the calls that follow: enough for threads on both sides of midnight.
_KEPT_FILES = 4
_thread = threading.local()


class ChannelReader:
    """Reads one channel. Any number of threads may share a reader, and no call affects the result of another."""

    def __init__(self, channel: str, sources: Sequence[Source]) -> None:
        self._channel = channel
        self._sources = list(sources)
        rows = [(span.start_ns, span.end_ns, number) for number, source in enumerate(sources) for span in source.spans]
        self._starts_ns, self._ends_ns, self._numbers = np.array(rows, np.int64).reshape(-1, 3).T.copy()
        self._lock = threading.Lock()
        self._inflated: dict[str, Plain] = {}
        self._decoded: dict[Source, list[Trace]] = {}

    def read(self, start_ns: int, end_ns: int) -> list[Trace]:
        """Return the samples from `start_ns` up to `end_ns`, each instant once, as traces in order of time."""
        if end_ns <= start_ns:
            return []
        pieces = []
        for number in set(self._numbers[(self._starts_ns < end_ns) & (self._ends_ns > start_ns)].tolist()):
            source = self._sources[number]
            try:
                pieces += self._pieces(source, start_ns, end_ns)
            except (OSError, ValueError) as error:
                why = error.strerror if isinstance(error, OSError) else error
                raise UserError(
                    f"{source.path} cannot be read as it was when the run began: {why}.\n"
                    "Run again: the archive will be scanned for changes."
                ) from error
        return splice(pieces, end_ns)

    def _pieces(self, source: Source, start_ns: int, end_ns: int) -> list[Piece]:
        status = os.stat(source.path)  # noqa: PTH116
        # A recorder may still be adding to today's file, which leaves the indexed part as it was.
        if status.st_size <= source.size and (status.st_size, status.st_mtime_ns) != (source.size, source.mtime_ns):
            raise ValueError("it has changed")
        start_ns, end_ns = start_ns - source.shift_ns, end_ns - source.shift_ns
        if source.limits_ns:
            start_ns, end_ns = max(start_ns, source.limits_ns[0]), min(end_ns, source.limits_ns[1])
        if source.format == miniseed.FORMAT:
            with self._opened(source.path) as file:
                pieces = miniseed.read(file, self._stated(source), source.extents, start_ns, end_ns, _last(source))
        elif source.format == sac.FORMAT:
            with self._opened(source.path) as file:
                pieces = sac.read(file, start_ns, end_ns)
        elif source.format in win.FORMATS:
            with self._opened(source.path) as file:
                pieces = win.read(file, source.format, self._stated(source), source.extents, start_ns, end_ns)
        else:
            pieces = [cut(trace, start_ns, end_ns) for trace in self._whole(source)]
        # The index leaves out what is too slow, even where a file has the same channel at a usable rate too.
        slowest_hz = min(span.rate_hz for span in source.spans)
        return [
            piece._replace(start_ns=piece.start_ns + source.shift_ns, end_ns=piece.end_ns + source.shift_ns)
            for piece in pieces
            if piece.rate_hz > 0.999 * slowest_hz
        ]

    def _stated(self, source: Source) -> str:
        return source.stated or (without_network(self._channel) if source.network_lent else self._channel)

    @contextmanager
    def _opened(self, path: str) -> Iterator[IO[bytes]]:
        with self._lock:
            plain = self._inflated.get(path) or open_plain(path)
            if plain.is_copy:
                # One that is dropped here closes, and so is deleted, when its last reader lets go of it.
                self._inflated = dict(list((self._inflated | {path: plain}).items())[-_KEPT_FILES:])
        try:
            yield plain.file
        finally:
            if not plain.is_copy:
                plain.file.close()

    def _whole(self, source: Source) -> list[Trace]:
        with self._lock:
            if source not in self._decoded:
                with open_plain(source.path).file as file:
                    traces = other_formats.load(file.name, source.format).get(self._stated(source), [])
                self._decoded = dict([*self._decoded.items(), (source, traces)][-_KEPT_FILES:])
            return self._decoded[source]


def _last(source: Source) -> miniseed.LastExtent:
    """Each thread keeps one extent, however many readers it uses."""
    if getattr(_thread, "source", None) is not source:
        _thread.source, _thread.extent = source, {}
    extent: miniseed.LastExtent = _thread.extent
    return extent

"""One station's work files in, its pairs or its clusters as a table out, for a user who wants that station alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.align.station import FORMAT
from quakefast.pairs.diagonals import Diagonals, dt_ranges
from quakefast.pairs.store import open_pairs, read_merged
from quakefast.storage import workfile
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS

_ROWS_AT_ONCE = 50_000


def list_pairs(*, pairs: Sequence[Path], output: Path, lag_ns: int) -> dict[str, int]:
    channels = defaultdict(list)
    for file in map(open_pairs, pairs):
        channels[file.file.meta["channel"]].append(file)

    def rows() -> Iterator[tuple[object, ...]]:
        for channel, files in sorted(channels.items()):
            for dts in dt_ranges(files, _ROWS_AT_ONCE):
                part = read_merged(files, *dts)
                times = (_times(index, lag_ns) for index in (part["idx1"], part["idx1"] + part["dt"]))
                columns = [channel] * len(part), *times, _seconds(part["dt"], lag_ns), part["sim"].tolist()
                yield from zip(*columns, strict=True)

    write_rows(output, ["channel", "time1", "time2", "dt_s", "votes"], rows())
    return {"pairs": sum(file.file.rows("rows") for files in channels.values() for file in files)}


def list_clusters(*, clusters: Sequence[Path], output: Path, lag_ns: int) -> dict[str, int]:
    files = [Diagonals(workfile.Reader(path, FORMAT)) for path in clusters]

    def rows() -> Iterator[tuple[object, ...]]:
        for dts in dt_ranges(files, _ROWS_AT_ONCE):
            part = np.concatenate([file.between(*dts) for file in files])
            part = part.take(np.argsort(part["dt"], kind="stable"))
            times = (_times(index, lag_ns) for index in (part["first"], part["first"] + part["dt"]))
            lengths = (_seconds(lags, lag_ns) for lags in (part["dt"], part["last"] - part["first"]))
            yield from zip(*times, *lengths, part["pairs"].tolist(), part["votes"].tolist(), strict=True)

    write_rows(output, ["time1", "time2", "dt_s", "length_s", "n_pairs", "votes"], rows())
    return {"clusters": sum(file.file.rows("rows") for file in files)}


def _times(indexes: NDArray[np.int64], lag_ns: int) -> list[str]:
    times = (indexes * lag_ns).astype("datetime64[ns]")
    return list(np.datetime_as_string(times, unit="us", timezone="UTC").tolist())


def _seconds(lags: NDArray[np.int64], lag_ns: int) -> list[float]:
    return [count * lag_ns / SECOND_NS for count in lags.tolist()]

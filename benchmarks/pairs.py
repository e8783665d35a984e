"""Sort, merge and cluster a station's worth of synthetic pairs: `python -m benchmarks.pairs FOLDER PAIRS THREADS`.

The pairs are scattered evenly over a year's similarity matrix, as chance ones are. Clusters are planted among them, a
third of each in every channel, so that they are found only if the sort and the merge are right.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

from quakefast.align.clusters import Neighbourhood
from quakefast.align.station import FORMAT as CLUSTERS
from quakefast.align.station import cluster_station
from quakefast.compute.parallel import for_each
from quakefast.pairs.record import PAIR, Pairs
from quakefast.pairs.sorting import sorting
from quakefast.pairs.store import FORMAT, append_pairs
from quakefast.settings import Performance
from quakefast.storage import workfile

PLANTED = 10_000
_YEAR_LAGS = 26_280_000
_CHANNELS = 3
_BATCH = 1 << 18


def main(folder: Path, count: int, threads: int) -> dict[str, float]:
    memory_mb, files = Performance().sort_memory_mb, [folder / f"{channel}.qf" for channel in range(_CHANNELS)]
    planted = _scattered(PLANTED, _CHANNELS, 0)
    started = time.process_time()
    making_s = sum(
        _sort_channel(path, number, count // _CHANNELS, planted, memory_mb, threads)
        for number, path in enumerate(files)
    )
    sorted_at = time.process_time()
    output = folder / "clusters.qf"
    counts = cluster_station(
        pairs=files,
        output=output,
        station="XX.PAIRS",
        min_votes=2,
        near=Neighbourhood(10, 3, 3),
        min_pairs=3,
        threads=threads,
        sort_memory_mb=memory_mb,
    )
    clusters = workfile.Reader(output, CLUSTERS).read("rows")
    found = set(clusters[["dt", "first"]].tolist()) & set(planted[["dt", "idx1"]].tolist())
    return {
        "Pairs": counts["pairs"],
        "Sort, CPU s": sorted_at - started - making_s,
        "Merge and cluster, CPU s": time.process_time() - sorted_at,
        "Disk MB": sum(path.stat().st_size for path in files) / 2**20,
        "Clusters": len(clusters),
        f"Found of {PLANTED} planted": len(found),
    }


def _sort_channel(path: Path, channel: int, count: int, planted: Pairs, memory_mb: int, threads: int) -> float:
    """Write a channel's sorted pairs, and return the CPU seconds that went into making them up."""
    indexes = range(_YEAR_LAGS + _CHANNELS)
    with sorting(path, indexes, memory_mb, threads) as sorter:

        def add(start: int) -> float:
            started = time.thread_time()
            pairs = _scattered(min(_BATCH, count - start), channel, start)
            making_s = time.thread_time() - started
            sorter.add(pairs)
            return making_s

        making_s = sum(for_each(add, range(0, count, _BATCH), threads))
        own = planted.copy()
        own["idx1"] += channel
        sorter.add(own)
        with workfile.writing(path, FORMAT) as file:
            append_pairs(file, sorter.sorted(), indexes)
            file.append("runs", np.array([[indexes.start, indexes.stop]]))
            file.append("searched", np.array([[indexes.start, indexes.stop]]))
            file.meta["channel"] = str(channel)
    return making_s


def _scattered(count: int, *seed: int) -> Pairs:
    a, b = np.random.default_rng(seed).integers(0, _YEAR_LAGS, (2, count))
    pairs = np.empty(count, PAIR)
    pairs["dt"], pairs["idx1"], pairs["sim"] = np.abs(a - b), np.minimum(a, b), 2
    return pairs


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))))

"""The pair files of a station's channels in, its clusters out, a range of dt at a time (paper, section 7.2)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from quakefast.align.channels import ChannelSum
from quakefast.align.clusters import CLUSTER, Clusters, Neighbourhood, find_clusters
from quakefast.compute.parallel import in_order
from quakefast.pairs.diagonals import append_sorted, dt_ranges
from quakefast.pairs.store import open_pairs, read_merged
from quakefast.storage import workfile
from quakefast.timing import coverage

FORMAT = workfile.Format("clusters", 1)

# A pair, the segment that it may become, and that segment's neighbour and peak, with some to spare.
_BYTES_A_PAIR = 100
_MOST_VOTES_TOLD_APART = 16384
# Small ranges stay in the processor's cache, but each has to visit every file.
_QUICKEST_PAIRS, _PAIRS_A_READ = 200_000, 20_000


def cluster_station(
    *,
    pairs: Sequence[Path],
    output: Path,
    station: str,
    min_votes: int,
    near: Neighbourhood,
    min_pairs: int,
    threads: int,
    sort_memory_mb: float,
) -> dict[str, int]:
    """Write the station's clusters, when it was live, and the counts of every stage so far."""
    files = [open_pairs(path) for path in pairs]
    runs: dict[str, list[coverage.Runs]] = defaultdict(list)
    counts: Counter[str] = Counter(fingerprints=0, searched=0, pairs=0, summed_pairs=0)
    for file in (each.file for each in files):
        runs[file.meta["channel"]].append(file.read("runs"))
        counts.update(fingerprints=file.meta["fingerprints"], searched=file.meta["searched"], pairs=file.rows("rows"))
    live = [coverage.union(parts) for parts in runs.values()]
    sum_channels = ChannelSum(live, min_votes)

    def cluster(dts: tuple[int, int]) -> tuple[int, Clusters]:
        first, stop = dts
        summed = sum_channels(read_merged(files, first - near.margin, stop + near.margin))
        clusters = find_clusters(summed, near, min_pairs)
        own = np.count_nonzero((first <= summed["dt"]) & (summed["dt"] < stop))
        return int(own), clusters[(first <= clusters["dt"]) & (clusters["dt"] < stop)]

    by_votes = np.zeros(_MOST_VOTES_TOLD_APART, np.int64)

    def all_clusters() -> Iterator[Clusters]:
        wanted = max(_QUICKEST_PAIRS, _PAIRS_A_READ * len(files))
        ranges = dt_ranges(files, min(int(sort_memory_mb * 1e6) // (_BYTES_A_PAIR * (threads + 1)), wanted))
        for summed, clusters in in_order(cluster, ranges, threads):
            counts["summed_pairs"] += summed
            by_votes[:] += np.bincount(np.minimum(clusters["votes"], len(by_votes) - 1), minlength=len(by_votes))
            yield clusters

    with workfile.writing(output, FORMAT) as out:
        counts["clusters"] = append_sorted(out, CLUSTER, all_clusters())
        out.append("by_votes", by_votes)
        out.append("runs", coverage.union(live))
        out.meta = {"station": station, "counts": counts}
    return counts

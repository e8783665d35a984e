"""The pair files of a station's channels in, a period's clusters out, a range of dt at a time (paper, section 7.2)."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.align.channels import ChannelSum
from quakefast.align.clusters import CLUSTER, Clusters, Neighbourhood, find_clusters
from quakefast.align.rating import ring_of
from quakefast.compute.parallel import in_order
from quakefast.pairs.diagonals import append_sorted, dt_ranges
from quakefast.pairs.store import open_pairs, read_merged
from quakefast.storage import workfile
from quakefast.timing import coverage

FORMAT = workfile.Format("clusters", 2)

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
    later: tuple[int, int] = coverage.ALL_TIME,
    reaches: Sequence[int] = (),
) -> dict[str, int]:
    """Cluster the pairs whose later time lies within a range of lags, and write when the station was live up to then.

    The clusters are counted by their votes, apart for each range of dt that the `reaches` make.
    """
    files = [open_pairs(path) for path in pairs]
    runs: dict[str, list[coverage.Runs]] = defaultdict(list)
    counts: Counter[str] = Counter(searched=0, pairs=0, summed_pairs=0)
    for file in (each.file for each in files):
        runs[file.meta["channel"]].append(file.read("runs"))
        counts["searched"] += coverage.count(file.read("searched"), *later)
    live = [coverage.clipped(coverage.union(parts), coverage.ALL_TIME[0], later[1]) for parts in runs.values()]
    counts["fingerprints"] = sum(coverage.count(each, *later) for each in live)
    sum_channels = ChannelSum(live, min_votes)

    def cluster(dts: tuple[int, int]) -> tuple[dict[str, int], Clusters]:
        def own(rows: NDArray[np.void]) -> slice:
            return slice(*(bisect_left(rows["dt"], dt) for dt in dts))

        merged = read_merged(files, dts[0] - near.margin, dts[1] + near.margin)
        times = merged["idx1"] + merged["dt"]
        if not (wanted := (later[0] <= times) & (times < later[1])).all():
            merged = merged.compress(wanted)
        found = {"pairs": len(merged[own(merged)])}
        summed = sum_channels(merged)
        clusters = find_clusters(summed, near, min_pairs)
        return found | {"summed_pairs": len(summed[own(summed)])}, clusters[own(clusters)]

    by_votes = np.zeros((len(reaches) + 1) * _MOST_VOTES_TOLD_APART, np.int64)

    def all_clusters() -> Iterator[Clusters]:
        wanted = max(_QUICKEST_PAIRS, _PAIRS_A_READ * len(files))
        ranges = dt_ranges(files, min(int(sort_memory_mb * 1e6) // (_BYTES_A_PAIR * (threads + 1)), wanted))
        for found, clusters in in_order(cluster, ranges, threads):
            counts.update(found)
            places = np.minimum(clusters["votes"], _MOST_VOTES_TOLD_APART - 1)
            places += _MOST_VOTES_TOLD_APART * ring_of(clusters["dt"], reaches)
            by_votes[:] += np.bincount(places, minlength=len(by_votes))
            yield clusters

    with workfile.writing(output, FORMAT) as out:
        counts["clusters"] = append_sorted(out, CLUSTER, all_clusters())
        out.append("by_votes", by_votes.reshape(len(reaches) + 1, -1))
        out.append("runs", coverage.union(live))
        out.meta = {"station": station, "counts": counts}
    return counts

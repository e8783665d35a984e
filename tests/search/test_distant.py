"""The search in which all fingerprints meet only within a span, against the exhaustive one thinned by its rules."""

from collections import Counter

import numpy as np
import pytest

from quakefast.search import near, partitioned, partners
from quakefast.search.energetic import Ring
from quakefast.search.minmax import Lsh
from quakefast.search.occurrence import filter_occurrences
from tests.search import twins

LSH = Lsh(tables=20, hashes=4, votes=2, seed=7, min_dt=12)
SPAN, WINDOW, QUOTAS = 150, 1500, (100, 40)
RINGS = Ring(1800, 0, 3), Ring(None, 0, 2)
RANDOM = np.random.default_rng(0)
BITS, INDEXES = twins.families(RANDOM, 700, kinds=8), np.cumsum(RANDOM.choice([1, 1, 1, 1, 30], 700)) - 300
ENERGIES = RANDOM.integers(50, size=700).astype(np.uint16)


@pytest.fixture(scope="module")
def expected():
    rank, seen = {}, Counter()
    for _, index in sorted(zip((-ENERGIES.astype(int)).tolist(), INDEXES.tolist(), strict=True)):
        rank[index] = seen[index // WINDOW]
        seen[index // WINDOW] += 1
    found, taken = [], Counter()
    for dt, index, votes in sorted(twins.pairs(twins.buckets(BITS, LSH), INDEXES, LSH), key=lambda p: (-p[2], p[0])):
        ring = int(dt > RINGS[0].reach)
        if dt > SPAN:
            if max(rank[index], rank[index + dt]) >= QUOTAS[ring]:
                continue
            taken[ring, index + dt] += 1
            if taken[ring, index + dt] > RINGS[ring].partners:
                continue
        found.append((dt, index, votes))
    assert all(max(count for (own, _), count in taken.items() if own == ring) > 3 for ring in (0, 1))
    return sorted(found)


def search(folder, cuts, **options):
    paths, windows = twins.write_partitions(folder, BITS, INDEXES, cuts, ENERGIES), []
    for first in range(-WINDOW, INDEXES[-1] + 1, WINDOW):
        windows.append(folder / f"window{first}")
        window = {"output": windows[-1], "window": "", "first": first, "stop": first + WINDOW, "quotas": QUOTAS}
        filter_occurrences(fingerprints=paths, channel="", lsh=LSH, max_share=None, min_matches=0, threads=1, **window)
    return twins.search(paths, LSH, occurrence=windows, span=SPAN, rings=RINGS, **options)


@pytest.mark.parametrize("cuts", [[], [0, 1, 2, 300, 300, 310, 699, 700]], ids=["whole", "empty and tiny"])
@pytest.mark.parametrize("options", [{}, {"search_memory_mb": 0.01, "threads": 3}], ids=["ample", "tiles"])
def test_distant_pairs_are_the_best_of_the_most_energetic_whatever_the_partitions(
    vector_path, tmp_path, monkeypatch, expected, cuts, options
):
    monkeypatch.setattr(partners, "_LEAST_WAITING", 10)
    monkeypatch.setattr(near, "_BATCH_PAIRS", 100)
    assert search(tmp_path, cuts, **options) == expected


def test_a_span_too_long_for_chains_gives_the_same_pairs(tmp_path, monkeypatch, expected):
    monkeypatch.setattr(partitioned, "LONGEST_SPAN", SPAN - 1)
    assert search(tmp_path, [350]) == expected


@pytest.mark.parametrize(("tables", "hashes", "votes", "span"), [(100, 4, 2, 40), (1, 1, 1, 500), (30, 5, 3, 0)])
def test_within_the_span_the_pairs_are_the_exhaustive_searchs(tmp_path, tables, hashes, votes, span):
    lsh, bits, indexes = Lsh(tables, hashes, votes, 0, 12), BITS[:300], INDEXES[:300]
    wanted = [pair for pair in twins.pairs(twins.buckets(bits, lsh), indexes, lsh) if pair[0] <= span]
    assert bool(wanted) == bool(span)
    assert twins.search(twins.write_partitions(tmp_path, bits, indexes, [120]), lsh, span=span) == wanted

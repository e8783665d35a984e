import numpy as np
import pytest

from quakefast.align import shortlist
from quakefast.align.shortlist import LINK, Shortlist
from quakefast.families.rescoring import Fingerprints, jaccard
from quakefast.fingerprint import store
from quakefast.storage import workfile
from quakefast.timing import coverage


def test_similarity_follows_a_diagonal_across_gaps_and_files(tmp_path):
    random, sets = np.random.default_rng(0), {}
    for name, runs in enumerate([[(-9, -2), (0, 3), (4, 20)], [], [(20, 31), (60, 64)]]):
        runs = np.array(runs, np.int64).reshape(-1, 2)
        bits = random.integers(1, 256, (len(coverage.expand(runs)), 12), np.uint8)
        sets |= {
            index: set(np.flatnonzero(np.unpackbits(row)))
            for index, row in zip(coverage.expand(runs), bits, strict=True)
        }
        with workfile.writing(tmp_path / str(name), store.FORMAT) as file:
            file.append("bits", bits)
            file.append("runs", runs)
    one, other = np.array([(-12, 17), (-1, 26), (1, 2), (40, 58), (18, 59), (200, 5)]).T
    expected = [
        [
            len(sets[a] & sets[b]) / len(sets[a] | sets[b]) if {a, b} <= sets.keys() else -1
            for a, b in pair + np.arange(7)[:, None]
        ]
        for pair in zip(one, other, strict=True)
    ]
    np.testing.assert_allclose(Fingerprints(sorted(tmp_path.iterdir())).similarity(one, other, 7), expected, 1e-6)


def test_the_shortlist_is_the_best_few_at_either_time_however_the_pairs_come(monkeypatch):
    random, links = np.random.default_rng(1), np.empty(3000, LINK)
    links["index"], links["dt"] = random.integers(-200, 200, 3000), random.integers(20, 300, 3000)
    links["score"] = random.permutation(3000)
    by_cell = {}
    for index, dt, score in links.tolist():
        for time in index, index + dt:
            by_cell.setdefault(time // 10, []).append(score)
    expected = sorted({score for scores in by_cell.values() for score in sorted(scores)[-3:]}, reverse=True)
    monkeypatch.setattr(shortlist, "LINKS_AT_ONCE", 200)
    assert Shortlist(10, 3, 1000).of_all(np.split(links, 30))["score"].tolist() == expected
    assert len(Shortlist(10, 3, 40).of_all(np.split(links, 30))) == 40


@pytest.mark.parametrize("size", [4, 24, 512])
def test_similarity_is_shared_bits_over_all_bits(vector_path, size):
    bits = np.random.default_rng(size).integers(0, 256, (6, size), np.uint8)
    bits[3], bits[5] = 0, ~bits[1]
    one, other = np.array([0, 1, 2, 4, 0]), np.array([1, 1, 4, 2, 4])
    ours, theirs = (np.unpackbits(bits, axis=1)[rows[:, None] + [0, 1]] for rows in (one, other))
    expected = (ours & theirs).sum(axis=2) / (ours | theirs).sum(axis=2)
    expected[~ours.any(axis=2) | ~theirs.any(axis=2)] = -1
    np.testing.assert_allclose(jaccard(bits, one, other, 2), expected, 1e-6)

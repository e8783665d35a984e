"""What the paper started from and arrived at: MinHash, blocked Min-Max, hash-map tables, and an exact search.

They are compiled as the library's kernels are. The hash maps are flat, prefetched and count votes in an array, so they
are if anything faster than the paper's.
"""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.parallel import for_each
from quakefast.compute.vector import current_path
from quakefast_paper.library import TABLES, Bits, Keys

_TASK_ROWS, _QUERIES_IN_CACHE = 4096, 64


def _kernels() -> ModuleType:
    return import_module(f"quakefast_paper._baselines_{current_path()}")


def hash_values(functions: int, bits: int, seed: int) -> NDArray[np.uint32]:
    return np.random.default_rng(seed).integers(2**32, size=(functions, bits), dtype=np.uint32)


def minhash(fingerprints: Bits, hashes: int, seed: int, threads: int = 1) -> Keys:
    """Return plain MinHash keys, as tables by fingerprints, from the unblocked loop."""
    values = hash_values(TABLES * hashes, 8 * fingerprints.shape[1], seed)
    return _keys(fingerprints, threads, lambda words, bits, out: _kernels().minhash(words, values, bits, out))


def blocked_minmax(fingerprints: Bits, hashes: int, seed: int, threads: int = 1) -> Keys:
    if hashes % 2:
        raise ValueError(f"Min-Max gives hash values in pairs, so it cannot give {hashes}")
    values = hash_values(TABLES * hashes // 2, 8 * fingerprints.shape[1], seed).T.copy()

    def sign(words: NDArray[np.uint64], bits: Keys, out: Keys) -> None:
        _kernels().minmax(words, values, bits, np.empty((2, values.shape[1]), np.uint32), out)

    return _keys(fingerprints, threads, sign)


def _keys(fingerprints: Bits, threads: int, sign: Callable[[NDArray[np.uint64], Keys, Keys], None]) -> Keys:
    words, keys = _words(fingerprints), np.empty((TABLES, len(fingerprints)), np.uint32)

    def task(start: int) -> None:
        rows = slice(start, start + _TASK_ROWS)
        sign(words[rows], np.empty(64 * words.shape[1], np.uint32), keys[:, rows])

    for_each(task, range(0, len(words), _TASK_ROWS), threads)
    return keys


class HashMaps:
    def __init__(self, keys: Keys, threads: int = 1) -> None:
        self._keys, self._threads = keys, threads
        self._slots = np.zeros((len(keys), keys.shape[1] * 3 // 2 + 1, 3), np.uint32)
        self._members = np.empty(keys.shape, np.uint32)
        for_each(lambda t: _kernels().build(keys[t], self._slots[t], self._members[t]), range(len(keys)), threads)

    def join(self, firsts: NDArray[np.int64], votes: int, limit: int | None, take: Callable[[Keys], None]) -> int:
        """Match each member with those from its `firsts` on, under the paper's occurrence filter if there is a limit.

        `take` is given rows of (member, later member, votes), which it must copy. Return the lookups.
        """
        return self._search(self._keys, firsts, votes, -1 if limit is None else limit, take)

    def query(self, keys: Keys, votes: int) -> NDArray[np.int64]:
        """Return rows of (query, member)."""
        found = [np.empty((0, 2), np.int64)]
        firsts = np.zeros(keys.shape[1], np.int64)
        self._search(keys, firsts, votes, -1, lambda rows: found.append(rows[:, :2].astype(np.int64)))
        return np.concatenate(found)

    def _search(
        self, keys: Keys, firsts: NDArray[np.int64], votes: int, limit: int, take: Callable[[Keys], None]
    ) -> int:
        if keys.shape != (len(self._keys), len(firsts)) or len(keys) > 255:
            raise ValueError(f"keys of shape {keys.shape} do not fit {len(self._keys)} tables, {len(firsts)} queries")
        count = self._keys.shape[1]
        dropped = np.zeros(count, np.uint8)

        def task(query: int) -> int:
            stop, lookups = min(query + _TASK_ROWS, len(firsts)), 0
            scratch = np.zeros(count, np.uint8), np.empty(count + 1, np.uint32)
            out = np.empty((count + 2**16, 3), np.uint32)
            while query < stop:
                query, rows, met = _kernels().search(
                    self._slots, self._members, keys, firsts, query, stop, votes, limit, dropped, *scratch, out
                )
                take(out[:rows])
                lookups += met
            return lookups

        return sum(for_each(task, range(0, len(firsts), _TASK_ROWS), self._threads))


def half_alike(fingerprints: Bits, queries: NDArray[np.int64]) -> dict[int, set[int]]:
    """Return, for each of these rows, the others whose Jaccard similarity with it is at least a half."""
    words = _words(fingerprints)
    sizes = np.bitwise_count(words).sum(axis=1, dtype=np.int64)
    found: dict[int, set[int]] = {query: set() for query in queries.tolist()}
    for start in range(0, len(queries), _QUERIES_IN_CACHE):
        some = queries[start : start + _QUERIES_IN_CACHE]
        is_alike = np.empty((len(words), len(some)), np.bool_)
        _kernels().half_alike(words[some], sizes[some], words, sizes, is_alike.view(np.uint8))
        is_alike[some, range(len(some))] = False
        rows, columns = np.divmod(np.flatnonzero(is_alike), len(some))
        for query, row in zip(some[columns].tolist(), rows.tolist(), strict=True):
            found[query].add(row)
    return found


def _words(fingerprints: Bits) -> NDArray[np.uint64]:
    """The kernels take up to four words at a time."""
    spare = -fingerprints.shape[1] % 32
    return (np.pad(fingerprints, [(0, 0), (0, spare)]) if spare else fingerprints).view(np.uint64)

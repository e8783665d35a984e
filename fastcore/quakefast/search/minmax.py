"""Packed fingerprints in, a 32-bit Min-Max signature for each hash table out (paper, section 6.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat

import mmh3
import numpy as np
from numpy.typing import NDArray

from quakefast.compute.parallel import for_each
from quakefast.compute.vector import kernels
from quakefast.fingerprint.store import Stored
from quakefast.timing.times import ceil_div

_READ_ROWS = 4096


@dataclass(frozen=True)
class Lsh:
    """The paper's t, k and m, the seed of the hash functions, and the least dt that is not a self-match."""

    tables: int
    hashes: int
    votes: int
    seed: int
    min_dt: int


@dataclass(frozen=True)
class Signed:
    """Fingerprints that have been hashed already. The keys are tables by fingerprints."""

    indexes: NDArray[np.int64]
    keys: NDArray[np.uint32]

    def __len__(self) -> int:
        return len(self.indexes)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Signed":
        keys = self.keys[:, which] if isinstance(which, slice) else self.keys.compress(which, axis=1)
        return Signed(self.indexes[which], keys)


@lru_cache(maxsize=2)
def hash_orders(lsh: Lsh, bits: int) -> NDArray[np.uint16]:
    """Return, for each table and hash value, the bits in the order in which they would win.

    Each function gives a rising order, for its minimum, and a falling one, for its maximum. One 128-bit MurmurHash3
    of (group, bit) gives a bit's value under four functions.
    """
    functions = lsh.tables * ceil_div(lsh.hashes, 2)
    names = np.indices((ceil_div(functions, 4), bits), "<u4").transpose(1, 2, 0).copy().view("V8").ravel()
    digests = b"".join(map(mmh3.mmh3_x64_128_digest, names.tolist(), repeat(lsh.seed % 2**32)))
    values = np.frombuffer(digests, "<u4").reshape(-1, bits, 4).transpose(0, 2, 1).reshape(-1, bits)[:functions]
    rising = np.sort(values.astype(np.uint64) << np.uint64(16) | np.arange(bits, dtype=np.uint64)).astype(np.uint16)
    both = np.stack([rising, rising[:, ::-1]], axis=1).reshape(lsh.tables, -1, bits)
    return np.ascontiguousarray(both[:, : lsh.hashes])


def signatures(fingerprints: NDArray[np.uint8], lsh: Lsh, out: NDArray[np.uint32] | None = None) -> NDArray[np.uint32]:
    """Return keys as tables by fingerprints."""
    count, width = fingerprints.shape
    out = np.empty((lsh.tables, count), np.uint32) if out is None else out
    if out.shape != (lsh.tables, count) or (count > 1 and out.strides[1] != 4) or not 0 < 8 * width < 2**16:
        raise ValueError(f"cannot hash fingerprints of shape {fingerprints.shape} into keys of shape {out.shape}")
    whole_words = np.pad(fingerprints, [(0, 0), (0, -width % 4)]) if width % 4 else fingerprints
    scratch = np.empty(256 * whole_words.shape[1] + 64, np.uint8)
    kernels("search._hashing").signatures(whole_words, hash_orders(lsh, 8 * width), scratch, out)
    return out


def stored_signatures(
    parts: Sequence[Stored | Signed], lsh: Lsh, threads: int, out: NDArray[np.uint32] | None = None
) -> NDArray[np.uint32]:
    """Return the keys of fingerprints on disk, reading few at a time."""
    edges = np.cumsum([0, *map(len, parts)])
    keys = np.empty((lsh.tables, edges[-1]), np.uint32) if out is None else out
    pieces = [
        (part[start : start + _READ_ROWS], edge + start)
        for part, edge in zip(parts, edges, strict=False)
        for start in range(0, len(part), _READ_ROWS)
    ]

    def sign(piece: tuple[Stored | Signed, int]) -> None:
        stored, start = piece
        if isinstance(stored, Signed):
            keys[:, start : start + len(stored)] = stored.keys
        else:
            signatures(stored.bits(), lsh, keys[:, start : start + len(stored)])

    # The first piece goes alone, so that the orders are worked out once and not by every thread.
    for_each(sign, pieces[:1], 1)
    for_each(sign, pieces[1:], threads)
    return keys

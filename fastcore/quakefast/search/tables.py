"""Hash tables as sorted arrays, and finding the buckets that queries fall into (paper, section 6.1).

A table is a row of `members`: the fingerprints' rows, in order of key and then of row. The top bit marks the first
of each bucket, and the padding at the end. A query's *hit* in a table is `start << 8 | size`, the members to count,
where a size of 255 means at least that many. A hit on one member is `(row + 1) << 8`, and no hit is zero.

To find other fingerprints' buckets, the top bits of a key choose one of the `slots`, which holds a 32-bit mask of its
keys and where its members start, and `tails` holds each member's low 16 key bits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.parallel import for_each
from quakefast.compute.vector import kernels
from quakefast.fingerprint.store import Stored
from quakefast.search.minmax import Lsh, Signed, stored_signatures

MOST_MEMBERS = 2**24 - 1
# The most that a member takes in one table, with its slots and tails or with its own hit.
BYTES_A_MEMBER = 9
_PADDING = 32


@dataclass
class Tables:
    """The hash tables of some fingerprints, whose indexes are `indexes`."""

    indexes: NDArray[np.int64]
    members: NDArray[np.uint32]
    tails: NDArray[np.uint16]
    slots: NDArray[np.uint32]
    slot_bits: int
    # The memory of the tails and slots, which the members' own hits take over.
    room: NDArray[np.uint32]

    def hits_of(self, keys: NDArray[np.uint32], threads: int) -> NDArray[np.uint32]:
        """Replace other fingerprints' keys by their hits, and return them."""
        if len(keys) != len(self.members) or not self.slots.size:
            raise ValueError(f"these {len(self.members)} tables cannot be probed with keys of shape {keys.shape}")
        indexing = kernels("search._indexing")

        def probe(thread: int) -> None:
            scratch = np.empty((keys.shape[1] + _PADDING, 4), np.uint32)
            for t in range(thread, len(keys) if keys.size else 0, threads):
                indexing.probe(self.members[t], self.tails[t], self.slots[t], self.slot_bits, keys[t], scratch)

        for_each(probe, range(threads), threads)
        return keys

    def own_hits(self, threads: int) -> NDArray[np.uint32]:
        """Return each member's hits on the members before it. This overwrites what `hits_of` needs."""
        self.tails, self.slots = self.tails[:, :0], self.slots[:, :, :0]
        hits = self.room[: len(self.members) * len(self.indexes)].reshape(len(self.members), -1)
        earlier = kernels("search._indexing").earlier_members
        for_each(lambda t: earlier(self.members[t, :-_PADDING], hits[t]), range(len(hits)), threads)
        return hits

    def skew(self) -> float:
        """Return the share of the members that the largest 0.1% of buckets hold, over the first few tables."""
        sizes = np.sort(
            np.diff(np.flatnonzero(self.members[:3, :-_PADDING] >> 31), append=self.members[:3, :-_PADDING].size)
        )
        return float(sizes[-max(len(sizes) // 1000, 1) :].sum() / sizes.sum())


def build_tables(parts: Sequence[Stored | Signed], lsh: Lsh, threads: int, *, probed: bool) -> Tables:
    """Index fingerprints. Only tables built as `probed` can be searched for other fingerprints than their own."""
    indexes = np.concatenate([part.indexes for part in parts])
    count = len(indexes)
    if not 0 < count <= MOST_MEMBERS or not 0 < lsh.tables < 256:
        raise ValueError(f"cannot index {count} fingerprints in {lsh.tables} tables")
    members = np.empty((lsh.tables, count + _PADDING), np.uint32)
    members[:, count:] = 1 << 31
    stored_signatures(parts, lsh, threads, members[:, :count])

    slot_bits = max(round(np.log2(count)) - 2, 16)
    slot_words, tail_words = probed * lsh.tables * np.array([2 * (2**slot_bits + 1), (count + _PADDING + 1) // 2])
    room = np.empty(max(slot_words + tail_words, lsh.tables * count), np.uint32)
    slots = room[:slot_words].reshape(lsh.tables, 2, -1)
    tails = room[slot_words : slot_words + tail_words].view(np.uint16).reshape(lsh.tables, -1)

    def build(thread: int) -> None:
        scratch = np.empty((2, count), np.uint64)
        for t in range(thread, lsh.tables, threads):
            kernels("search._indexing").build(members[t, :count], tails[t], slots[t], slot_bits, scratch)

    for_each(build, range(threads), threads)
    return Tables(indexes, members, tails, slots, slot_bits, room)

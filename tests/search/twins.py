"""What the search computes, by brute force, and fingerprint files to run it on."""

import struct
from functools import cache

import mmh3
import numpy as np

from quakefast.fingerprint.store import FORMAT
from quakefast.pairs.store import open_pairs, read_merged
from quakefast.search.partitioned import search_partition
from quakefast.storage import workfile
from quakefast.timing import coverage


@cache
def hash_values(function, bits, seed):
    group, word = divmod(function, 4)
    digests = (mmh3.hash_bytes(struct.pack("<II", group, bit), seed) for bit in range(bits))
    return np.array([struct.unpack("<4I", digest)[word] for digest in digests])


def buckets(fingerprints, lsh):
    """Number each table's buckets. A bucket is k values: the least and greatest hash of the set bits, in turn."""
    bits, each, out = np.unpackbits(fingerprints, axis=1).astype(bool), (lsh.hashes + 1) // 2, []
    for table in range(lsh.tables):
        values = []
        for function in range(table * each, (table + 1) * each):
            hashes = hash_values(function, bits.shape[1], lsh.seed)
            values += [np.where(bits, hashes, 2**32).min(axis=1), np.where(bits, hashes, -1).max(axis=1)]
        out.append(numbered(zip(*values[: lsh.hashes], strict=True)))
    return np.array(out)


def numbered(keys):
    """Replace each key by the first place that has it."""
    first = {}
    return [first.setdefault(key, place) for place, key in enumerate(keys)]


def pairs(keys, indexes, lsh):
    """Return sorted (dt, idx1, sim) for all that have the same key in enough tables."""
    found = []
    for row, index in enumerate(indexes.tolist()):
        later = np.searchsorted(indexes, index + lsh.min_dt)
        votes = (keys[:, later:] == keys[:, [row]]).sum(axis=0)
        found += [(int(indexes[later + i]) - index, index, int(votes[i])) for i in np.flatnonzero(votes >= lsh.votes)]
    return sorted(found)


def random_bits(rng, count, bits=256, share=0.1):
    """Return unpacked fingerprints, none of them empty."""
    out = rng.random((count, bits)) < share
    out[np.arange(count), rng.integers(bits, size=count)] = True
    return out


def families(rng, count, bits=256, kinds=20):
    """Return packed fingerprints that are more or less damaged copies of a few."""
    copies = random_bits(rng, kinds, bits)[rng.integers(kinds, size=count)]
    kept = rng.random((count, bits)) < rng.uniform(0.4, 1, (count, 1))
    return np.packbits(copies & kept | random_bits(rng, count, bits, 0.01), axis=1)


def write_partitions(folder, fingerprints, indexes, cuts=(), energies=None):
    paths = []
    for number, rows in enumerate(np.split(np.arange(len(indexes)), cuts)):
        paths.append(folder / f"fingerprints-{number}")
        with workfile.writing(paths[-1], FORMAT) as file:
            file.append("bits", fingerprints[rows])
            if energies is not None:
                file.append("energy", energies[rows])
            file.append("runs", coverage.runs_of(indexes[rows]))
    return paths


def search(paths, lsh, **options):
    """Search every partition, and return all the (dt, idx1, sim) in order."""
    options = {"occurrence": [], "threads": 1, "search_memory_mb": 100, "sort_memory_mb": 100} | options
    found = []
    for number, path in enumerate(paths):
        output = path.with_name(f"pairs-{number}")
        counts = search_partition(fingerprints=paths[: number + 1], output=output, channel="X.A..Z", lsh=lsh, **options)
        part = read_merged([open_pairs(output)], 0, 2**62).tolist()
        assert part == sorted(part)
        assert counts["pairs"] == len(part)
        found += part
    return sorted(found)

"""The record kernel against its twin, which is libmseed."""

import numpy as np
import pytest
from pymseed import MS3Record

from quakefast.archive import miniseed
from quakefast.compute import vector
from tests.archive.archives import ALWAYS, CHANNEL, START, counts, noise, records, write, write_with_obspy

ENCODINGS = ["STEIM1", "STEIM2", "INT16", "INT32", "FLOAT32", "FLOAT64"]


def every_width(rng, count, bits):
    """Samples whose differences change in size every few samples, so that Steim divides its words in every way."""
    sizes = 2.0 ** np.repeat(rng.integers(0, bits, count), rng.integers(1, 20, count))[:count]
    return (rng.uniform(-1, 1, count) * sizes).astype(np.int32)


def find(data, final=True):
    return vector.kernels("archive._records").find(data, final, True)


def samples_in(path):
    with path.open("rb") as file:
        pieces = miniseed.read(file, CHANNEL, miniseed.survey(file).extents[CHANNEL], *ALWAYS)
    return np.concatenate([piece.samples for piece in pieces])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_records_are_read_as_libmseed_reads_them(vector_path, tmp_path, version, encoding):
    rng = np.random.default_rng([version, ENCODINGS.index(encoding)])
    for _ in range(12):
        samples = every_width(rng, rng.integers(1, 6000), 15 if encoding == "INT16" else 28)
        start_ns, length = int(rng.integers(-2e18, 4e18)), 2 ** int(rng.integers(8, 14))
        rate_hz = rng.choice([0.1, 20.0, 99.999992, 249.99998, 1080.0])
        packed = records(samples, start_ns, rate_hz, version=version, length=length, encoding=encoding)
        twins = [MS3Record.parse(record, unpack_data=True) for record in packed]

        found, _ = find(b"".join(packed))
        assert found[["start_ns", "size", "count"]].tolist() == [(t.starttime, t.reclen, t.samplecnt) for t in twins]
        assert found["rate_hz"] == pytest.approx([twin.samprate for twin in twins], rel=1e-15)
        read, expected = samples_in(write(tmp_path / "a", packed)), np.concatenate([t.np_datasamples for t in twins])
        assert read.dtype == expected.dtype
        assert np.array_equal(read, expected)


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT32"])
def test_little_endian_records_are_read(vector_path, tmp_path, encoding):
    samples = every_width(np.random.default_rng(1), 5000, 28)
    path = write_with_obspy(tmp_path / "a", samples, "MSEED", encoding=encoding, byteorder="<")
    assert np.array_equal(samples_in(path), samples)


@pytest.mark.parametrize("version", [2, 3])
def test_a_search_stops_before_a_record_that_later_bytes_complete(vector_path, version):
    packed = records(noise(1000), version=version)
    whole = len(packed[0]) + len(packed[1])
    for extra in range(len(packed[2])):
        found, used = find(b"".join(packed)[: whole + extra], final=False)
        assert (len(found), used) == (2, whole)


@pytest.mark.parametrize("version", [2, 3])
def test_random_damage_to_one_record_loses_no_other(vector_path, version):
    rng = np.random.default_rng(version)
    packed = records(noise(2000), version=version)
    starts = (START + 10**7 * np.cumsum([0, *counts(packed)[:-1]])).tolist()
    for _ in range(1500):
        damaged = np.frombuffer(packed[2], np.uint8).copy()
        damaged[rng.integers(0, rng.choice([64, len(damaged)]), 3)] = rng.integers(0, 256, 3)
        found, _ = find(b"".join([*packed[:2], damaged.tobytes(), *packed[3:]]))
        assert set(starts) - set(found["start_ns"].tolist()) <= {starts[2]}

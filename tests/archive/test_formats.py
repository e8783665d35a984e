import bz2
import csv
import gzip
import lzma
import pickle
import struct
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import obspy
import pytest
from pymseed import timestr2nstime

from quakefast.archive import compression, formats
from quakefast.archive.formats import survey
from quakefast.archive.index import Source
from quakefast.archive.reading import ChannelReader
from quakefast.errors import UserError
from tests.archive.archives import (
    ALWAYS,
    CHANNEL,
    SECOND,
    START,
    at,
    counts,
    index_of,
    noise,
    plain,
    reader_of,
    records,
    stretches,
    write,
    write_with_obspy,
)

SAMPLES = noise(6000)


def test_public_test_files_give_what_libmseed_and_obspy_read(shared_data, vector_path):
    expected = defaultdict(dict)
    with (shared_data / "formats" / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            own = expected[shared_data / "formats" / row["file"]]
            if row["channel"]:
                own["_" * row["channel"].startswith(".") + row["channel"]] = row
    assert len(expected) >= 49
    for path, rows in expected.items():
        # Below the index, which would skip the slow channels among these.
        contents = survey(str(path))
        assert ({channel for channel, spans in contents.spans.items() if spans}, contents.damage) == (set(rows), ""), (
            path
        )
        for channel, row in rows.items():
            stamp, extents = (path.stat().st_size, path.stat().st_mtime_ns), contents.extents.get(channel, b"")
            source = Source(str(path), *stamp, contents.format, tuple(contents.spans[channel]), extents)
            (trace,) = ChannelReader(channel, [source]).read(*ALWAYS)
            header = timestr2nstime(row["start"]), float(row["rate_hz"]), int(row["samples"])
            assert (trace.start_ns, trace.rate_hz, len(trace.samples)) == header, path
            assert trace.samples.sum(dtype=np.float64) == pytest.approx(float(row["sum"]), rel=1e-12), path


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    ("form", "options"), [("MSEED", {}), ("SAC", {"byteorder": "<"}), ("SAC", {"byteorder": ">"}), ("SLIST", {})]
)
def test_any_format_compressed_or_not_reads_the_same_with_no_extension(tmp_path, form, options, compress):
    path = write_with_obspy(tmp_path / "data" / "día [1]", SAMPLES, form, **options)
    path.write_bytes(compress(path.read_bytes()))
    reader = reader_of(path.parent)
    assert plain(reader.read(at(123) - 1, at(4567))) == stretches(SAMPLES, (123, 4567))
    assert plain(reader.read(*ALWAYS)) == stretches(SAMPLES, (0, 6000))


@pytest.mark.parametrize("form", ["GSE2", "SACXY", "AH", "TSPAIR", "SH_ASC"])
def test_other_formats_that_obspy_writes_are_read(tmp_path, form):
    write_with_obspy(tmp_path / "data" / "a", SAMPLES[:500], form)
    ((channel, sources),) = index_of(tmp_path / "data").channels.items()
    assert channel.endswith(".STA..HHZ")
    assert plain(ChannelReader(channel, sources).read(*ALWAYS)) == stretches(SAMPLES, (0, 500))


def test_one_file_may_mix_versions_encodings_and_record_lengths(tmp_path):
    ways = [(2, 256, "STEIM1"), (3, 700, "STEIM2"), (2, 4096, "FLOAT32"), (3, 512, "INT16"), (2, 512, "FLOAT64")]
    packed = [
        record
        for number, (version, length, encoding) in enumerate(ways)
        for record in records(
            SAMPLES[1200 * number :][:1200], at(1200 * number), version=version, length=length, encoding=encoding
        )
    ]
    assert plain(reader_of(write(tmp_path / "data" / "a", packed).parent).read(*ALWAYS)) == stretches(
        SAMPLES, (0, 6000)
    )


def test_a_record_longer_than_a_chunk_is_read(tmp_path):
    samples = noise(400_000)
    write(tmp_path / "data" / "a", records(samples, version=3, length=1 << 21, encoding="INT32"))
    assert np.array_equal(reader_of(tmp_path / "data").read(*ALWAYS)[0].samples, samples)


def test_the_control_headers_and_padding_of_a_full_seed_volume_are_not_damage(tmp_path):
    headers, packed, blank = (
        [b"000001V 010".ljust(4096), b"000002S 050".ljust(4096)],
        records(SAMPLES),
        b"000009".ljust(512),
    )
    write(tmp_path / "data" / "a", [*headers, *packed[:5], blank, *packed[5:], blank])
    assert index_of(tmp_path / "data").notes == []
    assert plain(reader_of(tmp_path / "data").read(*ALWAYS)) == stretches(SAMPLES, (0, 6000))


@pytest.mark.parametrize("rate_hz", [40.0, 80.0, 100.0, 128.0, 200.0, 250.0, 1000.0, 1 / 0.03, 99.98])
def test_the_float32_interval_of_sac_gives_the_exact_rate(tmp_path, rate_hz):
    write_with_obspy(tmp_path / "data" / "a", SAMPLES, "SAC", START + 123_456_000, rate_hz)
    (trace,) = reader_of(tmp_path / "data").read(*ALWAYS)
    assert (trace.start_ns, trace.rate_hz) == (START + 123_456_000, rate_hz)


def test_the_footer_of_sac_version_7_gives_the_rate_and_start(tmp_path):
    path = write_with_obspy(tmp_path / "data" / "a", SAMPLES, "SAC", byteorder="<")
    data = bytearray(path.read_bytes())
    struct.pack_into("<i", data, 304, 7)
    path.write_bytes(data + struct.pack("<22d", 1 / 99.999992, 86400.000123, *[0] * 20))
    (trace,) = reader_of(path.parent).read(*ALWAYS)
    assert (trace.start_ns, trace.samples.tolist()) == (START + 86400 * SECOND + 123_000, SAMPLES.tolist())
    assert trace.rate_hz == pytest.approx(99.999992, rel=1e-14)


def test_a_pickled_stream_is_not_loaded(tmp_path):
    path = write(tmp_path / "a.pickle", [pickle.dumps(obspy.Stream([obspy.Trace(SAMPLES)]), protocol=2)])
    with pytest.raises(ValueError, match="not a waveform"):
        survey(str(path))


def test_miniseed_and_sac_need_no_heavy_import(tmp_path):
    write(tmp_path / "data" / "a", records(SAMPLES[:3000], encoding="INT32"))
    write_with_obspy(tmp_path / "data" / "b", SAMPLES[3000:], "SAC", at(3000))
    script = f"""
import sys, pathlib
from quakefast.archive import index, liveness, reading
sources = index.scan(["data"], pathlib.Path("cache")).channels["{CHANNEL}"]
(trace,) = liveness.live_traces(reading.ChannelReader("{CHANNEL}", sources).read(*{ALWAYS}), 6.0)
print(len(trace.samples), *{{"obspy", "scipy", "pandas"}} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split() == ["6000"]


DAMAGE = {
    "header": lambda record: b"\xff" * 20 + record[20:],
    "samples": lambda record: record[:200] + bytes([record[200] ^ 1]) + record[201:],
    "zeroed": lambda record: bytes(len(record)),
    "cut short": lambda record: record[:301],
}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("place", [0, 5, -1])
@pytest.mark.parametrize("kind", DAMAGE)
def test_only_a_damaged_record_is_lost_and_the_file_is_named(tmp_path, version, place, kind):
    packed = records(SAMPLES, version=version)[:12]
    edges = np.cumsum([0, *counts(packed)]).tolist()
    place %= len(packed)
    packed[place] = DAMAGE[kind](packed[place])
    path = write(tmp_path / "data" / "a", packed)
    (note,) = index_of(path.parent).notes
    assert (note.path, note.reason.split(":")[0]) == (str(path), "damaged")
    good = [(start, stop) for start, stop in [(0, edges[place]), (edges[place + 1], edges[-1])] if stop > start]
    assert plain(reader_of(path.parent).read(*ALWAYS)) == stretches(SAMPLES, *good)


def test_a_truncated_sac_file_gives_the_samples_that_it_has(tmp_path):
    path = write_with_obspy(tmp_path / "data" / "a", SAMPLES, "SAC")
    path.write_bytes(path.read_bytes()[: 632 + 4 * 1000 + 3])
    assert "1000 of 6000 samples" in index_of(path.parent).notes[0].reason
    assert plain(reader_of(path.parent).read(*ALWAYS)) == stretches(SAMPLES, (0, 1000))


def test_a_truncated_gzip_file_gives_the_records_that_it_has(tmp_path):
    data = gzip.compress(b"".join(records(SAMPLES)))
    path = write(tmp_path / "data" / "a.gz", [data[: len(data) // 2]])
    assert "compression fails" in index_of(path.parent).notes[0].reason
    (trace,) = reader_of(path.parent).read(*ALWAYS)
    assert 2500 < len(trace.samples) < 3100
    assert plain([trace]) == stretches(SAMPLES, (0, len(trace.samples)))


def test_inflating_stops_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "LARGEST_BYTES", 100_000)
    file, _, damage = compression.open_plain(str(write(tmp_path / "a", [gzip.compress(bytes(10**6))])))
    with file:
        assert file.tell() < 200_000
    assert "has to be decompressed" in damage


@pytest.mark.parametrize("filling", [b"\0", b"no waveform ", b"a line of a log\n"])
def test_a_long_stray_is_skipped_from_its_start(tmp_path, monkeypatch, filling):
    sizes, write_copy = [], compression.temporary_copy

    def measured(parts, what):
        copy = write_copy(parts, what)
        sizes.append(copy.tell())
        return copy

    monkeypatch.setattr(compression, "temporary_copy", measured)
    path = write(tmp_path / "a.gz", [gzip.compress(filling * (10**7 // len(filling)))] * 100)
    with pytest.raises(ValueError, match="not a waveform"):
        survey(str(path))
    assert 0 < sum(sizes) < 2e6


@pytest.mark.parametrize("form", ["MSEED", "SAC", "SACXY", "GSE2", "AH", "SLIST", "SH_ASC", "SU", "GCF"])
def test_a_long_file_is_known_by_its_start_and_read_to_its_end(tmp_path, monkeypatch, form):
    monkeypatch.setattr(formats, "_START_BYTES", 1 << 14)
    samples = noise(30_000, size=2000).astype("f4" if form == "SU" else "i4")
    path = write_with_obspy(tmp_path / "a", samples[: 3000 if form == "SU" else None], form)
    path.write_bytes(gzip.compress(path.read_bytes() * (10 if form == "SU" else 1), 1))
    ((span, *_), *_) = survey(str(path)).spans.values()
    assert span[:2] == (START, at(3000 if form == "SU" else 30_000))


def test_a_full_temporary_folder_stops_the_scan_and_the_jobs(tmp_path, monkeypatch):
    path = write(tmp_path / "data" / "a.gz", [gzip.compress(b"".join(records(SAMPLES)))])
    reader = reader_of(path.parent)
    write(tmp_path / "data" / "b.gz", [path.read_bytes()])
    monkeypatch.setattr(tempfile, "NamedTemporaryFile", lambda **_: Path("/dev/full").open("wb"))  # noqa: SIM115
    for attempt in (lambda: index_of(path.parent), lambda: reader.read(*ALWAYS)):
        with pytest.raises(UserError, match=r"cannot take an inflated copy of .*No space left.*\n.*TMPDIR"):
            attempt()

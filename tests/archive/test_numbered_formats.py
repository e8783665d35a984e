"""WIN, WIN32, SEG-Y and SEG-2, which number their channels."""

import gzip
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.io.segy.segy import SEGYTraceHeader

from quakefast.archive import win
from quakefast.archive.reading import ChannelReader
from quakefast.errors import UserError
from quakefast.inputs.network import network_of
from tests.archive.archives import ALWAYS, SECOND, START, at, corrected, noise, plain, stretches, write

OBSPY = Path(obspy.__file__).parent / "io"
TABLE = """\
# n.abch 試験
3e83  1  0  N.ABCH  U   6  27  183.20  m/s  0.98  0.70  0  1.023e-07  37.2822 140.2144  237  0  0  試験
3e84  1  0  N.ABCH  X   6  27    1.00  rad  0.98  0.70  0  1.023e-07  37.2822 140.2144  237  0  0  試験
"""


def frame(second, channels, form):
    """Pack one second, each channel's differences in as few half-bytes as hold them."""
    body = b""
    for code, samples in channels.items():
        steps = np.diff(samples).tolist()
        width, digits = next(
            each for each in enumerate([1, 2, 4, 6, 8]) if all(abs(step) < 16 ** each[1] // 2 for step in steps)
        )
        packed = "".join(f"{step % 16**digits:0{digits}x}" for step in steps)
        header = "0101" * (form == "WIN32") + f"{code}{width}{len(samples):03x}{int(samples[0]) % 2**32:08x}"
        body += bytes.fromhex(header + packed + "0" * (len(packed) % 2))
    time = datetime.fromtimestamp(START // SECOND + second, UTC)
    if form == "WIN":
        return bytes.fromhex(f"{len(body) + 10:08x}{time:%y%m%d%H%M%S}") + body
    return bytes.fromhex("00000000" * (second == 0) + f"{time:%Y%m%d%H%M%S}000000000a{len(body):08x}") + body


def held(index, channel, *span):
    return plain(ChannelReader(channel, index.channels[channel]).read(*span or ALWAYS))


def as_obspy_has(trace):
    return [(trace.stats.starttime.ns, trace.stats.sampling_rate, trace.data.tolist())]


@pytest.mark.parametrize("name", ["10030302.00", "1070533011_1701260003.win"])
def test_real_win_files_give_what_obspy_reads(tmp_path, name):
    path = write(tmp_path / "data" / name, [(OBSPY / "win/tests/data" / name).read_bytes()])
    stream = obspy.read(path)
    index = corrected(path.parent, channel_names={each.stats.channel: f"XX.{each.stats.channel}..Z" for each in stream})
    for trace in stream:
        assert held(index, f"XX.{trace.stats.channel.upper()}..Z") == as_obspy_has(trace)


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
@pytest.mark.parametrize("form", win.FORMATS)
def test_a_second_that_a_channel_lacks_is_a_gap_and_the_table_names_it(tmp_path, monkeypatch, form, compress):
    monkeypatch.setattr(win, "_CHUNK_BYTES", 1000)
    samples = np.concatenate([noise(200, size=size) for size in (1, 10, 1000, 1e5, 1e8)])
    seconds = [{"3e84": row, "3e83": row, "0001": row[:20]} for row in samples.reshape(10, 100)]
    del seconds[3]["3e83"]
    path = write(tmp_path / "data" / "a", [compress(b"".join(frame(*each, form) for each in enumerate(seconds)))])
    (tmp_path / "table").write_text(TABLE, "euc-jp")
    index = corrected(path.parent, channel_table=tmp_path / "table")
    assert held(index, "_.N+2EABCH..U") == stretches(samples, (0, 300), (400, 1000))
    assert held(index, "_.N+2EABCH..U", at(450), at(777)) == stretches(samples, (450, 777))
    assert sorted((note.channel, note.reason[:17]) for note in index.notes) == [
        ("_._..0001", "it has no station"),
        ("_._..3E84", "not ground motion"),
    ]
    assert "Japanese time" in index.warnings[0]
    index = corrected(path.parent, index.warnings[0].split("'")[-2], channel_table=tmp_path / "table")
    assert (held(index, "_.N+2EABCH..U")[0][0], index.warnings) == (START - 9 * 3600 * SECOND, [])


@pytest.mark.parametrize("encoding", ["euc-jp", "shift-jis", "utf-8-sig", "utf-16"])
def test_the_channel_table_also_places_its_stations(tmp_path, encoding):
    path = write(tmp_path / "data" / "a", [frame(0, {"3e83": noise(100)}, "WIN32")])
    (table := tmp_path / "table").write_text(TABLE, encoding, newline="\r\n")
    network, _ = network_of(table, corrected(path.parent, channel_table=table).channels)
    site = network.site_at("_.N+2EABCH", START)
    assert (site.latitude, site.longitude, site.elevation_m) == (37.2822, 140.2144, 237)
    assert network.vertical == {"_.N+2EABCH..U"}


def test_a_corrupt_second_and_a_cut_end_of_win_are_lost_and_named(tmp_path):
    samples = noise(500)
    frames = [frame(second, {"0001": row}, "WIN") for second, row in enumerate(samples.reshape(5, 100))]
    frames[1], frames[4] = frames[1][:12] + b"\xff" + frames[1][13:], frames[4][:50]
    index = corrected(write(tmp_path / "data" / "a", frames).parent, channel_names={"1": "XX.A..Z"})
    assert held(index, "XX.A..Z") == stretches(samples, (0, 100), (200, 400))
    assert "1 of its seconds are corrupt, and it is cut short" in index.notes[0].reason


def write_segy(path, rows, numbers, starts_s, form="SEGY"):
    stream = obspy.Stream()
    for row, number, start_s in zip(rows, numbers, starts_s, strict=True):
        header = SEGYTraceHeader()
        header.trace_number_within_the_original_field_record = number
        stats = {"sampling_rate": 100, "starttime": start_s, form.lower(): {"trace_header": header}}
        stream += obspy.Trace(row.astype("f4"), stats)
    path.parent.mkdir(parents=True, exist_ok=True)
    stream.write(str(path), form, **({"data_encoding": 5} if form == "SEGY" else {}))


@pytest.mark.parametrize(("form", "numbers"), [("SEGY", [7, 8]), ("SEGY", [0, 0]), ("SU", [7, 8])])
def test_the_traces_of_a_gather_are_named_by_their_numbers(tmp_path, form, numbers):
    one, other = noise(2000, 1), noise(2000, 2)
    rows, starts_s = [one[:1000], other[:1000], one[1000:], other[1000:]], START // SECOND + np.array([0, 0, 10, 10])
    write_segy(tmp_path / "data" / "a", rows, numbers * 2, starts_s.tolist(), form)
    with pytest.raises(UserError, match=r"numbered \d, \d. Give their table"):
        corrected(tmp_path / "data")
    index = corrected(
        tmp_path / "data", f"channel_names: {{{numbers[0] or 1}: xx.a..dpz, {numbers[1] or 2}: XX.B..DPZ}}"
    )
    assert held(index, "XX.A..DPZ") == stretches(one, (0, 2000))
    assert held(index, "XX.B..DPZ") == stretches(other, (0, 2000))


def test_recorders_that_use_one_number_are_told_apart_by_their_files(tmp_path):
    for seed, name in enumerate(["north", "south"]):
        write_segy(tmp_path / "data" / name / "a.sgy", [noise(1000, seed)], [1], [START // SECOND])
    write_segy(tmp_path / "data" / "undated", [noise(1000)], [1], [0])
    index = corrected(tmp_path / "data", channel_names={"1": "XX.N..Z", "2": "XX.N..E"})
    assert [each[:28] for each in index.warnings] == ["channel_names: no file has a", "Several traces of the same t"]
    assert [note.reason for note in index.notes] == ["it is SEGY with no time of recording"]
    index = corrected(tmp_path / "data", channel_names={"1": "XX.N..Z", "south/*.sgy:*": "XX.S..Z"})
    assert (held(index, "XX.S..Z"), index.warnings) == (stretches(noise(1000, 1), (0, 1000)), [])


def test_a_real_seg2_file_is_named_by_its_channel_numbers(tmp_path):
    packed = (OBSPY / "seg2/tests/data/20130107_103041000.CET.3c.cont.0.seg2.gz").read_bytes()
    path = write(tmp_path / "data" / "a.gz", [packed])
    names = {"1": "XX.A..DPZ", "2": "XX.A..DPN", "3": "XX.A..DPE"}
    index = corrected(path.parent, channel_names=names)
    with pytest.warns(UserWarning, match="SEG2"):
        stream = obspy.read(path)
    assert [held(index, name) for name in names.values()] == [as_obspy_has(trace) for trace in stream]

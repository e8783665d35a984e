import os
import zipfile
from pathlib import Path

import pytest
from pymseed import DataEncoding, MS3Record

from quakefast.archive import formats, index
from quakefast.archive.index import Span, load_index, load_sources, scan
from quakefast.errors import UserError
from quakefast.storage import workfile
from tests.archive.archives import CHANNEL, SECOND, START, at, index_of, noise, records, write, write_with_obspy

CACHE = Path("work/index")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def surveyed(monkeypatch):
    """The paths that are opened from here on."""
    paths, survey = [], formats.survey
    monkeypatch.setattr(formats, "survey", lambda path: paths.append(path) or survey(path))
    return paths


def put(path, first=0, count=1000, **options):
    return write(Path(path), records(noise(count), at(first), **options))


def paths_in(waveforms, **options):
    return sorted(source.path for source in scan(waveforms, CACHE, **options).channels[CHANNEL])


def test_spans_show_gaps_and_changes_of_rate():
    packed = records(noise(900), at(2000)) + records(noise(1000)) + records(noise(500), at(2900), rate_hz=50.0)
    path = write(Path("data/a"), packed)
    (source,) = index_of(Path("data")).channels[CHANNEL]
    assert source[:4] == ("data/a", path.stat().st_size, path.stat().st_mtime_ns, "MSEED")
    assert source.spans == (Span(at(0), at(1000), 100), Span(at(2000), at(2900), 100), Span(at(2900), at(3900), 50))


def test_a_lost_clock_gives_spans_of_its_own():
    starts = [0, START, 2**31 * SECOND]
    write(Path("data/a"), [record for start in starts for record in records(noise(1000), start)])
    assert index_of(Path("data")).channels[CHANNEL][0].spans == tuple((s, s + 10 * SECOND, 100) for s in starts)


def test_spellings_of_a_channel_are_one_channel():
    write_with_obspy(Path("data/a"), noise(100), "MSEED", codes=("xx", "sta", "--", "hhz"))
    write_with_obspy(Path("data/b"), noise(100), "SAC", codes=("XX", "Sta", "--", "HHZ"))
    write_with_obspy(Path("data/c"), noise(100), "SAC", codes=("", "N.ABCH", "", "UD"))
    put("data/d", version=3)
    found = index_of(Path("data")).channels
    assert [(channel, len(sources)) for channel, sources in found.items()] == [(CHANNEL, 3), ("_.N+2EABCH..UD", 1)]


def test_strays_are_skipped_and_listed():
    log = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
    log.sourceid, log.starttime, log.formatversion = "FDSN:XX_STA__L_O_G", START, 2
    others = records(noise(99), channel="XX.STA..BDF") + records(noise(99), rate_hz=1.0, channel="XX.STA..LHZ")
    write(Path("data/mixed"), [*records(noise(1000)), *log.generate(b"GPS locked", "t"), *others])
    strays = {
        "README": b"Data from the 2020 survey.\n" * 40,
        "stations.xml": b"<?xml version='1.0'?><FDSNStationXML/>",
        "map.png": b"\x89PNG\r\n\x1a\n" + noise(500).tobytes(),
        ".DS_Store": b"\0\0\0\1Bud1" + bytes(6000),
    }
    for name, data in (strays | {"empty": b""}).items():
        Path("data", name).write_bytes(data)
    with zipfile.ZipFile("data/old.zip", "w") as bundle:
        bundle.write("data/mixed")
    Path("data/link").symlink_to("gone")
    os.mkfifo("data/pipe")
    put("data/.snapshot/a")

    found = index_of(Path("data"))
    assert [source.path for sources in found.channels.values() for source in sources] == ["data/mixed"]
    expected = dict.fromkeys(strays, "not a waveform") | {"empty": "empty", "old.zip": "unpack", "link": "broken link"}
    expected |= {"pipe": "not a regular file", ".snapshot": "hidden folder"}
    expected |= {"XX.STA..LOG": "log", "XX.STA..BDF": "pressure", "XX.STA..LHZ": "1 Hz"}
    reasons = {note.channel or Path(note.path).name: note.reason for note in found.notes}
    assert reasons.keys() == expected.keys()
    assert all(expected[name] in reason for name, reason in reasons.items()), reasons


@pytest.mark.parametrize(
    ("waveforms", "expected"),
    [
        (["día [1]"], ["día [1]/a.ms", "día [1]/deep/b.ms", "día [1]/deep/c"]),
        (["día [1]/*.ms"], ["día [1]/a.ms"]),
        (["d*/**/*.ms"], ["día [1]/a.ms", "día [1]/deep/b.ms"]),
        (["*/de?p"], ["día [1]/deep/b.ms", "día [1]/deep/c"]),
        (["*/deep/[ab].ms", "día [1]/a.ms", "día [1]/deep/b.ms"], ["día [1]/a.ms", "día [1]/deep/b.ms"]),
    ],
)
def test_folders_patterns_and_files_give_each_file_once_by_the_path_given(waveforms, expected):
    for name in ["a.ms", "deep/b.ms", "deep/c"]:
        put(f"día [1]/{name}")
    assert paths_in(waveforms) == expected


@pytest.mark.parametrize("pattern", ["data", "data/**/*.ms"])
def test_links_are_followed_but_not_round_loops(pattern):
    put("data/a.ms")
    put("disk/b.ms")
    for link, target in {"far": "../disk", "loop": ".", "loop2": "../data", "twice.ms": "a.ms"}.items():
        Path("data", link).symlink_to(target)
    assert paths_in([pattern]) == ["data/a.ms", "data/far/b.ms"]


@pytest.mark.parametrize("pattern", [".", "**/*.ms", "*"])
def test_the_folders_of_the_run_are_left_alone(pattern):
    put("data/a.ms")
    put("results/b.ms")
    for _ in range(2):
        assert paths_in([pattern], ignore=[Path("results"), Path("logs")]) == ["data/a.ms"]
    assert load_index(CACHE).notes == []


def test_only_changed_files_are_read_again(surveyed):
    for number, name in enumerate("abcd"):
        put(f"data/{name}", 1000 * number)
    scan(["data"], CACHE)
    put("data/b", 1000, count=500)
    os.utime("data/c", ns=(0, 0))
    Path("data/d").unlink()
    put("data/e", 9000)
    surveyed.clear()
    found = scan(["data"], CACHE, threads=2)
    assert sorted(surveyed) == ["data/b", "data/c", "data/e"]
    assert [source.spans[0].end_ns for source in found.channels[CHANNEL]] == [at(1000), at(1500), at(3000), at(10000)]
    assert found == scan(["data"], Path("fresh")) == load_index(CACHE)
    assert load_sources(CACHE, CHANNEL) == found.channels[CHANNEL]


def test_an_unchanged_archive_leaves_the_cache_untouched(surveyed):
    put("data/a")
    put(os.fsdecode(b"data/latin-\xe9"), channel="XX.STA..BDF")
    Path("data/link").symlink_to("gone")
    first = scan(["data"], CACHE)
    before = [(path, path.stat().st_ino, path.stat().st_mtime_ns) for path in CACHE.iterdir()]
    assert scan(["data"], CACHE) == first
    assert [(path, path.stat().st_ino, path.stat().st_mtime_ns) for path in CACHE.iterdir()] == before
    assert len(surveyed) == 2


def test_a_file_that_could_not_be_opened_is_tried_again(monkeypatch):
    put("data/a")
    put("data/b")
    survey = formats.survey

    def refuse(path):
        if path == "data/b":
            raise PermissionError(13, "Permission denied")
        return survey(path)

    with monkeypatch.context() as patch:
        patch.setattr(formats, "survey", refuse)
        assert scan(["data"], CACHE).notes == [("data/b", "", "cannot be read: Permission denied")]
    assert paths_in(["data"]) == ["data/a", "data/b"]


@pytest.mark.parametrize("fault", ["cut short", "altered", "other version"])
def test_an_unusable_cache_is_refused_by_jobs_and_rebuilt_by_a_scan(fault, monkeypatch):
    put("data/a")
    first = scan(["data"], CACHE)
    (path,) = CACHE.iterdir()
    if fault == "other version":
        monkeypatch.setattr(index, "_FORMAT", workfile.Format("archive index", 0))
    else:
        data = path.read_bytes()
        path.write_bytes(data[:-9] if fault == "cut short" else data.replace(b"100.0", b"200.0"))
    with pytest.raises(UserError, match="made anew"):
        load_sources(CACHE, CHANNEL)
    assert scan(["data"], CACHE) == first == load_index(CACHE)


@pytest.mark.parametrize(
    ("waveforms", "message"),
    [
        (["slow", "absent"], "nothing is at absent"),
        (["slow/*.sac"], r"nothing is at slow/\*.sac"),
        (["empty"], "no files in empty"),
        (["slow"], "XX.STA..HHZ in slow/a: sampled at 1 Hz"),
    ],
)
def test_finding_nothing_is_explained(waveforms, message):
    Path("empty").mkdir()
    put("slow/a", rate_hz=1.0)
    with pytest.raises(UserError, match=message):
        scan(waveforms, CACHE)

"""A short real record in; a long archive out, in which pieces of it lie among noise with its spectra."""

import csv
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import obspy
import pymseed
from numpy.typing import NDArray

from benchmarks.archive import require_disk
from quakefast.errors import UserError
from quakefast.storage.atomic import replacing
from quakefast.timing.times import SECOND_NS, to_iso
from quakefast_paper.generated.archive import RECORD_BYTES, START_NS
from quakefast_paper.generated.noise import DAY_SAMPLES, Noise

PIECES = 36
# A piece moves by a whole number of these, so that its fingerprints are cut as they were.
_LAG_NS = 1_200_000_000
_FADE_S = 10
# A cut lies this far into the gap between two earthquakes, clear of the first one's coda.
_CUT_AT = 0.7
# The archive's counts, and the run's fingerprints.
_BYTES_A_SAMPLE = 11


@dataclass(frozen=True)
class Piece:
    start_ns: int
    end_ns: int
    shift_ns: int


def verticals(source: Path) -> list[Path]:
    files = sorted(path for path in (source / "waveforms").glob("*Z.mseed"))
    if not files or not (source / "catalog.csv").is_file():
        raise UserError(f"--planted: {source} lacks waveforms/*Z.mseed or catalog.csv.\nGive a folder that holds both.")
    return files


def spread(source: Path, days: int, folder: Path, processes: int) -> None:
    """Write the vertical channels that are not in the folder yet, and the catalogue with its times moved."""
    files = verticals(source)
    with (source / "catalog.csv").open(newline="", encoding="utf-8") as file:
        events = [(obspy.UTCDateTime(row["time"]).ns, row["family"], row["snr"]) for row in csv.DictReader(file)]
    header = obspy.read(files[0], headonly=True)[0].stats
    pieces = cut([time_ns for time_ns, _, _ in events], header.starttime.ns, header.endtime.ns, days)
    if missing := [path for path in files if len(list((folder / "waveforms" / path.stem).glob("*.mseed"))) < days]:
        require_disk(folder, len(missing) * days * 86400 * header.sampling_rate * _BYTES_A_SAMPLE)
        with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
            for task in [
                pool.submit(_write_channel, path, files.index(path), pieces, days, folder) for path in missing
            ]:
                task.result()
    rows = (
        f"{to_iso(time_ns + piece.shift_ns)},{family},{snr}\n"
        for piece in pieces
        for time_ns, family, snr in events
        if piece.start_ns <= time_ns < piece.end_ns
    )
    (folder / "catalog.csv").write_text("time,family,snr\n" + "".join(rows))


def cut(times_ns: list[int], start_ns: int, end_ns: int, days: int) -> list[Piece]:
    """Cut in the longest gap of each run of earthquakes, and put each piece anywhere in its share of the days."""
    times, random = np.sort(times_ns), np.random.default_rng(0)
    gaps = np.diff(times)
    chosen = (run[gaps[run].argmax()] for run in np.array_split(np.arange(len(gaps)), PIECES - 1))
    edges = [start_ns, *(int(times[each]) + int(_CUT_AT * gaps[each]) for each in chosen), end_ns]
    pieces = []
    for number in range(PIECES):
        at_ns = START_NS + round((number + random.uniform(0.1, 0.8)) * days / PIECES * 86400) * SECOND_NS
        pieces.append(Piece(edges[number], edges[number + 1], (at_ns - edges[number]) // _LAG_NS * _LAG_NS))
    return pieces


def _write_channel(source: Path, number: int, pieces: list[Piece], days: int, folder: Path) -> None:
    (trace,) = obspy.read(source)
    real, rate_hz = trace.data - np.mean(trace.data), round(trace.stats.sampling_rate)
    # The model knows nothing of the rate. Given the whole record for each of its hours, it is steady.
    noise, total = Noise(np.tile(real[: len(real) // 4000 * 4000], 24)), days * 86400 * rate_hz
    for first in range(0, total, DAY_SAMPLES):
        samples = noise.day(first // DAY_SAMPLES, (0, number))[: total - first]
        for piece in pieces:
            start, end = (
                (each - trace.stats.starttime.ns) * rate_hz // SECOND_NS for each in (piece.start_ns, piece.end_ns)
            )
            at = start + (trace.stats.starttime.ns + piece.shift_ns - START_NS) * rate_hz // SECOND_NS - first
            _fade_in(samples, real[start:end], at, _FADE_S * rate_hz)
        for day, counts in enumerate(np.rint(samples).astype(np.int32).reshape(-1, 86400 * rate_hz)):
            traces, start_ns = pymseed.MS3TraceList(), START_NS + (first // rate_hz + day * 86400) * SECOND_NS
            traces.add_data(pymseed.nslc2sourceid(*trace.id.split(".")), counts, "i", rate_hz, starttime=start_ns)
            with replacing(folder / "waveforms" / source.stem / f"{to_iso(start_ns)[:10]}.mseed") as path:
                steim2 = pymseed.DataEncoding.STEIM2
                traces.to_file(path, overwrite=True, max_record_length=RECORD_BYTES, encoding=steim2, format_version=2)


def _fade_in(samples: NDArray[np.float32], piece: NDArray[np.floating], at: int, fade: int) -> None:
    """Put a piece in the place of the noise from sample `at` on, keeping the power level across both joins."""
    rows = np.arange(max(-at, 0), min(len(piece), len(samples) - at))
    angle = np.pi / 2 * np.minimum(np.minimum(rows + 1, len(piece) - rows) / fade, 1)
    samples[at + rows] = np.sin(angle) * piece[rows] + np.cos(angle) * samples[at + rows]

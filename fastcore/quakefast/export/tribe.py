"""Each family's best event in, a tribe of templates for EQcorrscan out.

EQcorrscan filters the continuous data as a template's parameters say, so templates are cut from the raw data and
filtered as it would, and not taken from the run's own waveforms.
"""

import gzip
import logging
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from obspy.signal.interpolation import lanczos_interpolation
from scipy import signal

from quakefast.archive.liveness import live_traces
from quakefast.archive.trace import Trace
from quakefast.catalog.recording import Raw, Used, showing
from quakefast.catalog.tables import Arrival, Arrivals, by_family, read_events
from quakefast.errors import counted
from quakefast.export.codes import MINISEED_LENGTHS, check_codes
from quakefast.export.cuts import write_miniseed
from quakefast.export.quakeml import to_element, write_elements
from quakefast.storage.atomic import replacing
from quakefast.timing.times import SECOND_NS

log = logging.getLogger(__name__)

_PREPICK_S, _LENGTH_S = 0.5, 6.0
_ORDER = 4
_PROCESS_S = 3600.0
# Periods of the lower corner in which the filter settles, and raw samples that the interpolation reaches.
_SETTLING_PERIODS, _LANCZOS = 10, 20


def export_tribe(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    output: Path,
    archive: Path,
    used: Used,
    scale: float,
    band_hz: Sequence[float],
    rate_hz: int,
    known_csv: Path | None = None,
    origins_csv: Path | None = None,
    stations: Path | None = None,
) -> dict[str, int]:
    check_codes(used.channels, MINISEED_LENGTHS, "eqcorrscan")
    families, arrivals, raw = (
        by_family(read_events(events_csv, known_csv, origins_csv)),
        Arrivals(arrivals_csv),
        Raw(archive, used),
    )
    best = sorted((max(each, key=lambda event: event.score) for each in families.values()), key=lambda e: e.time_ns)
    prepick_s, count = round(_PREPICK_S * scale * rate_hz) / rate_hz, round(_LENGTH_S * scale * rate_hz)
    parameters = f"lowcut: {band_hz[0]}, highcut: {band_hz[1]}, samp_rate: {rate_hz}, filt_order: {_ORDER}, "
    parameters += f"process_length: {_PROCESS_S}, prepick: {prepick_s}, "
    names, vertical = [], used.network(archive, stations).vertical

    def templates(folder: Path) -> Iterator[Element]:
        for event in best:
            picks, traces = [], {}
            for channel, arrival in _one_phase_a_channel(arrivals.of(event), used.channels, vertical).items():
                first = round(Fraction(arrival.time_ns * rate_hz, SECOND_NS)) - round(prepick_s * rate_hz)
                if trace := _processed(raw, channel, first * SECOND_NS // rate_hz, count, band_hz, rate_hz):
                    picks.append((channel, arrival))
                    traces[channel] = [trace]
            if traces:
                names.append(name := f"family_{event.family}")
                write_miniseed(folder / f"{name}.ms", traces)
                yield to_element(event, picks, [f"eqcorrscan_template_{name}"])

    with replacing(output) as partial, tempfile.TemporaryDirectory(".partial", ".tribe", partial.parent) as scratch:
        folder = Path(scratch)
        write_elements(folder / "tribe_cat.xml", templates(folder))
        lines = "".join(f"name: {name}, {parameters}\n" for name in names)
        (folder / "template_parameters.csv").write_text(lines, encoding="ascii")
        _pack(folder, partial)
    if len(names) < len(best):
        lost = counted(len(best) - len(names), "family", "families")
        log.warning(f"{output} leaves out {lost} whose best event has a gap on every channel.")
    return {"templates": len(names)}


def _one_phase_a_channel(
    arrivals: Sequence[Arrival], channels: Sequence[str], vertical: frozenset[str]
) -> dict[str, Arrival]:
    """P is taken where a channel could have either, and an arrival of no known phase only where it has neither."""
    ordered = sorted(arrivals, key=lambda each: ("", "S", "P").index(each.phase))
    return dict(
        sorted(
            {name: each for each in ordered for name in showing(channels, vertical, each.station, each.phase)}.items()
        )
    )


def _processed(
    raw: Raw, channel: str, start_ns: int, count: int, band_hz: Sequence[float], rate_hz: int
) -> Trace | None:
    end_ns, pad_ns = start_ns + count * SECOND_NS // rate_hz, round(_SETTLING_PERIODS / band_hz[0] * SECOND_NS)
    for part in live_traces(raw.read(channel, start_ns - pad_ns, end_ns + pad_ns), count / rate_hz):
        if part.start_ns + pad_ns // 4 <= start_ns and end_ns <= part.time_ns(len(part.samples)) - pad_ns // 4:
            filtered = _filtered(part, band_hz, rate_hz)
            offset_s = (start_ns - part.start_ns) / SECOND_NS
            samples = lanczos_interpolation(filtered, 0, 1 / part.rate_hz, offset_s, 1 / rate_hz, count, a=_LANCZOS)
            return Trace(start_ns, rate_hz, samples.astype(np.float32))
    return None


def _filtered(part: Trace, band_hz: Sequence[float], rate_hz: int) -> NDArray[np.float64]:
    """Apply, at the raw rate, the gain of EQcorrscan's Hann-windowed resampling and zero-phase filter at `rate_hz`."""
    count = len(part.samples)
    frequencies_hz = np.fft.rfftfreq(2 * count, 1 / part.rate_hz)
    sections = signal.butter(_ORDER, band_hz, "bandpass", fs=rate_hz, output="sos")
    gain = np.abs(signal.sosfreqz(sections, frequencies_hz, fs=rate_hz)[1]) ** 2 * (frequencies_hz < rate_hz / 2)
    if part.rate_hz != rate_hz:
        gain *= np.cos(np.pi * frequencies_hz / part.rate_hz) ** 2
    spectrum = np.fft.rfft(part.samples - part.samples.mean(dtype=np.float64), 2 * count)
    return np.asarray(np.fft.irfft(spectrum * gain)[:count], np.float64)


def _pack(folder: Path, path: Path) -> None:
    """Leave out times, owners and names, so that the same templates give the same bytes."""
    with (
        path.open("wb") as file,
        gzip.GzipFile("", "wb", fileobj=file, mtime=0) as packed,
        tarfile.open(fileobj=packed, mode="w") as tar,
    ):
        for member in sorted(folder.iterdir()):
            entry = tarfile.TarInfo(f"tribe/{member.name}")
            entry.size = member.stat().st_size
            with member.open("rb") as content:
                tar.addfile(entry, content)

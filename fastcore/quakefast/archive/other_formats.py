"""Files in any other format that ObsPy knows in, whole traces out. ObsPy is imported only when one is met."""

import glob
import re
import threading
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.channels import channel_id
from quakefast.archive.compression import temporary_copy
from quakefast.archive.sources import Contents, Piece, Span, joined, rate_from_float32
from quakefast.archive.trace import Trace

# Unpickling runs whatever code the file holds. The others have readers of their own here.
_NEVER = ("PICKLE", "MSEED", "SAC", "WIN")
# These number their traces, and state no codes.
_NUMBERED = ("SEGY", "SU", "SEG2")
_SAC_AS_TEXT = re.compile(rb"(?:(?: +[-+.\dEe]+){5} *\r?\n){14}")
# These store the interval as a float32.
_ROUGH_INTERVAL = ("AH", "SACXY")
# ObsPy's readers, and the filter on warnings, share state between threads.
_LOCK = threading.Lock()


def survey(path: str) -> Contents | None:
    """Say what a file holds, or return None if ObsPy does not know it. Raise ValueError if ObsPy fails on it."""
    form = _detect(path)
    if form is None:
        return None
    spans = {
        channel: joined([Span(*Piece.of(trace)[:3]) for trace in traces])
        for channel, traces in load(path, form).items()
    }
    return Contents(form, spans)


def may_start(start: bytes) -> bool:
    """Tell whether a file that ObsPy knows may start with these bytes. Its tests can take gigabytes for a whole one."""
    # Some tests want the file to end with a line, or with a trace of SU, whose header gives its length.
    su_bytes = [240 + 4 * int.from_bytes(start[114:116], order) for order in ("big", "little")]
    for length in {len(start), start.rfind(b"\n") + 1, *(len(start) // each * each for each in su_bytes)} - {0}:
        with temporary_copy([start[:length]], "the start of a file") as file:
            if _detect(file.name):
                return True
    return bool(_SAC_AS_TEXT.match(start))


def load(path: str, form: str) -> dict[str, list[Trace]]:
    with _LOCK, warnings.catch_warnings(action="ignore"):
        import obspy

        try:
            # ObsPy takes a name for a pattern, and for an address if it looks like one.
            stream = obspy.read(glob.escape(str(Path(path).absolute())), form, check_compression=False)
            if form in _NUMBERED:
                _number(stream, form)
            stream = obspy.Stream(
                [part for trace in stream for part in (trace.split() if np.ma.isMaskedArray(trace.data) else [trace])]
            )
        except Exception as error:  # Each reader fails in its own way.
            raise ValueError(f"it looks like {form}, but ObsPy cannot read it ({error})") from error
    if form in _NUMBERED and not all(trace.stats.starttime.ns for trace in stream):
        raise ValueError(f"it is {form} with no time of recording")
    channels: dict[str, list[Trace]] = {}
    for trace in stream:
        stats = trace.stats
        traces = channels.setdefault(channel_id(stats.network, stats.station, stats.location, stats.channel), [])
        if len(trace.data) and trace.data.dtype.kind in "iuf" and 0 < stats.sampling_rate < np.inf:
            rate_hz = rate_from_float32(stats.delta) if form in _ROUGH_INTERVAL else float(stats.sampling_rate)
            traces.append(Trace(stats.starttime.ns, rate_hz, _native(trace.data)))
    return channels


def _number(stream: Any, form: str) -> None:
    """Give each trace its header's channel number as its code, or else its place among those that start with it."""
    records = defaultdict(list)
    for trace in stream:
        records[trace.stats.starttime.ns].append(trace)
        if form == "SEGY" and trace.stats.segy.trace_header.sample_interval_in_ms_for_this_trace <= 0:
            trace.stats.delta = stream.stats.binary_file_header.sample_interval_in_microseconds / 1e6 or 1
    for traces in records.values():
        if form == "SEG2":
            numbers = [str(trace.stats.seg2.get("CHANNEL_NUMBER", 0)) for trace in traces]
        else:
            headers = (trace.stats[form.lower()].trace_header for trace in traces)
            numbers = [str(header.trace_number_within_the_original_field_record) for header in headers]
        if len(set(numbers)) < len(numbers) or set(numbers) == {"0"}:
            numbers = [str(place) for place in range(1, len(traces) + 1)]
        for trace, number in zip(traces, numbers, strict=True):
            trace.stats.channel = number


def _detect(path: str) -> str | None:
    with _LOCK, warnings.catch_warnings(action="ignore"):
        from obspy.core.util.base import ENTRY_POINTS
        from obspy.core.util.misc import buffered_load_entry_point

        for name, entry in ENTRY_POINTS["waveform"].items():
            try:
                group = f"obspy.plugin.waveform.{name}"
                if name not in _NEVER and buffered_load_entry_point(entry.dist.name, group, "isFormat")(path):
                    return str(name)
            except Exception:  # A test that trips over a foreign file has said no.
                continue
    return None


def _native(samples: NDArray[Any]) -> NDArray[Any]:
    exact = next((kind for kind in (np.int32, np.float32) if np.can_cast(samples.dtype, kind)), np.float64)
    return np.ascontiguousarray(samples, exact)

"""An ObsPy Stream in, a folder of waveform files that a run can read out."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from quakefast.errors import UserError

if TYPE_CHECKING:
    from obspy import Stream

_IN_MINISEED = {"network": 2, "station": 5, "location": 2, "channel": 3}
_IN_SAC = 8
_SITE = "stla", "stlo", "stel", "stdp", "cmpinc"


def write_stream(stream: "Stream", folder: Path) -> None:
    """miniSEED keeps every sample exactly. SAC, with its 32-bit floats, keeps longer codes and the station's place."""
    import obspy

    if not isinstance(stream, obspy.Stream) or not any(np.ma.count(trace.data) for trace in stream):
        raise UserError("stream: this is not an ObsPy Stream with samples in it.\nGive what obspy.read returns.")
    for trace in stream:
        for name in _IN_MINISEED:
            if len(trace.stats[name]) > _IN_SAC or not trace.stats[name].isascii():
                raise UserError(
                    f"stream: the {name} code of {trace.id} fits neither miniSEED nor SAC, in which the run takes its "
                    f"data.\nSet stats.{name} to at most {_IN_SAC} ASCII characters."
                )
    folder.mkdir(parents=True)
    for number, trace in enumerate(stream):
        if not np.ma.count(trace.data):
            continue
        # A new header leaves behind the encoding of the file that the trace came from, which may no longer fit it.
        header = {name: trace.stats[name] for name in (*_IN_MINISEED, "starttime", "sampling_rate")}
        kind = next((kind for kind in ("int32", "float32") if np.can_cast(trace.data.dtype, kind)), "float64")
        parts = obspy.Trace(trace.data.astype(kind, order="C"), header).split()
        site = {name: value for name, value in trace.stats.get("sac", {}).items() if name in _SITE}
        if not site and all(len(header[name]) <= longest for name, longest in _IN_MINISEED.items()):
            parts.write(str(folder / f"{number}.mseed"), "MSEED", encoding=kind.upper())
            continue
        for count, part in enumerate(parts):
            part.stats.sac = site
            part.write(str(folder / f"{number}-{count}.sac"), "SAC")

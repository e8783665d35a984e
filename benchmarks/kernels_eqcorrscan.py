"""Time EQcorrscan's matched filter for `benchmarks.kernels`. Its own interpreter runs this beside given.npz."""

import json
import time
from pathlib import Path
from typing import Any

import eqcorrscan
import numpy as np
from eqcorrscan.utils.correlate import XCOR_FUNCS, get_stream_xcorr
from eqcorrscan.utils.findpeaks import multi_find_peaks
from obspy import Stream, Trace, UTCDateTime

# The back ends are tried on so many samples, and the two that take each template in turn on only so many templates.
_TRIED_SAMPLES, _FEW, _IN_TURN = 24_000, 3, ("time_domain", "fmf")
# A match is so many median absolute deviations high.
_THRESHOLD = 9
_Setting = tuple[str, dict[str, int]]


def main() -> None:
    given = dict(np.load("given.npz"))
    rate_hz, count = float(given["rate_hz"]), len(given["waves"])
    given["waves"][~given["waves"].any(axis=2)] = np.nan

    def stream(rows: Any, channels: Any, starts: Any) -> Stream:
        return Stream(
            [
                Trace(
                    row, {"station": str(channel), "sampling_rate": rate_hz, "starttime": UTCDateTime(start / rate_hz)}
                )
                for row, channel, start in zip(rows, channels, starts, strict=True)
            ]
        )

    def correlate(setting: _Setting, templates: int, samples: int | None) -> tuple[Any, float]:
        level, function = given["level"][:, :samples], get_stream_xcorr(setting[0], "concurrent")
        data = stream(level, range(len(level)), [0] * len(level))
        own = [stream(*(given[name][each] for name in ("waves", "channel", "start"))) for each in range(templates)]
        started, sums = time.process_time(), function(own, data, cores=1, cores_outer=1, **setting[1])[0]
        return sums, time.process_time() - started

    settings: list[_Setting] = [("fftw", {"fft_len": 2**power}) for power in (9, 11, 13)]
    settings += [(name, {}) for name in ("numpy", *_IN_TURN) if name in XCOR_FUNCS]
    counts = [_FEW if name in _IN_TURN else count for name, _ in settings]
    tried_s = [
        correlate(each, own, _TRIED_SAMPLES)[1] * count / own for each, own in zip(settings, counts, strict=True)
    ]
    sums, kernel_s = correlate(settings[best := int(np.argmin(tried_s))], count, None)
    started, limits = time.process_time(), [_THRESHOLD * np.median(np.abs(row)) for row in sums]
    peaks = multi_find_peaks(sums, limits, round(rate_hz), parallel=False)
    whole_s = kernel_s + time.process_time() - started
    found = [(row, at, value / limits[row]) for row, own in enumerate(peaks) for value, at in own if value > 0]
    np.savez("found.npz", **dict(zip(("template", "sample", "score"), np.array(found).T, strict=True)))
    names = [" ".join([name, *(f"of {each}" for each in options.values())]) for name, options in settings]
    result = {"version": eqcorrscan.__version__, "whole_s": whole_s, "kernel_s": kernel_s, "chosen": names[best]}
    Path("result.json").write_text(json.dumps(result | {"tried_s": dict(zip(names, tried_s, strict=True))}))


if __name__ == "__main__":
    main()

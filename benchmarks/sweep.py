"""Time the sweep beside EQcorrscan, on the templates and data of a finished run, one thread each.

    python -m benchmarks.sweep RUN_DIRECTORY PYTHON_WITH_EQCORRSCAN

Our time is that of the whole job: reading, whitening, correlating at twice the rate, picking peaks, and as many shifts
of the stations as the run used. EQcorrscan has its templates cut to their signal, and takes the best of its CPU
back ends and transform lengths. Two times are given for it: correlating alone, and with the like steps, which are
reading the samples, whitening them (with SciPy, since it has no such step), and picking peaks by its own rule.
"""

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.fft import prev_fast_len

from quakefast.refine import sweep, templates
from quakefast.refine.records import Records
from quakefast.refine.whitening import response
from quakefast.storage import workfile

_REPEATS = 3
# It runs in another environment, which need not have this project.
_RIVAL = """
import json, sys, time
import numpy as np
from eqcorrscan.utils import correlate, findpeaks
from scipy import fft

folder, separation, repeats, choice = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
waves, gains = np.load(f"{folder}/templates.npy"), np.load(f"{folder}/gains.npy")
pads, ids = [0] * len(waves), [str(number) for number in range(waves.shape[1])]

def summed(data, back_end, length):
    if back_end == "fftw":
        given = dict(zip(ids, waves.transpose(1, 0, 2))), dict(zip(ids, data)), dict.fromkeys(ids, pads)
        return correlate.fftw_multi_normxcorr(*given, ids, cores_inner=1, cores_outer=1, fft_len=int(length))[0]
    function = correlate.get_array_xcorr(back_end)
    return sum(function(waves[:, n].copy(), row, pads, threaded=False)[0] for n, row in enumerate(data))

def seconds(name):
    started = time.process_time()
    data = fft.irfft(fft.rfft(np.load(f"{folder}/data.npy")) * gains)
    read = time.process_time()
    sums = summed(data, *name.partition(" ")[::2])
    correlated = time.process_time()
    thresholds = [8 * np.median(np.abs(row)) for row in sums]
    findpeaks.multi_find_peaks(sums, thresholds, separation, parallel=False, cores=1)
    return correlated - read, time.process_time() - started

tried = {}
if not choice:
    lengths = [2**power for power in range(10, 16) if 2**power > 1.2 * waves.shape[2]]
    tried = {name: seconds(name)[0] for name in [*(f"fftw {length}" for length in lengths), "numpy"]}
    # The back end that works in the time domain is so slow that it is timed on one channel and one template.
    row, started = np.load(f"{folder}/data.npy")[0], time.process_time()
    correlate.get_array_xcorr("time_domain")(waves[:1, 0].copy(), row, pads[:1], threaded=False)
    tried["time_domain"] = (time.process_time() - started) * len(waves) * len(ids)
    choice = min(tried, key=tried.get)
alone, whole = np.min([seconds(choice) for _ in range(repeats)], axis=0)
print(json.dumps({"choice": choice, "tried": tried, "alone": min(alone, tried.get(choice, alone)), "whole": whole}))
"""


class Contest:
    def __init__(self, run: Path, python: str, chunks: int, scratch: Path) -> None:
        self.families, self.python, self.scratch = run / "work/families.qf", python, scratch
        self.files = sorted(run.glob("work/waveforms/*.qf"))
        records, self.known = Records(self.files), templates.Reader(self.families)
        grid = self.grid = records.grid
        # The first and last chunks are seldom full.
        self.chunks = (records.chunks[1:-1] or records.chunks)[:chunks]
        samples = records.read(self.chunks[0] * grid.chunk, len(self.chunks) * grid.chunk)
        # A transform of this length has a factor of 47, which would slow the whitening that the rival is charged for.
        data = np.nan_to_num(samples[:, : prev_fast_len(samples.shape[1] // 2, real=True) * 2])
        np.save(scratch / "data.npy", data)
        np.save(scratch / "gains.npy", response(records.noise(self.chunks[0]), grid, data.shape[1]))
        self.shifts = workfile.Reader(next(run.glob("work/sweep/*.qf")), sweep.FORMAT).meta["shifts"]
        print(
            f"{len(grid.stations)} stations, {len(data)} channels, {samples.shape[1]:,} samples, {self.shifts} shifts"
        )

    def theirs(self, count: int, choice: str) -> tuple[str, float, float]:
        """Return the back end, found by trying them all if none is chosen, and its two times."""
        waves, lead = [self.known.template(number) for number in self.known.swept(count)], self.grid.lead
        stop = max(each.reached(0.99) for each in waves)
        np.save(self.scratch / "templates.npy", [each.stack[:, lead:stop] for each in waves])
        words = [self.python, "-c", _RIVAL, self.scratch, self.grid.separation, _REPEATS, choice]
        done = subprocess.run(list(map(str, words)), stdout=subprocess.PIPE, check=True)
        found = json.loads(done.stdout.splitlines()[-1])
        if found["tried"]:
            tried = ", ".join(f"{name}: {seconds:.2f}" for name, seconds in found["tried"].items())
            print(f"EQcorrscan's CPU s with {count} templates of {stop - lead} samples are {tried}")
        return found["choice"], found["alone"], found["whole"]

    def ours(self, count: int) -> float:
        started = time.process_time()
        sweep.sweep_partition(
            families=self.families,
            waveforms=self.files,
            output=self.scratch / "sweep.qf",
            first=self.chunks[0],
            stop=self.chunks[-1] + 1,
            max_templates=count,
            shifts=self.shifts,
            threads=1,
        )
        return time.process_time() - started

    def report(self, counts: Sequence[int]) -> None:
        choice = ""
        for count in sorted({min(each, len(self.known.families)) for each in counts}):
            # Ours is timed on both sides of theirs, since a machine's speed drifts.
            before = [self.ours(count) for _ in range(_REPEATS // 2)]
            choice, alone, whole = self.theirs(count, choice if count > 20 else "")
            ours = min(before + [self.ours(count) for _ in range(_REPEATS - len(before))])
            print(
                f"{count} templates: sweep {ours:.3f} CPU s; EQcorrscan ({choice}) {alone:.3f} to correlate, "
                f"{alone / ours:.1f} times as long, and {whole:.3f} in all, {whole / ours:.1f} times as long"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", type=Path)
    parser.add_argument("python", help="an interpreter that can import eqcorrscan")
    parser.add_argument("--chunks", type=int, default=4, help="hours of data, roughly")
    parser.add_argument("--templates", type=int, nargs="+", default=[1, 3, 10, 60], help="the most to use, in turn")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        Contest(given.run, given.python, given.chunks, Path(scratch)).report(given.templates)


if __name__ == "__main__":
    main()

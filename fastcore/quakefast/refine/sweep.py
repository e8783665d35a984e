"""The families' templates and one partition's waveforms in, the peaks of the matched filter and its background out."""

import threading
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.parallel import in_order
from quakefast.refine import templates
from quakefast.refine.false_alarms import BINS, histogram
from quakefast.refine.grid import KEPT_TEMPLATES_MB
from quakefast.refine.local_noise import Tally
from quakefast.refine.records import Records
from quakefast.refine.scanning import PEAK, Filter, Peaks, Scanner, strongest
from quakefast.storage import workfile

FORMAT = workfile.Format("sweep", 2)
# The best template at a time may turn out to be the event's own, or the coda of another.
_RIVALS = 3
_PEAKS_AT_ONCE = 200_000


def sweep_partition(
    *,
    families: Path,
    waveforms: Sequence[Path],
    output: Path,
    first: int,
    stop: int,
    max_templates: int,
    shifts: int,
    threads: int,
) -> dict[str, int]:
    """Sweep chunks `first` to `stop`."""
    records, known = Records(waveforms), templates.Reader(families)
    numbers, grid = known.swept(max_templates), records.grid
    chunks = [number for number in records.chunks if first <= number < stop] if numbers else []
    busy, own, kept = known.busy(grid), threading.local(), dict[int, Filter]()
    for family in numbers if len(chunks) > 1 else []:
        kept[family] = Filter.of(known.template(family).filter, grid)
        if (len(kept) + 1) * kept[family].spectra.nbytes > KEPT_TEMPLATES_MB * 1e6:
            break

    def sweep(number: int) -> tuple[Peaks, NDArray[np.int64], int, dict[int, Tally]]:
        if not hasattr(own, "scanner"):
            own.scanner = Scanner(records, busy, shifts)
        own.scanner.load(number)
        found, count = [], 0
        for family in numbers:
            found.append(own.scanner.scan(kept.get(family) or Filter.of(known.template(family).filter, grid), family))
            if (count := count + len(found[-1])) > _PEAKS_AT_ONCE:
                found, count = [strongest(np.concatenate(found), grid, _RIVALS)], 0
        peaks = strongest(np.concatenate(found), grid, _RIVALS)
        return peaks, histogram(own.scanner.by_chance()), len(own.scanner.quiet) * grid.cell, own.scanner.tallies

    background, samples = np.zeros(BINS, np.int64), 0
    tallies = np.zeros((len(numbers), len(grid.stations), 2), np.int64)
    with workfile.writing(output, FORMAT) as file:
        file.append("peaks", np.empty(0, PEAK))
        for peaks, counts, live, tallied in in_order(sweep, chunks, threads):
            file.append("peaks", peaks)
            background += counts
            samples += live
            for family, tally in tallied.items():
                tallies[bisect_left(numbers, family)] += tally
        file.append("tallies", tallies)
        file.append("background", background)
        file.meta = {"samples": samples, "shifts": shifts}
        return {"templates": len(numbers), "chunks": len(chunks), "peaks": file.arrays["peaks"]["rows"]}

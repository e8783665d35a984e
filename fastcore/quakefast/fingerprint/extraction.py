"""A channel's waveforms and statistics in, the fingerprints of one partition out."""

from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.index import load_sources
from quakefast.archive.liveness import Tally
from quakefast.archive.reading import ChannelReader
from quakefast.compute.parallel import in_order
from quakefast.errors import UserError
from quakefast.fingerprint.energy import energies
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.statistics import FORMAT as STATISTICS
from quakefast.fingerprint.store import COVERAGE, FORMAT
from quakefast.fingerprint.wavelets import Binariser, fingerprints
from quakefast.fingerprint.windows import block_lags, live_spectra, recorded
from quakefast.storage import workfile
from quakefast.timing import coverage

# Indexes, bits and energies.
_Run = tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.uint16]]


def extract_fingerprints(
    *,
    archive: Path,
    statistics: Path,
    output: Path,
    channel: str,
    geometry: Geometry,
    first: int,
    stop: int,
    threads: int,
    coverage_output: Path | None = None,
    only: coverage.Runs | None = None,
) -> dict[str, int]:
    """Write those of the fingerprints from `first` to `stop` that hold only live data.

    With `only`, just those runs are written. Their whole blocks are computed, so every bit is as it is in a partition.
    """
    measured = workfile.Reader(statistics, STATISTICS)
    median, mad = measured.read("median_mad")
    binarise = Binariser(median, mad, geometry.top_coefficients)
    sources = load_sources(archive, channel)
    reader, lags = ChannelReader(channel, sources), block_lags(geometry)

    def extract(block: int) -> tuple[list[_Run], Tally]:
        found = []
        tally = Tally(max(block * lags, first) * geometry.lag_ns, min((block + 1) * lags, stop) * geometry.lag_ns)
        for index, spectra in live_spectra(reader, geometry, block * lags, (block + 1) * lags, tally):
            bits = fingerprints(spectra, geometry, binarise)
            indexes = index + np.arange(len(bits))
            wanted = (first <= indexes) & (indexes < stop) & (only is None or coverage.holds(only, indexes))
            if wanted.any() and not measured.meta["images"]:
                raise UserError(
                    f"statistics: {channel} has no live data between statistics.start and statistics.end.\n"
                    "Choose another period, or set one for this station under overrides."
                )
            # Empty fingerprints would all match each other.
            wanted &= np.bitwise_or.reduce(bits.view(np.uint64), axis=1) != 0
            found.append((indexes[wanted], bits if wanted.all() else bits[wanted], energies(spectra, geometry)[wanted]))
        return found, tally

    blocks = recorded(sources, geometry, first, stop, lags)
    if only is not None:
        blocks = blocks[coverage.holds(coverage.union([(only + np.array([0, lags - 1])) // lags]), blocks)]
    runs, glitches, energy, left_ns = [], [], [np.empty(0, np.uint16)], Counter[str]()
    with workfile.writing(output, FORMAT) as file:
        file.append("bits", np.empty((0, geometry.coefficients // 4), np.uint8))
        file.meta["channel"] = channel
        for found, tally in in_order(extract, blocks.tolist(), threads):
            left_ns.update(tally.left_ns)
            glitches.append(np.array(tally.glitches_ns, np.int64).reshape(-1, 2))
            for indexes, bits, levels in found:
                file.append("bits", bits)
                runs.append(coverage.runs_of(indexes))
                energy.append(levels)
        file.append("energy", np.concatenate(energy))
        file.append("runs", coverage.union(runs))
        count = file.arrays["bits"]["rows"]
    if coverage_output:
        with workfile.writing(coverage_output, COVERAGE) as file:
            file.append("runs", coverage.union(runs))
            file.append("glitches_ns", coverage.union(glitches))
            file.meta = {"channel": channel, "left_ns": left_ns, "fingerprints": count}
    return {"fingerprints": count}

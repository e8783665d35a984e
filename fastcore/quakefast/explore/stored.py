"""The fingerprints that a run has stored, by channel and index, and new ones made in the same way."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.errors import UserError
from quakefast.fingerprint.extraction import extract_fingerprints
from quakefast.fingerprint.store import FORMAT, Stored
from quakefast.planning import paths
from quakefast.planning.channels import Channel
from quakefast.planning.plan import Plan
from quakefast.planning.startup import plan_run
from quakefast.settings import load_settings
from quakefast.storage import workfile
from quakefast.timing import coverage
from quakefast.timing.periods import calendar_periods, usual_length
from quakefast.timing.times import Period

_ADVICE = "Run quakefast run first, and give this command the same --configfile and --directory."
_CHECKED_FINGERPRINTS = 8


class StoredChannel:
    """One channel's fingerprints, over all its partitions."""

    def __init__(self, plan: Plan, channel: Channel) -> None:
        self.name, self.station, self.geometry = channel.name, channel.station, channel.geometry
        self.channel = channel
        labels = plan.partitions[channel.name]
        self.paths = [Path(paths.FINGERPRINTS.format(channel=channel.name, period=label)) for label in labels]
        length = Period.parse(given) if (given := plan.settings.performance.partition) else usual_length(plan.lag_ns)
        months = [self.paths[0].with_stem(label) for label in calendar_periods(channel.recorded, plan.lag_ns, length)]
        # Version 0.1 never cut a month, and stored no energies.
        if all(path.is_file() and not workfile.Reader(path, FORMAT).has("energy") for path in months):
            self.paths = months
        for path in (*self.paths, Path(paths.STATISTICS.format(channel=channel.name))):
            if not path.is_file():
                raise UserError(f"{path} is missing, so {channel.name} is not processed in full.\n{_ADVICE}")
        self._files = [workfile.Reader(path, FORMAT) for path in self.paths]
        runs = [file.read("runs") for file in self._files]
        self.runs: coverage.Runs = np.concatenate(runs)
        self._run_files = np.repeat(np.arange(len(runs)), list(map(len, runs)))
        lengths = [each[:, 1] - each[:, 0] for each in runs]
        self._run_rows = np.concatenate([np.cumsum(each) - each for each in lengths])

    def between(self, first: int, stop: int) -> list[Stored]:
        """Return the fingerprints from `first` to `stop`, a part for each unbroken run."""
        parts = []
        for run in range(self.runs[:, 1].searchsorted(first, "right"), self.runs[:, 0].searchsorted(stop)):
            indexes = np.arange(max(first, self.runs[run, 0]), min(stop, self.runs[run, 1]))
            rows = indexes - self.runs[run, 0] + self._run_rows[run]
            parts.append(Stored(self._files[self._run_files[run]], rows, indexes))
        return parts

    def bits(self, first: int, stop: int) -> NDArray[np.uint8]:
        return laid_out(self.between(first, stop), first, stop, self.geometry.coefficients // 4)

    def compute(self, archive: Path, first: int, stop: int, output: Path) -> Stored:
        """Fingerprint this channel in any indexed archive, by the run's own job and statistics."""
        extract_fingerprints(
            archive=archive,
            statistics=Path(paths.STATISTICS.format(channel=self.name)),
            output=output,
            channel=self.name,
            geometry=self.geometry,
            first=first,
            stop=stop,
            threads=1,
        )
        return Stored.open(output)

    def check(self) -> None:
        """Refuse fingerprints that today's settings would not give: comparisons with them would mean nothing."""
        if not len(self.runs):
            return
        first = int(self.runs[np.diff(self.runs).argmax()].sum() // 2)
        parts = self.between(first, first + _CHECKED_FINGERPRINTS)[:1]
        with tempfile.TemporaryDirectory() as folder:
            again = self.compute(Path(paths.ARCHIVE), first, first + len(parts[0]), Path(folder, "again.qf")).bits()
        if not np.array_equal(again, parts[0].bits()):
            raise UserError(f"The stored fingerprints of {self.name} come from other settings or data.\n{_ADVICE}")


def open_run(files: Sequence[Path]) -> tuple[Plan, list[StoredChannel]]:
    """Open the run in the working directory, taking the archive as that run found it."""
    settings = load_settings(files)
    if not Path(paths.ARCHIVE).is_dir():
        raise UserError(f"{Path.cwd()} holds no run: it has no {paths.ARCHIVE}.\n{_ADVICE}")
    plan = plan_run(settings, scanning=False)
    channels = [StoredChannel(plan, channel) for channel in plan.channels]
    for channel in channels:
        channel.check()
    return plan, channels


def laid_out(parts: Sequence[Stored], first: int, stop: int, width: int) -> NDArray[np.uint8]:
    """Return a row for each index from `first` to `stop`, with no bit set where there is no fingerprint."""
    bits = np.zeros((stop - first, width), np.uint8)
    for part in parts:
        bits[part.indexes - first] = part.bits()
    return bits

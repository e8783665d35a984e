"""Associate the stations' cluster files, a range of dt at a time, as they are and shifted against each other."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from quakefast.align.chance import Chance, added_events, shifts_for
from quakefast.align.network import Agreement, Sightings, Station, agreeing
from quakefast.align.shortlist import Links
from quakefast.compute.parallel import in_order
from quakefast.pairs.diagonals import Diagonals, dt_ranges
from quakefast.storage import workfile
from quakefast.timing import coverage

CLUSTERS_AT_ONCE = 30_000


class Network:
    """One period's cluster files, in order of their stations' names. The period starts at the lag `first`."""

    def __init__(
        self, files: Sequence[workfile.Reader], agreement: Agreement, threads: int, first: int = coverage.ALL_TIME[0]
    ) -> None:
        self._agreement, self._threads = agreement, threads
        self._files = [Diagonals(file) for file in files]
        self.stations = [Station.rate(file.read("runs"), file.read("by_votes"), agreement, first) for file in files]
        live = coverage.union([station.live for station in self.stations])
        self.live_lags = coverage.count(live, first, coverage.ALL_TIME[1])

    def pairs(self) -> Iterator[tuple[Sightings, Links]]:
        """Yield the pairs of events that the stations agree on, and the proposals, in parts."""
        return self._parts([0])

    def chance(self, real: Iterable[Sightings], allowed: float, span: int) -> Chance:
        """Count what chance adds, enough to tell where that is `allowed` events. `span` is a fingerprint's lags."""
        shifts = shifts_for(allowed, span, self._agreement.dt_tolerance)
        return Chance(added_events(real, (part for part, _ in self._parts(shifts)), span), len(shifts))

    def _parts(self, shifts: Sequence[int]) -> Iterator[tuple[Sightings, Links]]:
        margin = self._agreement.near.margin

        def associate(task: tuple[int, tuple[int, int]]) -> tuple[Sightings, Links]:
            shift, (first, stop) = task
            near = [
                file.between(first - number * shift - margin, stop - number * shift + margin)
                for number, file in enumerate(self._files)
            ]
            return agreeing(near, self.stations, self._agreement, (first, stop), shift)

        return in_order(associate, product(shifts, dt_ranges(self._files, CLUSTERS_AT_ONCE)), self._threads)

"""Pairs of events in, those that are not one waveform at the same instant at every station out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakefast.align.events import Events, Timing, resolve_events
from quakefast.align.network import Sightings
from quakefast.archive.simultaneity import Simultaneity
from quakefast.compute.processes import in_processes
from quakefast.timing import coverage

# A station with under this share of the best one's votes may have matched by chance, and is not asked.
_CLEAR_SHARE = 1 / 4
# An event that has matched a glitch needs only this share of the coherence to be one too.
_KIN_SHARE = 0.7
_EVENTS_A_TASK, _EVENTS_A_PROCESS = 64, 512

# An event's time in lags, its clear stations, and the coherence that would make it a glitch.
_Question = tuple[float, tuple[int, ...], float]


@dataclass(frozen=True)
class GlitchTest:
    """Each channel's band, the spectrogram window, and the coherence that marks a glitch."""

    bands_hz: dict[str, Sequence[float]]
    window_s: float
    max_coherence: float | None


@dataclass(frozen=True)
class GlitchSearch:
    archive: Path
    test: GlitchTest
    stations: Sequence[str]
    timing: Timing
    lag_ns: int

    def without_glitches(self, sightings: Sightings, processes: int) -> tuple[Sightings, Events, dict[float, float]]:
        """Return the sightings that are left, their events, and the coherence of each glitch by its time in lags."""
        if (least := self.test.max_coherence) is None:
            return sightings, resolve_events(sightings, self.timing), {}
        glitches, answers, matched = dict[float, float](), dict[_Question, float](), coverage.union([])
        while True:
            events = resolve_events(sightings, self.timing)
            limits = least * np.where(coverage.holds(matched, events.time.astype(np.int64)), _KIN_SHARE, 1)
            questions = [(*each, limit) for each, limit in zip(_clear_stations(events), limits.tolist(), strict=True)]
            answers |= self._ask([each for each in questions if each not in answers], processes)
            found = {each[0]: answers[each] for each in questions if answers[each]}
            times, spans = np.array(sorted(found)), _spans(sightings, self.timing)
            covers = (times.searchsorted(spans[..., 0]) < times.searchsorted(spans[..., 1])).any(axis=0)
            if not covers.any():
                return sightings, events, dict(sorted(glitches.items()))
            glitches |= found
            dropped = np.isin(sightings["pair"], sightings["pair"][covers])
            matched = coverage.union([matched, *spans[:, dropped]])
            sightings = sightings[~dropped]
            sightings["pair"] = np.unique(sightings["pair"], return_inverse=True)[1]

    def _ask(self, questions: list[_Question], processes: int) -> dict[_Question, float]:
        tasks = (questions[first : first + _EVENTS_A_TASK] for first in range(0, len(questions), _EVENTS_A_TASK))
        parts = in_processes(self._answerer, tasks, min(processes, len(questions) // _EVENTS_A_PROCESS))
        return dict(zip(questions, (value for part in parts for value in part), strict=True))

    def _answerer(self) -> Callable[[list[_Question]], list[float]]:
        simultaneity = Simultaneity(self.archive, self.test.bands_hz, self.test.window_s)

        def coherence(time: float, numbers: tuple[int, ...], least: float) -> float:
            start_ns, end_ns = (round((time + side * self.timing.span) * self.lag_ns) for side in (-1, 1.5))
            return simultaneity.coherence([self.stations[each] for each in numbers], start_ns, end_ns, least)

        return lambda questions: [coherence(*each) for each in questions]


def _spans(sightings: Sightings, timing: Timing) -> coverage.Runs:
    """Return the lags that each sighting's fingerprints cover, at the earlier event and at the later."""
    earlier = np.stack([sightings["first"], sightings["last"] + math.ceil(timing.span)], axis=1)
    return np.stack([earlier, earlier + sightings["dt"][:, None]])


def _clear_stations(events: Events) -> list[tuple[float, tuple[int, ...]]]:
    """Return the time and the clear stations, best first, of each event."""
    suspects = []
    edges = events.arrival_event.searchsorted(np.arange(len(events.time) + 1))
    for time, first, stop in zip(events.time.tolist(), edges[:-1], edges[1:], strict=True):
        votes = events.arrival_votes[first:stop]
        rows = (
            first + np.argsort(-votes, kind="stable")[: max(np.count_nonzero(votes >= _CLEAR_SHARE * votes.max()), 2)]
        )
        suspects.append((time, tuple(events.arrival_station[rows].tolist())))
    return suspects

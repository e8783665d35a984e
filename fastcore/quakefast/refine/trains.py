"""A time within a swarm in, its sources as families out, with every event of theirs from its start to its end.

The swarm is taken a stretch at a time. The sources known so far are fitted and taken away, and if what is left still
repeats, another is deconvolved from it.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from quakefast.refine.confirming import CONFIRMED
from quakefast.refine.deconvolution import FAINT, LEAST_COPIES, Source, deconvolve
from quakefast.refine.grid import Floats, Samples
from quakefast.refine.pursuit import FRAMES, Copies, Stretch
from quakefast.refine.roster import Member, Roster
from quakefast.refine.whitening import scaled, smoothed
from quakefast.timing import coverage

_SLICE_CELLS = 4
_MOST_SOURCES = 4
# A deconvolution is dear, and one that has failed is likely to fail again in the same swarm.
_MOST_FAILURES = 2
_LEAST_HONESTY = 0.5


@dataclass
class _Strand:
    """One source's events in a swarm. `family` is its number, if it has one already."""

    source: Source
    family: int | None = None
    members: list[Member] = field(default_factory=list)

    @property
    def wave(self) -> Samples:
        return scaled(self.source.template.stack, self.source.template.share)


class Trains:
    """Times are in samples. Events are of one train while they come within half a frame of each other."""

    def __init__(self, roster: Roster) -> None:
        self.roster, self.judge, self.records, self.grid = roster, roster.judge, roster.judge.records, roster.grid
        self._pause, self._step = self.grid.frame // 2, (FRAMES - 1) * self.grid.frame
        self._done = coverage.union([])

    def found(self, seed: float) -> bool:
        """Make families of the train that a seed lies in, if there is one."""
        if self._is_done(seed):
            return False
        stretch = Stretch(self.records, round(seed) - FRAMES * self.grid.frame // 2, seed)
        if not (guess := self._guess(stretch, seed)):
            return False
        # Only where a train starts or ends can regular events be told from their echoes.
        wave, copies = guess
        while copies.starts[0] < stretch.origin + 3 * self.grid.frame // 2:
            earlier = Stretch(self.records, round(copies.starts[0]) - self._step + self.grid.frame, seed)
            train = self._train_at(earlier.pursue(wave, 1), copies.starts[0])
            if not len(train) or self._is_done(train.starts[0]):
                break
            stretch, copies = earlier, train
        stretch = Stretch(self.records, round(copies.starts[0]) - self.grid.frame // 2, seed)
        source = self._source(stretch, self._train_at(stretch.pursue(wave, 1), copies.starts[0]))
        if not source:
            self._finish(copies.starts[0], max(seed, copies.starts[-1]))
        return bool(source and self._follow([_Strand(source)], stretch.origin + self.grid.frame, seed))

    def complete(self) -> None:
        """Follow the trains of families that were founded on events which stand alone."""
        for number, family in enumerate(list(self.roster.families)):
            starts = np.sort([member.start for member in family.members])
            crowded = starts[LEAST_COPIES - 1 :] - starts[: 1 - LEAST_COPIES] < LEAST_COPIES * family.body
            for start in starts[np.flatnonzero(crowded)].tolist():
                if not self._is_done(start):
                    strand = _Strand(Source(self.roster.template(number), 1.0), number)
                    self._follow([strand], round(start) - self.grid.frame, family.members[0].start)

    def _is_done(self, time: float) -> bool:
        return bool(coverage.holds(self._done, np.array([int(time)]))[0])

    def _finish(self, first: float, last: float) -> None:
        self._done = coverage.union([self._done, np.array([[int(first), int(last) + self.grid.frame]])])

    def _train_at(self, copies: Copies, start: float) -> Copies:
        """Return the copies that lead to this time without a pause."""
        if not len(copies) or np.abs(copies.starts - start).min() > self._pause:
            return copies[:0]
        trains = np.cumsum(np.diff(copies.starts, prepend=-np.inf) > self._pause)
        return copies[trains == trains[np.abs(copies.starts - start).argmin()]]

    def _guess(self, stretch: Stretch, time: float) -> tuple[Samples, Copies] | None:
        """Return the loudest few seconds near a time and their copies, if those are a train that the network shows."""
        grid, length, place = self.grid, _SLICE_CELLS * self.grid.cell, self.grid.frame // 4
        loudness = smoothed(np.log1p(stretch.power(stretch.white)).sum(axis=0), length // grid.tick // 2)
        first = max((round(time) - stretch.origin - grid.span) // grid.tick, 0)
        middle = (first + int(loudness[first : first + 2 * grid.span // grid.tick].argmax())) * grid.tick
        at = min(max(middle - length // 2, 0), stretch.length - length)
        wave = np.zeros((len(stretch.white), grid.frame), np.float32)
        wave[:, place : place + length] = stretch.white[:, at : at + length]
        start = stretch.origin + at - place
        copies = self._train_at(stretch.pursue(wave, 1), start)
        others = copies[np.abs(copies.starts - start) >= grid.separation]
        if len(others) < LEAST_COPIES - 1:
            return None
        # Nothing has been taken away, and these share no noise with the slice.
        scores, support = stretch.verdicts(wave, replace(others, sizes=0 * others.sizes))
        plain = (scores >= CONFIRMED - 1.5) & (support >= self.judge.elsewhere)
        return (wave, copies) if np.count_nonzero(plain) >= LEAST_COPIES - 1 else None

    def _source(self, stretch: Stretch, copies: Copies) -> Source | None:
        if len(copies) < LEAST_COPIES:
            return None
        # The slice matches itself far better than it does any other event.
        source = deconvolve(stretch, replace(copies, sizes=np.minimum(copies.sizes, np.sort(copies.sizes)[-2])))
        return source if source and source.honesty >= _LEAST_HONESTY else None

    def _follow(self, strands: list[_Strand], first: int, noise_at: float) -> bool:
        """Go from a time just before a train to its end, and say whether that gave any family."""
        opening, last, failures = first, float(first), 0
        while last + self._pause >= first:
            stretch = Stretch(self.records, first, noise_at)
            whole = stretch.white
            found = [self._take(stretch, strand) for strand in strands]
            starts = np.sort(np.concatenate([each.starts for each in found]))
            while len(starts) and len(strands) < _MOST_SOURCES and failures < _MOST_FAILURES:
                guess = self._guess(stretch, starts[len(starts) // 2] + self.grid.frame // 4)
                if not guess or not self._is_new(guess[1], starts):
                    break
                source = self._source(stretch, guess[1])
                if not source or not self._is_new(stretch.pursue(_Strand(source).wave), starts):
                    failures += 1
                    break
                strands.append(_Strand(source))
                found.append(self._take(stretch, strands[-1]))
                starts = np.sort(np.append(starts, found[-1].starts))
            for strand, copies in zip(strands, found, strict=True):
                own = copies[(first <= copies.starts) & (copies.starts < first + self._step)]
                strand.members += self._members(stretch, strand, own, whole - stretch.white)
                last = max(last, own.starts.max(initial=last))
            first += self._step
        self._finish(opening, last)
        return any([self._enrol(strand) for strand in strands])  # noqa: C419 (every one is to be enrolled)

    def _take(self, stretch: Stretch, strand: _Strand) -> Copies:
        """Find a source's events, and take them away from the data."""
        copies = stretch.pursue(strand.wave)
        stretch.white = stretch.white - stretch.model(strand.wave, copies)
        return copies

    def _is_new(self, copies: Copies, starts: Floats) -> bool:
        """What a known source leaves unexplained repeats too, but at that source's times."""
        lags = np.sort((copies.starts[:, None] - starts).ravel())
        lags = lags[np.abs(lags) < self._pause]
        return bool((lags.searchsorted(lags + 1) - np.arange(len(lags))).max(initial=0) < 0.7 * len(copies))

    def _members(self, stretch: Stretch, strand: _Strand, copies: Copies, explained: Samples) -> list[Member]:
        if not len(copies):
            return []
        scores, support = np.multiply(stretch.verdicts(strand.wave, copies), strand.source.honesty)
        alike = stretch.likeness(strand.wave, copies, explained) >= self.judge.min_similarity
        # What is faint beside its neighbours may be a flaw of the waveform. The sweep can still vouch for it.
        near = np.abs(copies.starts[:, None] - copies.starts) < self._pause
        plain = copies.sizes > FAINT * np.nanmedian(np.where(near, copies.sizes, np.nan), axis=1)
        kept = (scores >= CONFIRMED) & alike & plain
        rows = np.stack([copies.starts, scores, support], axis=1)[kept].tolist()
        return [Member(start, score, rest, fitted=True) for start, score, rest in rows]

    def _enrol(self, strand: _Strand) -> bool:
        if strand.family is not None:
            for member in strand.members:
                self.roster.enrol(strand.family, member)
        elif len(strand.members) < LEAST_COPIES:
            return False
        elif not self.roster.merge(strand.source.template, strand.members):
            self.roster.add(strand.source.template, strand.members, fixed=True)
        return True

"""Events from every way in, the best picked first, in; families out, each with the template that is its stack.

An event joins the family whose stack it is most like, or founds one. It is compared only with the few families whose
picks lie most as its own do.
"""

from dataclasses import dataclass, replace

import numpy as np

from quakefast.match.evidence import begins_there, weigh
from quakefast.match.seeds import Seed
from quakefast.match.template import Excerpt, Stack, Template, above_of, ahead_of, without
from quakefast.waveforms.grid import Flags, Floats, Rows
from quakefast.waveforms.records import Records

MEMBER = np.dtype(
    [
        ("template", "<i8"),
        ("time", "<f8"),
        ("stacked", "?"),
        ("migrated", "<i8"),
        ("searched", "?"),
        ("score", "<f8"),
        ("support", "<f8"),
    ]
)
"""`time` is where the template's time 0 lies. `migrated` is as in Seed. The scores are the better of those against
the rest of its family and of its group, and NaN if it is alone in both."""


@dataclass(frozen=True)
class Joining:
    """Lengths are for 2 to 12 Hz."""

    compared: int = 6
    reach_s: float = 1.0
    """How far two located events' picks may be out of step. Others' windows need only overlap by half."""
    least_score: float = 6.0
    doubt: float = 2.0
    """Standard deviations by which a weak event's similarity may fall short, since it cannot be known better."""
    same_event_s: float = 0.5
    stacked: int = 30
    """Further members add little to a stack."""
    examples: int = 4


JOINING = Joining()


class Clustering:
    def __init__(self, records: Records, similarity: float, *, one_is_enough: bool) -> None:
        self._records, self._grid, self._similarity, self._one_is_enough = (
            records,
            records.grid,
            similarity,
            one_is_enough,
        )
        self.templates, self._members = list[Template](), list[list[Seed]]()
        self._same_s = JOINING.same_event_s * self._grid.scale
        self._patterns = np.empty((16, 3 * len(self._grid.stations)), np.float32)

    def add(self, seed: Seed) -> None:
        grid, pattern = self._grid, self._pattern(seed)
        numbers, delays_s = self._nearest(pattern)
        layouts = [self.templates[number].layout for number in numbers]
        best, reaches = (0.0, -1, 0.0, np.zeros(0, np.bool_)), np.full(len(numbers), grid.samples(JOINING.reach_s))
        for place, (number, layout) in enumerate(zip(numbers, layouts, strict=True)):
            if np.isnan(seed.origin["latitude"] + self.templates[number].origin["latitude"]):
                ours, theirs = (each.windows["start"] for each in (seed.layout, layout))
                delays_s[place] = (ours.min() + ours.max() - theirs.min() - theirs.max()) / 2 / grid.rate_hz
                reaches[place] += max(np.ptp(ours), np.ptp(theirs)) // 2
        if layouts:
            spare = int((np.abs(delays_s) * grid.rate_hz + reaches).max()) + 64
            excerpt = Excerpt.read(self._records, seed.time_s, *layouts, spare=spare)
        for number, delay_s, reach in zip(numbers, delays_s, reaches.tolist(), strict=True):
            found = self._compare(excerpt, self.templates[number], round(delay_s * grid.rate_hz), reach)
            if found and found[0] > best[0]:
                best = found[0], number, seed.time_s + found[1] / grid.rate_hz, found[2]
        if best[1] >= 0:
            self._join(seed, *best[1:])
        else:
            self._found(seed, pattern)

    def members(self) -> Rows:
        rows = []
        for number, (template, members) in enumerate(zip(self.templates, self._members, strict=True)):
            for place, member in enumerate(members):
                scores, stacked = [(member.search_score, member.support)], place < JOINING.stacked
                if len(members) > 1:
                    excerpt = Excerpt.read(self._records, member.time_s, template.layout)
                    stack = without(template, excerpt, self._grid) if stacked else template.stack
                    near, alone = np.array([excerpt.zero]), self._one_is_enough
                    found = weigh(
                        excerpt.white, template.layout, stack.waves, near, 1, self._grid, one_is_enough=alone
                    ).scores
                    scores.append((found.score[0], found.support[0]))
                best = max(scores, key=lambda each: np.nan_to_num(each[0]))
                rows.append((number, member.time_s, stacked, member.migrated, not np.isnan(member.search_score), *best))
        return np.array(rows, MEMBER)

    def _pattern(self, seed: Seed) -> Floats:
        pattern, picks = np.full((len(self._grid.stations), 3), np.nan), seed.layout.picks
        pattern[picks["station"], picks["phase"]] = picks["time"]
        return pattern.ravel()

    def _nearest(self, pattern: Floats) -> tuple[list[int], Floats]:
        """Return the families whose picks fit best, and where their time 0 then lies."""
        own = ~np.isnan(pattern)
        differences = pattern[own] - self._patterns[: len(self.templates), own]
        shared = np.count_nonzero(~np.isnan(differences), axis=1)
        delays_s = np.nan_to_num(np.take_along_axis(np.sort(differences), shared[:, None] // 2 % own.sum(), 1))
        agreement = np.nansum(
            np.exp(-np.square((differences - delays_s) / self._grid.scale / JOINING.same_event_s)), axis=1
        )
        numbers = np.argsort(-agreement, kind="stable")[: JOINING.compared]
        return numbers.tolist(), delays_s[numbers, 0]

    def _compare(
        self, excerpt: Excerpt, template: Template, delay: int, reach: int
    ) -> tuple[float, float, Flags] | None:
        """Return the score, the lag in samples and the reversed windows, if the event is like enough to join."""
        layout, stack, near = template.layout, template.stack, np.array([excerpt.zero + delay])
        found = weigh(excerpt.white, layout, stack.waves, near, reach, self._grid, one_is_enough=self._one_is_enough)
        if (score := float(found.scores.score[0])) < JOINING.least_score:
            return None
        same = (
            abs(excerpt.time_s + (found.zero[0] - excerpt.zero) / self._grid.rate_hz - template.examples[0][0])
            < self._same_s
        )
        if (
            template.located
            and not same
            and not begins_there(excerpt.white, layout, template.ahead, found.zero[0], score, self._grid)
        ):
            return None
        # What the correlation would be if the two differed only by their noise.
        own = Stack.of(replace(excerpt, zero=round(found.zero[0])), layout, self._grid)
        perfect = np.sqrt(
            np.square(stack.waves).sum(axis=1) * stack.share * np.count_nonzero(own.level, axis=1) * own.share
        )
        correlation, perfect = layout.by_station(np.array([found.correlation[0], layout.by_window(perfect)]))
        excess, flipped = correlation - self._similarity * perfect, found.scores.reversed[0]
        # One station's gain or polarity may have changed, or it may have a noise of its own.
        kept = np.argsort(excess)[int(np.count_nonzero(perfect) > 2 or flipped.any()) :]
        if excess[kept].sum() + JOINING.doubt * np.sqrt(found.variance[0, kept].sum()) < 0:
            return None
        return score, float(found.zero[0] - excerpt.zero), layout.spread(flipped)

    def _join(self, seed: Seed, number: int, time_s: float, flipped: Flags) -> None:
        template, members = self.templates[number], self._members[number]
        for place, member in enumerate(members):
            if abs(member.time_s - time_s) < self._same_s:
                surer = max(member, seed, key=lambda each: np.nan_to_num(each.search_score))
                members[place] = replace(surer, time_s=member.time_s, migrated=max(member.migrated, seed.migrated))
                return
        if len(members) < JOINING.stacked:
            own = Stack.of(Excerpt.read(self._records, time_s, template.layout), template.layout, self._grid, flipped)
            template.stack += own
            template.above += above_of(self._records, time_s, template.layout, flipped)
            self._keep_example(number, time_s, own)
        members.append(replace(seed, time_s=time_s))

    def _found(self, seed: Seed, pattern: Floats) -> None:
        number = len(self.templates)
        excerpt = Excerpt.read(self._records, seed.time_s, seed.layout)
        own, ahead = Stack.of(excerpt, seed.layout, self._grid), ahead_of(excerpt, seed.layout, self._grid)
        above = above_of(self._records, seed.time_s, seed.layout)
        self.templates.append(Template(seed.layout, seed.origin, seed.from_stack, own, above, ahead))
        self._members.append([seed])
        self._keep_example(number, seed.time_s, own)
        if number == len(self._patterns):
            self._patterns = np.concatenate([self._patterns, self._patterns])
        self._patterns[number] = pattern

    def _keep_example(self, number: int, time_s: float, own: Stack) -> None:
        if len(self.templates[number].examples) < JOINING.examples:
            self.templates[number].examples.append((time_s, own.level))

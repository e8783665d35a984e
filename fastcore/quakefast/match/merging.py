"""Every detection in a stretch of time in, one for each earthquake out.

A wave explains one event only. Detections are taken in order of trust, and each claims its waves. One whose picks
largely fall on the waves of another is that earthquake seen again, or its S wave taken for a P wave.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakefast.match.template import Template
from quakefast.pick.repicking import SAME_WAVE_S
from quakefast.waveforms.grid import Floats, Grid, Rows
from quakefast.waveforms.whitening import filtered

# By accident, two earthquakes share a wave here and there.
_MOST_SHARED = 0.4
# Two templates that correlate by this many standard deviations, as they lie, hold the same waves.
_SAME_WAVES = 5.0


@dataclass
class Detection:
    template: int
    time_s: float
    """Where the template's time 0 lies."""
    picks: Rows
    """The PICKs on which it rests."""
    waves_s: Floats
    """When its waves reach every station, as far as is known, as (station, phase)."""
    located: bool
    from_stack: bool
    """Whether its template was picked on a stack of the search's, where migration found nothing like it."""
    member: int = -1
    """Its row among the templates' members, if it is not just a match."""
    stacked: bool = False
    migrated: int = -1
    score: float = np.nan
    """Of its correlation, where it has one."""
    support: float = np.inf
    searched: bool = False
    by_onsets: bool = False
    """Its onsets alone make it sure."""
    doubtful: bool = False
    """Migration found it below the threshold. It claims no waves, and is kept only if a match confirms it."""

    @property
    def by_migration(self) -> bool:
        return self.migrated >= 0 and self.located

    @property
    def trust(self) -> tuple[bool, bool, bool, bool, int, float, float]:
        """A member of a stack comes before the matches. One that is not stacked counts only if they all miss it."""
        kind = 0 if self.stacked else 1 if self.member < 0 else 2
        return (
            not self.by_migration,
            not self.located,
            self.located and self.from_stack,
            bool(np.isnan(self.score)),
            kind,
            -np.nan_to_num(self.score),
            self.time_s,
        )


def distinct(
    detections: Sequence[Detection],
    templates: Callable[[int], Template],
    grid: Grid,
    least_score: float,
    stands: Callable[[Detection], bool],
) -> list[Detection]:
    """`stands` is a last test, which is put only to those that no other detection explains."""
    doubtful = [each for each in detections if each.doubtful]
    ordered = sorted((each for each in detections if not each.doubtful), key=lambda each: each.trust)
    kept, spans_s, near_s = list[Detection](), np.empty((len(ordered), 2)), SAME_WAVE_S * grid.scale
    for each in ordered:
        times_s = each.time_s + templates(each.template).layout.windows["start"] / grid.rate_hz
        first_s, last_s = min(np.nanmin(each.waves_s), times_s.min()), max(np.nanmax(each.waves_s), times_s.max())
        near = np.flatnonzero(
            (spans_s[: len(kept), 0] < last_s + near_s) & (spans_s[: len(kept), 1] > first_s - near_s)
        )
        # Migration has already given each of its events its own waves.
        others = [kept[row] for row in near] if not each.by_migration else []
        shares = [_shared(each, other, near_s) for other in others]
        same = others[np.argmax(shares)] if max(shares, default=0) >= _MOST_SHARED else None
        same = same or next(
            (other for other in others if _lies_within(each, other, templates, grid, least_score)), None
        )
        if same:
            if each.searched and not same.searched:
                same.searched, same.score = True, each.score if np.isnan(same.score) else same.score
            continue
        if not stands(each):
            continue
        spans_s[len(kept)] = first_s, last_s
        kept.append(each)
        # A match is better placed by its own picks, where migration made some.
        own = [other for other in doubtful if each.migrated < 0 and _shared(other, each, near_s / 2) > 1 - _MOST_SHARED]
        if own:
            doubtful = [other for other in doubtful if other is not own[0]]
            kept[-1] = replace(each, migrated=own[0].migrated)
    return kept


def _shared(one: Detection, other: Detection, near_s: float) -> float:
    """Return the share of one detection's picks that fall on the waves of another."""
    apart_s = np.abs(other.waves_s[one.picks["station"]] - one.picks["time"][:, None])
    return float((apart_s < near_s).any(axis=1).mean())


def _lies_within(
    one: Detection, other: Detection, templates: Callable[[int], Template], grid: Grid, least_score: float
) -> bool:
    """Say whether one of two that overlap is the other's waves, although they share few picks.

    Picks made without travel times can be of any of an earthquake's waves, so shared picks say too little.
    """
    if other.located:
        return not one.located or _alike(one, other, templates, grid)
    # It must pass without its best station. One station alone can part only two of a family.
    weak = np.isnan(one.score) or min(one.score, one.support) < least_score
    if not one.by_onsets and (weak or (np.isinf(one.support) and one.template != other.template)):
        return True
    return _alike(one, other, templates, grid)


def _alike(one: Detection, other: Detection, templates: Callable[[int], Template], grid: Grid) -> bool:
    lag, pair = (other.time_s - one.time_s) * grid.rate_hz, (templates(one.template), templates(other.template))
    starts, length = (pair[0].layout.start, pair[1].layout.start + round(lag)), pair[0].stack.level.shape[1]
    first, stop = min(map(np.min, starts)), max(map(np.max, starts)) + length
    dense = np.zeros((2, len(grid.components), stop - first), np.float32)
    for rows, template, start in zip(dense, pair, starts, strict=True):
        places = template.layout.waves["channel"][:, None], start[:, None] - first + np.arange(length)
        np.add.at(rows, places, template.stack.waves)
    products = dense[0] * filtered(dense[1], advance=round(lag) - lag)
    return bool(products.sum() > _SAME_WAVES * np.sqrt((np.square(products).sum(axis=1) / grid.band_share).sum()))

"""The index and the settings that choose from it in, the channels and times that a run may use out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from quakefast.archive.index import Index
from quakefast.archive.sources import END_OF_TIME_NS, spans_of
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS, to_ns

__all__ = ["END_OF_TIME_NS", "Selection", "believable_ns", "spans_of"]

_DAY_NS = 86400 * SECOND_NS
# Where a clock starts when it has lost the time: at the zero of Unix, GPS or a clock chip, or the end of 32 bits.
_RESETS = [
    (to_ns(datetime(*first)), to_ns(datetime(*last)))
    for first, last in [
        ((1680, 1, 1), (1905, 1, 1)),
        ((1969, 12, 1), (1971, 1, 1)),
        ((1980, 1, 1), (1980, 1, 13)),
        ((2000, 1, 1), (2000, 1, 8)),
        ((2036, 1, 1), (2260, 1, 1)),
    ]
]
_FAR_NS = 2 * 365 * _DAY_NS


@dataclass(frozen=True)
class Selection:
    """The settings `include`, `exclude`, `start` and `end`."""

    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    start_ns: int | None = None
    end_ns: int | None = None

    def windows(self, index: Index) -> dict[str, tuple[int, int]]:
        """Return each channel's start and end. Where the settings give none, they leave out a lost clock's data."""
        believed, windows = believable_ns(index), {}
        if (self.start_ns is not None and self.start_ns >= believed[1]) or (
            self.end_ns is not None and self.end_ns <= believed[0]
        ):
            # Such data is all that was asked for.
            believed = -END_OF_TIME_NS, END_OF_TIME_NS
        for channel, sources in index.channels.items():
            spans = spans_of(sources)
            # Other channels' jobs stay as they are when such a file turns up.
            start_ns = believed[0] if spans.min() < believed[0] else -END_OF_TIME_NS
            end_ns = believed[1] if spans.max() > believed[1] else END_OF_TIME_NS
            windows[channel] = (
                start_ns if self.start_ns is None else self.start_ns,
                end_ns if self.end_ns is None else self.end_ns,
            )
        return windows


def believable_ns(index: Index) -> tuple[int, int]:
    """Return the times beyond which data was stamped by a lost clock.

    That is data which starts where clocks are reset to, lies years before or after the rest, and is the lesser part.
    """
    spans = np.concatenate([spans_of(sources) for sources in index.channels.values()])
    eras = coverage.bridged(spans, _FAR_NS)
    true = [row for row, first in enumerate(eras[:, 0]) if not any(low <= first < high for low, high in _RESETS)]
    true = true or [int(np.diff(eras).argmax())]
    start_ns = int(eras[true[0] - 1, 1]) + _FAR_NS // 2 if true[0] else -END_OF_TIME_NS
    end_ns = int(eras[true[-1] + 1, 0]) - _FAR_NS // 2 if true[-1] + 1 < len(eras) else END_OF_TIME_NS
    within, whole = (np.diff(each).sum(dtype=float) for each in (spans.clip(start_ns, end_ns), spans))
    return (start_ns, end_ns) if 2 * within >= whole else (-END_OF_TIME_NS, END_OF_TIME_NS)

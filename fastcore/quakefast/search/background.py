"""A channel's statistics, measured on its background: the sample without any repeating noise that is in it.

The median and MAD shrug off a few odd images, but a noise that fills a third of the record widens them, and so dulls
the fingerprints of every earthquake. This is found in the sample as the search would find it: by crowded buckets.
Its figures are fixed, so that no setting of the search or of the occurrence filter remakes the fingerprints.
"""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.selection import END_OF_TIME_NS
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.statistics import median_and_mad, sample_images, write_statistics
from quakefast.fingerprint.wavelets import Binariser
from quakefast.search.minmax import Lsh, signatures
from quakefast.timing.times import to_iso

log = logging.getLogger(__name__)

_LSH = Lsh(tables=16, hashes=4, votes=1, seed=0, min_dt=0)
# A noise image's buckets hold, on average, this share of the sample, and stand for this many images of the record.
_CROWDED_SHARE = 0.002
_CROWDED_IMAGES = 400
# Less noise than this does no harm, and with more there is no background to speak of.
_HARMLESS_SHARE, _MOST_SHARE = 0.02, 0.75
_ROUNDS = 4


def measure_background(
    *,
    archive: Path,
    output: Path,
    channel: str,
    geometry: Geometry,
    first: int,
    stop: int,
    images: int,
    seed: int,
    may_go_on: bool = False,
) -> dict[str, int]:
    """Write the statistics of about `images` of the images from `first` to `stop`, less those of a repeating noise.

    Where `stop` is not the user's, the sample `may_go_on` beyond it if the channel was dead until then.
    """
    sample, recorded = sample_images(archive, channel, geometry, first, stop, images, seed)
    if may_go_on and len(sample) < images // 2:
        log.warning(
            f"{channel} has next to no live data before {to_iso(stop * geometry.lag_ns)[:10]}, so its statistics are "
            "of all that there is now. For a run that can be repeated exactly, set statistics.end under overrides."
        )
        stop = END_OF_TIME_NS // geometry.lag_ns
        sample, recorded = sample_images(archive, channel, geometry, first, stop, images, seed)
    statistics, noise, left_out = median_and_mad(sample), np.zeros(len(sample), np.bool_), 0
    # The less noise is left in the statistics, the more alike its fingerprints are, and the more of it shows.
    for _ in range(_ROUNDS if len(sample) else 0):
        found = noise | repeating(Binariser(statistics[0], statistics[1], geometry.top_coefficients)(sample), recorded)
        # Neighbours in the sample overlap in time, so they hold the noise too, even where it does not show.
        tainted = np.convolve(found, np.ones(5))[2:-2] > 0
        if np.sum(found & ~noise) <= _HARMLESS_SHARE * len(sample) or tainted.sum() > _MOST_SHARE * len(sample):
            break
        statistics, noise, left_out = median_and_mad(sample, ~tainted), found, int(tainted.sum())
    write_statistics(output, statistics, len(sample) - left_out)
    return {"images": len(sample) - left_out, "left_out": left_out}


def repeating(sample: NDArray[np.uint8], recorded: int) -> NDArray[np.bool_]:
    """Return which of a sample of `recorded` fingerprints are a repeating noise."""
    company = np.zeros(len(sample), np.int64)
    for keys in signatures(sample, _LSH):
        _, bucket, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        company += sizes[bucket] - 1
    share = max(_CROWDED_SHARE, _CROWDED_IMAGES / max(recorded, 1))
    return company > _LSH.tables * max(share * len(sample), 4)

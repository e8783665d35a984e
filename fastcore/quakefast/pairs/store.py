"""Files of sorted pairs: nine bytes a pair, unless the indexes span more than 32 bits."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from quakefast.pairs.diagonals import Diagonals, append_sorted
from quakefast.pairs.ordering import merge_pairs
from quakefast.pairs.record import PAIR, Pairs
from quakefast.storage import workfile

FORMAT = workfile.Format("pairs", 2)


def append_pairs(file: workfile.Writer, parts: Iterable[Pairs], indexes: range) -> int:
    """Write sorted pairs of fingerprints that lie within `indexes`, and return their number."""
    width = "<u4" if len(indexes) <= 2**32 else "<i8"
    stored = np.dtype([("dt", width), ("idx1", width), ("sim", "u1")])
    file.meta["first_index"] = indexes.start
    return append_sorted(file, stored, (_convert(part, stored, -indexes.start) for part in parts))


def open_pairs(path: Path) -> Diagonals:
    return Diagonals(workfile.Reader(path, FORMAT))


def read_merged(files: Sequence[Diagonals], first_dt: int, stop_dt: int) -> Pairs:
    """Return all the files' pairs within a range of dt, in order."""
    return merge_pairs(
        [_convert(each.between(first_dt, stop_dt), PAIR, each.file.meta["first_index"]) for each in files]
    )


def _convert(pairs: Pairs, dtype: np.dtype[np.void], shift: int) -> Pairs:
    out = np.empty(len(pairs), dtype)
    out["dt"], out["idx1"], out["sim"] = pairs["dt"], pairs["idx1"] + np.int64(shift), pairs["sim"]
    return out

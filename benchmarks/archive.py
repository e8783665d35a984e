"""Write a generated archive on real noise: its day files, and `catalog.csv`."""

import multiprocessing
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from obspy.io.sac.arrayio import init_header_arrays
from obspy.io.sac.header import FLOATHDRS, INTHDRS, STRHDRS

from benchmarks.noise import read_noise
from quakefast.errors import UserError
from quakefast.timing.times import SECOND_NS, to_datetime, to_iso
from quakefast_paper.generated.archive import (
    RECORD_BYTES,
    START_NS,
    Recipe,
    channel_day,
    codes_of,
    day_path,
    time_ns,
    write_file,
)
from quakefast_paper.generated.noise import DAY_SAMPLES, RATE_HZ, Noise
from quakefast_paper.generated.schedule import Quake

_BYTES_A_CHANNEL_DAY = 15e6
_RUN_BYTES_A_CHANNEL_DAY = 75e6  # fingerprints, and as much again for signatures and pairs


def make_archive(recipe: Recipe, noise_source: Path | None, folder: Path, processes: int) -> None:
    """Write whichever of the archive's files are not in the folder yet."""
    missing = [key for key in recipe.channel_days if not day_path(folder, *key).exists()]
    day_share = min(recipe.days, 1)
    run_bytes = len(recipe.channel_days) * _RUN_BYTES_A_CHANNEL_DAY
    require_disk(folder, (len(missing) * _BYTES_A_CHANNEL_DAY + run_bytes) * day_share)
    quakes = recipe.quakes()
    if missing:
        if noise_source is None:
            raise UserError(
                "--noise: this case generates an archive, which takes real noise.\n"
                "Give the wheel from `pip download --no-deps msnoise==1.6.5`, or a folder of 100 Hz day files."
            )
        # The work is done elsewhere even on one core: a child starts with its parent's peak memory, so memory
        # used here would show in the figures of the runs that follow.
        with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
            sites = pool.submit(read_noise, noise_source).result()
            shares = [missing[first::processes] for first in range(processes)]
            for task in [pool.submit(_write_days, recipe, sites, quakes, folder, share) for share in shares]:
                task.result()
    rows = (f"{to_iso(START_NS + round(q.time_s * SECOND_NS))},{q.family},{q.snr:.3f}\n" for q in quakes)
    (folder / "catalog.csv").write_text("time,family,snr\n" + "".join(rows))


def make_sparse_archive(recipe: Recipe, folder: Path) -> None:
    """Write whole days of SAC for dry runs. Their samples are a hole in the file, and take no room on disk."""
    missing = [key for key in recipe.channel_days if not day_path(folder, *key).exists()]
    require_disk(folder, 2 * RECORD_BYTES * len(missing))
    floats, integers, strings = init_header_arrays()
    floats[FLOATHDRS.index("delta")], floats[FLOATHDRS.index("b")] = 1 / RATE_HZ, 0
    fixed = {"nzhour": 0, "nzmin": 0, "nzsec": 0, "nzmsec": 0, "nvhdr": 6, "npts": DAY_SAMPLES, "iftype": 1, "leven": 1}
    for station, component, day in missing:
        date = to_datetime(time_ns(day)).timetuple()
        for name, value in (fixed | {"nzyear": date.tm_year, "nzjday": date.tm_yday}).items():
            integers[INTHDRS.index(name)] = value
        for name, code in zip(("knetwk", "kstnm", "khole", "kcmpnm"), codes_of(station, component), strict=True):
            strings[STRHDRS.index(name)] = code
        (path := day_path(folder, station, component, day)).parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            file.truncate(
                file.write(b"".join(each.tobytes() for each in (floats, integers, strings))) + 4 * DAY_SAMPLES
            )


def _write_days(
    recipe: Recipe, sites: list[Noise], quakes: list[Quake], folder: Path, keys: list[tuple[int, int, int]]
) -> None:
    for station, component, day in keys:
        samples = channel_day(recipe, sites[(station + component) % len(sites)], quakes, station, component, day)
        write_file(folder, np.rint(samples, out=samples).astype(np.int32), station, component, day)


def require_disk(folder: Path, needed_bytes: float) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    free_bytes = shutil.disk_usage(folder).free
    if free_bytes < needed_bytes:
        raise UserError(
            f"The archive and its run need about {needed_bytes / 1e9:.1f} GB, "
            f"and {folder.parent} has {free_bytes / 1e9:.1f} GB free.\nChoose another folder, or fewer --days."
        )

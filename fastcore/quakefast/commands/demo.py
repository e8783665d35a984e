"""`quakefast demo`: plant a known sequence in noise, run the real workflow on it, and compare."""

import argparse
import math
import subprocess
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from quakefast.catalog.columns import read_records
from quakefast.commands import demo_sequence
from quakefast.commands.run import snakemake_command
from quakefast.errors import UserError

Records = Sequence[dict[str, str]]
_SIGNATURE = "# Written by `quakefast demo`. The waveforms are synthetic.\n"
_SETTINGS = f"""waveforms: waveforms
band_hz: {list(demo_sequence.BAND_HZ)}
stations: stations.xml
velocity_model: velocity.csv
catalog: catalog.csv  # What was planted. It is only compared with the result.
"""


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="quakefast demo", description="Try quakefast on a synthetic archive.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("demo"), help="where to put it (default: demo)")
    folder = parser.parse_args(arguments).folder

    print(
        f"This demo is synthetic. It plants a mainshock and {demo_sequence.EVENTS - 1} aftershocks in an hour of "
        f"generated noise at {len(demo_sequence.STATIONS_KM)} stations.\n"
        "The detector is told the frequency band, the stations and the velocity model.\n",
        flush=True,
    )
    _prepare(folder)
    options = [f"--configfile={folder / 'config.yaml'}", f"--directory={folder}", "--cores=all"]
    print(f"Running: quakefast run {' '.join(options)}\n", flush=True)
    run = subprocess.run(snakemake_command(options), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    if run.returncode:
        raise UserError(f"{run.stdout.decode(errors='replace')}\nThe demo's workflow failed, for the reason above.")

    results = folder / "results"
    print(compare(read_records(results / "known.csv"), read_records(results / "missed.csv")))
    print(f"\nThe catalogue is {results / 'origins.csv'}, and the settings were {folder / 'config.yaml'}.")
    print(f"Open {results / 'report.html'} in a browser to see the map and the waveforms.")
    return 0


def _prepare(folder: Path) -> None:
    config = folder / "config.yaml"
    try:
        earlier_demo = config.is_file() and config.read_bytes().startswith(_SIGNATURE.encode())
        if folder.exists() and any(folder.iterdir()) and not earlier_demo:
            raise UserError(
                f"{folder} holds files that the demo did not write.\nName a new folder: quakefast demo FOLDER"
            )
        folder.mkdir(parents=True, exist_ok=True)
        config.write_text(_SIGNATURE + _SETTINGS, encoding="utf-8")
        # The first release's demo had other stations.
        for old in (folder / "waveforms").glob("BW.UH[1-4]..*.20200101T000000.mseed"):
            old.unlink()
        demo_sequence.write_sequence(folder)
    except OSError as error:
        raise UserError(f"{folder} cannot be used: {error.strerror}.\nName another: quakefast demo FOLDER") from None


def compare(known: Records, missed: Records) -> str:
    """Tabulate the planted events by size, from `known.csv` and `missed.csv`. A row that matches none is false."""
    found = [row for row in known if row["status"] == "known"]
    hit, planted = (Counter(_half_unit(row) for row in rows) for rows in (found, [*found, *missed]))
    lines = [f"{'magnitude':>12}{'planted':>10}{'found':>8}"]
    lines += [f"{low:4.1f} to {low + 0.5:4.1f}{planted[low]:10}{hit[low]:8}" for low in sorted(planted, reverse=True)]
    lines += [
        "",
        f"Found {len(found)} of {planted.total()} planted earthquakes. False detections: {len(known) - len(found)}.",
    ]
    errors = {
        "km in epicentre": ("north_difference_km", "east_difference_km"),
        "km in depth": ("depth_difference_km",),
        "in magnitude": ("magnitude_difference",),
    }
    sizes = {
        words: [math.hypot(*(float(row[name]) for name in names)) for row in found if row[names[0]]]
        for words, names in errors.items()
    }
    if medians := [f"{median(values):.2f} {words}" for words, values in sizes.items() if values]:
        lines.append(f"The median errors are {', '.join(medians)}.")
    return "\n".join(lines)


def _half_unit(row: dict[str, str]) -> float:
    return math.floor(2 * float(row["magnitude"])) / 2

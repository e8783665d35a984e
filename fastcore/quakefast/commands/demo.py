"""`quakefast demo`: plant known earthquakes in noise, run the real workflow on it, and compare."""

import argparse
import subprocess
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from quakefast import synthetic
from quakefast.commands.run import snakemake_command
from quakefast.errors import UserError
from quakefast.inputs.tables import Row, read_table

_HOURS = 2
_EVENTS = 16
_SNR = (0.4, 8.0)
# Well within the shortest time between two planted events.
_TOLERANCE_S = 14.0
_SIGNATURE = "# Written by `quakefast demo`. The waveforms are synthetic.\n"


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="quakefast demo", description="Try quakefast on a synthetic archive.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("demo"), help="where to put it (default: demo)")
    folder = parser.parse_args(arguments).folder

    print(
        f"This demo is synthetic. It plants {_EVENTS} copies of two real earthquakes, as BW.UH1 to UH4 recorded"
        f"\nthem on 2010-05-27, in {_HOURS} hours of generated noise. The detector is told only the frequency band.\n",
        flush=True,
    )
    planted = _prepare(folder)
    options = [f"--configfile={folder / 'config.yaml'}", f"--directory={folder}", "--cores=all"]
    print(f"Running: quakefast run {' '.join(options)}\n", flush=True)
    run = subprocess.run(snakemake_command(options), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
    if run.returncode:
        raise UserError(f"{run.stdout.decode(errors='replace')}\nThe demo's workflow failed, for the reason above.")

    catalogue = folder / "results" / "events.csv"
    print(compare(planted, read_table(catalogue, dict.fromkeys(("time", "score", "n_stations"), ()))))
    print(f"\nThe catalogue is {catalogue}, and the settings were {folder / 'config.yaml'}.")
    print(f"Open {catalogue.with_name('report.html')} in a browser to see the waveforms.")
    return 0


def _prepare(folder: Path) -> list[synthetic.Event]:
    config = folder / "config.yaml"
    duration_s = _HOURS * 3600
    try:
        earlier_demo = config.is_file() and config.read_bytes().startswith(_SIGNATURE.encode())
        if folder.exists() and any(folder.iterdir()) and not earlier_demo:
            raise UserError(
                f"{folder} holds files that the demo did not write.\nName a new folder: quakefast demo FOLDER"
            )
        folder.mkdir(parents=True, exist_ok=True)
        config.write_text(f"{_SIGNATURE}waveforms: waveforms\nband_hz: {list(synthetic.BAND_HZ)}\n", encoding="utf-8")
        events = synthetic.spread_events(_EVENTS, duration_s, snr=_SNR)
        return synthetic.write_archive(folder / "waveforms", duration_s=duration_s, events=events)
    except OSError as error:
        raise UserError(f"{folder} cannot be used: {error.strerror}.\nName another: quakefast demo FOLDER") from None


def compare(planted: Sequence[synthetic.Event], detections: Sequence[Row]) -> str:
    """Tabulate the planted events, loudest first. A detection counts for one event, and an event is found once."""
    unmatched = list(detections)
    lines = [f"{'planted (UTC)':<21}{'signal/noise':>12}   {'found':<10}{'late by':>8}{'stations':>10}{'score':>10}"]
    for event in sorted(planted, key=lambda event: -event.snr):
        line = f"{event.time():%Y-%m-%d %H:%M:%S}  {event.snr:12.1f}   "
        if (row := _nearest(unmatched, event.time())) is None:
            lines.append(f"{line}missed")
            continue
        unmatched.remove(row)
        late_s = (row.time("time") - event.time()).total_seconds()
        found = f"{row.time('time'):%H:%M:%S}  {late_s:6.1f} s{row.text('n_stations'):>10}{row.number('score'):10g}"
        lines.append(line + found)
    lines += [f"{'not planted':<36}{row.time('time'):%H:%M:%S}" for row in unmatched]
    summary = f"Found {len(detections) - len(unmatched)} of {len(planted)} planted earthquakes"
    return "\n".join([*lines, "", f"{summary}. False detections: {len(unmatched)}."])


def _nearest(detections: Sequence[Row], time: datetime) -> Row | None:
    def distance_s(row: Row) -> float:
        return abs((row.time("time") - time).total_seconds())

    return min((row for row in detections if distance_s(row) <= _TOLERANCE_S), key=distance_s, default=None)

"""The interface for notebooks: a Stream in and a table of events out, and a loader for a finished run."""

import json
import os
import subprocess
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quakefast.archive.channels import shown_text
from quakefast.commands.run import environment, snakemake_command
from quakefast.console.summary import STOPPED, WARNING
from quakefast.errors import UserError
from quakefast.inputs.stream import write_stream
from quakefast.settings import load_settings

if TYPE_CHECKING:
    from obspy import Catalog, Stream

SETTINGS_FILE = "config/config.yaml"
_PREAMBLE = "Using workflow specific profile", "quakefast: "
_OBJECTS = {
    "stations": ("Inventory", "STATIONXML"),
    "catalog": ("Catalog", "QUAKEML"),
    "templates": ("Catalog", "QUAKEML"),
}
# NA.0012 is a station, not a missing value or a number.
_TEXT_COLUMNS = "station", "stations", "channel", "window", "public_id"


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run. `tables` holds each CSV file in its `results/` by name, such as `tables["candidates"]`."""

    directory: Path
    tables: Mapping[str, pd.DataFrame] = field(repr=False)

    @property
    def events(self) -> pd.DataFrame:
        return self.tables["events"]

    @property
    def arrivals(self) -> pd.DataFrame:
        return self.tables["arrivals"]

    @property
    def origins(self) -> pd.DataFrame:
        if "origins" not in self.tables:
            raise UserError(
                f"{self.directory / 'results' / 'origins.csv'} is missing: the run did not locate its events.\n"
                "Set stations, and finish it with quakefast run."
            )
        return self.tables["origins"]

    def to_catalog(self) -> "Catalog":
        """Return the events in `directory` for ObsPy, with their picks, origins, amplitudes and magnitudes."""
        import obspy

        from quakefast.catalog.tables import read_events
        from quakefast.export.quakeml import elements, write_elements

        results = self.directory / "results"
        known, origins, amplitudes = (
            results / f"{name}.csv" if name in self.tables else None for name in ("known", "origins", "amplitudes")
        )
        events = read_events(results / "events.csv", known, origins)
        with tempfile.TemporaryDirectory(prefix="quakefast-") as scratch:
            write_elements(path := Path(scratch) / "events.xml", elements(events, results / "arrivals.csv", amplitudes))
            return obspy.read_events(path, "QUAKEML")


def load_run(directory: str | os.PathLike[str] = ".") -> Run:
    """Read the tables of the run in `directory`, with times as UTC timestamps."""
    results = Path(directory).expanduser().absolute() / "results"
    if not (results / "events.csv").is_file():
        raise UserError(f"{results / 'events.csv'} is missing.\nGive the folder of a finished run: its --directory.")
    return Run(results.parent, {path.stem: _read(path) for path in sorted(results.glob("*.csv"))})


def detect(
    stream: "Stream", band_hz: Sequence[float], *, directory: str | os.PathLike[str] | None = None, **settings: Any
) -> pd.DataFrame:
    """Find the repeating earthquakes in raw, unfiltered waveforms, and return the table of `results/events.csv`.

    Other keywords are those of a settings file, such as `network={"min_stations": 3}`. The stream is left as it is.
    `stations` may also be an ObsPy Inventory, and `catalog` and `templates` ObsPy Catalogs.
    `directory` is a new folder in which to keep the whole run, for `load_run` and the commands.
    """
    if given := sorted(settings.keys() & {"waveforms", "fdsn"}):
        raise UserError(f"{given[0]}: detect takes its waveforms from the stream.\nRemove it, or use quakefast run.")
    objects = {name: value for name, value in settings.items() if type(value).__name__ == _OBJECTS.get(name, " ")[0]}
    settings = {name: f"{name}.xml" if name in objects else value for name, value in settings.items()}
    plain = json.loads(json.dumps({"waveforms": "waveforms", "band_hz": band_hz, **settings}, default=_plain))
    try:
        checked = load_settings([], plain)
    except UserError as error:
        raise UserError(str(error).replace("--config, ", "")) from None
    files = {
        name: value for name, value in checked if isinstance(value, Path) and name in settings.keys() - objects.keys()
    }
    plain |= {name: str(value.expanduser().absolute()) for name, value in files.items()}

    with tempfile.TemporaryDirectory(prefix="quakefast-") as scratch:
        folder = Path(scratch if directory is None else directory).expanduser()
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise UserError(f"directory: {folder} is in use.\nName a new or empty folder.")
        write_stream(stream, folder / "waveforms")
        for name, value in objects.items():
            value.write(str(folder / plain[name]), format=_OBJECTS[name][1])
        (folder / SETTINGS_FILE).parent.mkdir()
        (folder / SETTINGS_FILE).write_text(json.dumps(plain, indent=2), encoding="utf-8")
        _run_in(folder, whole=directory is not None)
        return load_run(folder).events


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _run_in(folder: Path, *, whole: bool) -> None:
    targets = [] if whole else ["results/events.csv", "results/skipped.csv"]
    done = subprocess.run(
        snakemake_command([*targets, "--cores=all"]),
        cwd=folder,
        env=environment() | {"PYTHONPATH": str(Path(__file__).parents[1])},
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        lines = done.stderr.rpartition(STOPPED)[2].strip().replace(f"{SETTINGS_FILE}, ", "").splitlines()
        text = "\n".join(line for line in lines if not line.startswith(_PREAMBLE))
        raise RuntimeError(text) if "Traceback" in text or " failed: " in text else UserError(text)
    skipped = _read(folder / "results/skipped.csv")
    lines = sorted({f"{row.channel!s} is left out: {row.reason!s}" for row in skipped.itertuples()})
    said = (line.removeprefix(WARNING) for line in done.stderr.splitlines() if line.startswith(WARNING))
    if lines := lines + [line for line in said if "results/skipped.csv" not in line]:
        warnings.warn(shown_text("\n".join(lines)), stacklevel=3)


def _read(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for name in table.columns:
        if name == "time" or name.endswith("_time"):
            table[name] = pd.to_datetime(table[name], utc=True, format="ISO8601")
    return table

"""`quakefast repeat`: do a run again from its provenance, in a new folder, and compare the results."""

import argparse
import json
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quakefast.archive.walking import list_files
from quakefast.commands.run import environment, snakemake_command
from quakefast.errors import UserError
from quakefast.planning import paths
from quakefast.planning.startup import plan_run
from quakefast.provenance.comparison import Record, compare, read_record
from quakefast.provenance.jobs import files_read
from quakefast.settings import load_settings

_SETTINGS = "repeated-settings.json"


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="quakefast repeat",
        description="Do a run again from its provenance, and say whether the results match. Exits with 0 if they do.",
        epilog="Other options go on to Snakemake, such as --cores 48 or --profile slurm.",
        allow_abbrev=False,
    )
    parser.add_argument("provenance", type=Path, help="the run's results/provenance.json")
    parser.add_argument("--directory", "-d", type=Path, default=Path("repeat"), help="a new folder (default: repeat)")
    parser.add_argument("--waveforms", nargs="+", metavar="PATH", help="where the archive is now, if it has moved")
    options, passed = parser.parse_known_args(arguments)

    record, directory = read_record(options.provenance), options.directory.absolute()
    settings = _with_absolute_paths(record, options.provenance.resolve().parent.parent)
    # The files are those that the run had, and a service may hold others by now.
    settings.pop("fdsn", None)
    if options.waveforms:
        settings["waveforms"] = [str(Path(path).absolute()) for path in options.waveforms]
    file = directory / _SETTINGS
    try:
        if directory.exists() and any(directory.iterdir()) and not file.exists():
            raise UserError(f"{options.directory} holds other files.\nName a new folder with --directory.")
        if directory.resolve() in options.provenance.resolve().parents:
            raise UserError(f"{options.directory} holds the run to be repeated.\nName a new folder with --directory.")
        directory.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(settings, indent=1), encoding="utf-8")
        if added := _added_since(record, file):
            print(f"{len(added)} files that the run did not have are left out, such as {min(added)}.", flush=True)
            kept = list_files(settings["waveforms"], [directory]).files.keys() - added
            file.write_text(json.dumps(settings | {"waveforms": sorted(kept)}, indent=1), encoding="utf-8")
    except OSError as error:
        raise UserError(f"{options.directory} cannot be used: {error.strerror}.\nName another folder.") from None

    # A dry run would leave the record of an earlier repeat to be compared.
    repeated = directory / paths.PROVENANCE
    repeated.unlink(missing_ok=True)
    command = snakemake_command([*passed, f"--configfile={file}", f"--directory={directory}"])
    if subprocess.run(command, env=environment(passed), check=False).returncode or not repeated.exists():
        raise UserError("The repeat did not finish, so nothing was compared. The same command goes on with it.")
    same, text = compare(options.provenance, repeated)
    print(text)
    return 0 if same else 1


def _with_absolute_paths(record: Record, found_in: Path) -> dict[str, Any]:
    """Relative paths start where the run is now if its files moved with it, and otherwise where it was."""
    relative = [row["path"] for row in record["inputs"] if not Path(row["path"]).is_absolute()]
    base = found_in if any((found_in / path).exists() for path in relative) else Path(record["directory"])

    def placed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: placed(item) for key, item in value.items()}
        return str(base / value) if isinstance(value, str) and value in relative else value

    waveforms = record["settings"].get("waveforms", [])
    return dict(placed(record["settings"]), waveforms=[x if x.startswith("~") else str(base / x) for x in waveforms])


def _added_since(record: Record, file: Path) -> set[str]:
    """Return the files that a run would read now, and that have neither the name nor the size of one it lacks."""
    settings = load_settings([file])
    try:
        plan = plan_run(settings, file.parent)
    except UserError as error:
        raise UserError(f"{error}\nIf the archive has moved, say where with --waveforms.") from None
    now = {stamp[0]: stamp[1] for channel in plan.channels for stamp in files_read(channel)}
    names, present = {Path(row["path"]).name for row in record["inputs"]}, {Path(path).name for path in now}
    renamed = {row["bytes"] for row in record["inputs"] if Path(row["path"]).name not in present}
    return {path for path, size in now.items() if Path(path).name not in names and size not in renamed}

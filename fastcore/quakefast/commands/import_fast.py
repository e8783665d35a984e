"""`quakefast import-fast`: print the settings that Stanford FAST's parameter files stand for."""

import argparse
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from quakefast.errors import UserError
from quakefast.stanford.conversion import convert
from quakefast.stanford.parameters import read_parameters
from quakefast.stanford.scripts import is_script, read_searches


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="quakefast import-fast",
        description="Print settings made from Stanford FAST's JSON files and scripts, and say what is left behind.",
    )
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="fingerprint, search and network files, or their folders"
    )
    settings, notes = _imported(parser.parse_args(arguments).files)
    lines = [line for note in notes for line in textwrap.wrap(note, 116, initial_indent="- ", subsequent_indent="  ")]
    print("\n".join(f"# {line}" for line in ["Made from Stanford FAST's parameters by quakefast import-fast.", *lines]))
    print(yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, width=116), end="")
    if not sys.stdout.isatty():
        print("\n".join(lines), file=sys.stderr)
    return 0


def _imported(paths: Sequence[Path]) -> tuple[dict[str, Any], list[str]]:
    if absent := [str(path) for path in paths if not path.exists()]:
        raise UserError(f"There is no such file or folder: {', '.join(absent)}.\nCheck the paths.")
    given = [path for path in paths if path.is_file() and is_script(path)]
    files, missing = read_parameters([path for path in paths if path not in given])
    searches = read_searches(given + [file for path in paths for file in sorted(path.glob("*.sh"))])
    if not searches.all() and not any(file.has("lsh_param") for file in files):
        # FAST keeps a study's files in parameters/fingerprint/STUDY, and its scripts in parameters/simsearch/STUDY.
        studies = {folder for file in files if (folder := file.path.resolve().parent).parent.name == "fingerprint"}
        beside = sorted(file for each in studies for file in (each.parents[1] / "simsearch" / each.name).glob("*.sh"))
        searches = read_searches(given + beside) if beside else searches
    lost = ", ".join(missing + sorted(searches.missing))
    try:
        settings, notes = convert(files, searches)
    except UserError as error:
        raise UserError(f"These files are listed, but were not found: {lost}.\n" * bool(lost) + str(error)) from None
    return settings, [f"Left out, since they are listed but were not found: {lost}."] * bool(lost) + notes

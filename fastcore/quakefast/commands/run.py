"""`quakefast run`: Snakemake, on the Snakefile that came with this package."""

import argparse
import hashlib
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import yaml

from quakefast.commands.downloading import download_first
from quakefast.console.events import BRIEF
from quakefast.errors import UserError
from quakefast.locations import workflow_root
from quakefast.settings.document import read_document
from quakefast.storage.atomic import replacing


def main(arguments: Sequence[str]) -> NoReturn:
    command = snakemake_command(arguments)
    download_first(arguments)
    # Snakemake takes this process's place, so that signals reach it and its exit status is ours.
    os.execve(command[0], command, environment(arguments))


def environment(arguments: Sequence[str] = ()) -> dict[str, str]:
    """The console shows progress and a summary, unless Snakemake's own output is asked for, or says more."""
    return dict(os.environ) | (
        {} if {"--verbose", "--printshellcmds", "-p", "paper"} & set(arguments) else {BRIEF: "1"}
    )


def snakemake_command(arguments: Sequence[str]) -> list[str]:
    parser = argparse.ArgumentParser(
        prog="quakefast run",
        description="Detect earthquakes in an archive.",
        epilog="Other options and targets go on to Snakemake, such as --dry-run or --config seed=1.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--configfile", "--configfiles", nargs="+", default=[], metavar="FILE", help="settings; later files win"
    )
    parser.add_argument("--directory", "-d", type=Path, default=Path(), help="where work/ and results/ go")
    parser.add_argument("--cores", "-c", nargs="?", metavar="N", help="processor cores to use, or 'all'")
    parser.add_argument("--profile", help="server, slurm, or a Snakemake profile of your own")
    options, _ = parser.parse_known_args(arguments)

    passed = list(arguments)
    for file in options.configfile:
        readable = _readable_by_snakemake(Path(file), options.directory)
        if readable != Path(file):
            for prefix in ("", "--configfile=", "--configfiles="):
                passed = [f"{prefix}{readable}" if word == prefix + file else word for word in passed]
    # Snakemake would look for the profiles that came with the package in the current folder.
    if (name := options.profile) in ("server", "slurm") and not Path(name).exists():
        for at, word in enumerate(passed):
            if word == f"--profile={name}" or (word == name and passed[at - 1] == "--profile"):
                passed[at] = word.replace(name, str(workflow_root() / "workflow/profiles" / name))
    # -P keeps the current folder off the import path, where a `snakemake/` or `yaml.py` of the user's would be taken.
    return [sys.executable, "-P", "-m", "snakemake", f"--snakefile={workflow_root() / 'workflow/Snakefile'}", *passed]


def _readable_by_snakemake(file: Path, directory: Path) -> Path:
    """Snakemake parses settings before the workflow sees them, and stops at UTF-16 or a tab. Give it a plain copy."""
    document = read_document(file)
    try:
        if isinstance(yaml.safe_load(file.read_text(encoding="utf-8")), dict):
            return file
    except (ValueError, yaml.YAMLError):
        pass
    text = json.dumps(document, indent=2)
    # Named by content, since the jobs of a run that is under way read it again.
    copy = directory / "work" / "settings" / hashlib.sha256(text.encode()).hexdigest()[:12] / file.name
    try:
        with replacing(copy) as partial:
            partial.write_text(text, encoding="utf-8")
    except OSError as error:
        raise UserError(f"{directory} cannot be written to: {error.strerror}.\nChoose another --directory.") from None
    return copy

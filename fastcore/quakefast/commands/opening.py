"""The options by which a command finds a run's settings and folder, in the way that `quakefast run` does."""

import argparse
import contextlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from quakefast.errors import UserError
from quakefast.inputs.spelling import parse_time
from quakefast.locations import workflow_root


def run_parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"quakefast {command}", description=description, allow_abbrev=False)
    parser.add_argument(
        "--configfile", "--configfiles", nargs="+", type=Path, default=[], metavar="FILE", help="the run's settings"
    )
    parser.add_argument("--directory", "-d", type=Path, default=Path(), help="the run's folder")
    return parser


@contextlib.contextmanager
def inside_run(options: argparse.Namespace) -> Iterator[list[Path]]:
    """Work in the run's folder, where its relative paths start, and yield its settings files."""
    files = [file.absolute() for file in options.configfile]
    if not options.directory.is_dir():
        raise UserError(f"--directory: {options.directory} is not a folder.\nGive the one that the run was given.")
    with contextlib.chdir(options.directory):
        own = Path("config/config.yaml")
        yield files or [own if own.exists() else workflow_root() / own]


def typed_time(text: str, otherwise: str) -> datetime:
    """Read a time from the command line. `otherwise` is what else the word could have been."""
    try:
        return parse_time(text)
    except ValueError as error:
        raise UserError(f"{text!r} is not {otherwise}, and {error}") from None


@contextlib.contextmanager
def writing_to(path: Path, option: str = "--output") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror}.\nChoose another {option}.") from None

"""`quakefast init`: write a run's settings, with those that would follow the archive pinned."""

import argparse
import json
import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from quakefast.errors import UserError
from quakefast.planning.pins import pins
from quakefast.planning.startup import describe, plan_run
from quakefast.settings import load_settings
from quakefast.settings.template import example_config
from quakefast.storage.atomic import replacing

_FILE = Path("config/config.yaml")
_HEADING = "# Settings of a quakefast run. Relative paths start at the run's folder, which holds config/.\n"
_PINNED = "# Pinned, so that new data at the end of the archive leaves earlier work as it is.\n"


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="quakefast init", description=f"Write {_FILE} for an archive.")
    parser.add_argument("waveforms", nargs="*", help="folders, globs or files; without any, an example is written")
    parser.add_argument("--band", nargs=2, default=["2", "12"], metavar=("LOW", "HIGH"), help="in Hz (default: 2 12)")
    parser.add_argument("--stations", metavar="FILE", help="coordinates, as StationXML or a table")
    parser.add_argument("--exclude", nargs="+", metavar="NAME", help="stations or channels to leave out; wildcards too")
    parser.add_argument("--directory", "-d", type=Path, default=Path(), help="the run's folder (default: this one)")
    options = parser.parse_args(arguments)

    file = options.directory / _FILE
    try:
        if file.exists() and file.read_bytes() != example_config().encode():
            raise UserError(f"{file} is there already.\nEdit it, delete it, or name another folder with --directory.")
        text = _settings_text(options) if options.waveforms else example_config()
        with replacing(file) as partial:
            partial.write_text(text, encoding="utf-8")
    except OSError as error:
        raise UserError(f"{file} cannot be written: {error.strerror}.\nName another --directory.") from None
    where = f" --directory {shlex.quote(str(options.directory))}" if options.directory.parts else ""
    if options.waveforms:
        print(f"Wrote {file}. Next: quakefast run --cores all{where}")
    else:
        print(f"Wrote an example, {file}. Edit it, or have it filled in: quakefast init WAVEFORMS{where}")
    return 0


def _settings_text(options: argparse.Namespace) -> str:
    given: dict[str, Any] = {"waveforms": [_absolute(path) for path in options.waveforms], "band_hz": options.band}
    given |= {"stations": _absolute(options.stations)} if options.stations else {}
    given |= {"exclude": options.exclude} if options.exclude else {}
    try:
        settings = load_settings([], given)
    except UserError as error:
        raise UserError(str(error).replace("--config, band_hz", "--band").replace("--config, ", "--")) from None
    # The index is left where the run will look for it.
    plan = plan_run(settings, options.directory)
    print(describe(plan))
    checked = settings.model_dump(mode="json")
    lines = "".join(f"{name}: {json.dumps(checked[name], ensure_ascii=False)}\n" for name in given)
    pinned = yaml.safe_dump(pins(plan.channels, plan.hashes), sort_keys=False)
    example = example_config(settings.band_hz).splitlines(keepends=True)
    rest = "".join(line if line[0] in "#\n" else f"# {line}" for line in example)
    reference = "# Every setting follows. To change one in a section that is given above, add it there.\n"
    return f"{_HEADING}{lines}\n{_PINNED}{pinned}\n{reference}{rest[rest.index(chr(10) * 2) + 1 :]}"


def _absolute(path: str) -> str:
    return str(Path(os.path.expanduser(path)).absolute())  # noqa: PTH111 (this one leaves an unknown user's name alone)

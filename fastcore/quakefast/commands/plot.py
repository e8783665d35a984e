"""`quakefast plot`: draw the catalogue's figures, an event's record section, or two times side by side."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from quakefast.commands.opening import inside_run, run_parser, typed_time, writing_to
from quakefast.errors import UserError
from quakefast.explore import catalogue_figures
from quakefast.explore.excerpts import excerpt_at
from quakefast.explore.finished import open_catalogue, open_network, open_record
from quakefast.explore.pair_figure import pair_figure
from quakefast.explore.partners import Listed, event_and_partners, most_similar
from quakefast.explore.record_figure import record_figure
from quakefast.explore.stored import open_run
from quakefast.settings import load_settings
from quakefast.settings.values import normal_name
from quakefast.storage.atomic import replacing
from quakefast.timing.times import to_datetime, to_ns

# No real event_id is as long as a date written in digits alone.
_LONGEST_ID = 7
_FIGURES = "map", "sections", "magnitudes", "record"
_USES = {"channels": ("record", "pair"), **dict.fromkeys(("relocated", "colour", "azimuth"), ("map", "sections"))}
# Journals want 300 dots an inch, and fonts that an editor can change.
_FOR_PRINT: dict[Any, Any] = {
    "font.size": 8,
    "pdf.fonttype": 42,
    "axes.linewidth": 0.6,
    "savefig.dpi": 300,
    "savefig.bbox": "tight",
}
_FOR_SCREEN: dict[Any, Any] = {"savefig.dpi": 110}


def main(arguments: Sequence[str]) -> int:
    options = _parse(arguments)
    with matplotlib.rc_context(_FOR_SCREEN if options.kind == "pair" else _FOR_PRINT):
        with inside_run(options) as files:
            draw = {"pair": _pair, "record": _record}.get(options.kind, _catalogue)
            figure, stem = draw(options, files)
        output = options.output or options.directory / "results" / "plots" / f"{stem}.png"
        with writing_to(output), replacing(output) as partial:
            figure.savefig(partial, format=output.suffix[1:].lower())
    print(output)
    return 0


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = run_parser(
        "plot",
        "Draw a figure of a finished run: map, sections, magnitudes, or record EVENT. With an event or two times "
        "alone, draw their waveforms, spectral images and fingerprints side by side.",
    )
    parser.add_argument("first", metavar="A", help=f"{', '.join(_FIGURES)}, an event_id, or a time in UTC")
    parser.add_argument("second", metavar="B", nargs="?", help="an event_id or a time (default: event A's best match)")
    parser.add_argument("--channels", nargs="+", metavar="PATTERN", help="such as CM.PRA or '*.*.*.HHZ'")
    parser.add_argument("--relocated", action="store_const", const=True, help="draw results/relocated.csv")
    parser.add_argument("--colour", "--color", choices=("time", "depth", "magnitude"), help="(default: time)")
    parser.add_argument("--azimuth", type=float, metavar="DEGREES", help="of section A (default: the events' trend)")
    parser.add_argument("--output", "-o", type=Path, metavar="FILE", help=".png or .pdf (default: in results/plots/)")
    options = parser.parse_args(arguments)
    options.kind = options.first if options.first in _FIGURES else "pair"
    if options.output and options.output.suffix.lower() not in (".png", ".pdf"):
        parser.error("--output must end in .png or .pdf")
    if options.kind != "pair" and (options.kind == "record") != bool(options.second):
        parser.error(f"{options.kind} takes {'no event' if options.second else 'an event_id, a public_id or a time'}")
    for name, kinds in _USES.items():
        if getattr(options, name) is not None and options.kind not in kinds:
            parser.error(f"--{name} is for {' and '.join(kinds).replace('pair', 'two times')} only")
    if options.azimuth is not None and not math.isfinite(options.azimuth):
        parser.error("--azimuth must be a number of degrees")
    options.channels = list(map(normal_name, options.channels or []))
    return options


def _catalogue(options: argparse.Namespace, files: Sequence[Path]) -> tuple[Figure, str]:
    catalogue, stem = open_catalogue(), options.kind + "-relocated" * bool(options.relocated)
    if options.kind == "magnitudes":
        return catalogue_figures.magnitudes_figure(catalogue), stem
    found, colour = catalogue_figures.hypocentres_of(catalogue, relocated=options.relocated), options.colour or "time"
    if options.kind == "sections":
        return catalogue_figures.sections_figure(found, colour, options.azimuth), stem
    return catalogue_figures.map_figure(found, open_network(load_settings(files)), colour, options.azimuth), stem


def _record(options: argparse.Namespace, files: Sequence[Path]) -> tuple[Figure, str]:
    word, settings = options.second, load_settings(files)
    if _is_id(word) or word in open_catalogue().events["public_id"].tolist():
        return record_figure(open_record(settings, word, options.channels)), f"record-{word}"
    time = typed_time(word, "an event_id or a public_id")
    return record_figure(open_record(settings, to_ns(time), options.channels)), f"record-{time:%Y%m%dT%H%M%S}"


def _pair(options: argparse.Namespace, files: Sequence[Path]) -> tuple[Figure, str]:
    plan, channels = open_run(files)
    first, partners = _resolve(options.first)
    if options.second:
        partners = [_resolve(options.second)[0]]
    elif not partners:
        raise UserError(
            f"There is nothing to compare {options.first} with.\n"
            "Give a second time or event. quakefast query lists the times that resemble one."
        )
    excerpt = excerpt_at(channels, first.time_ns, plan.settings.network.moveout_s)
    second, shift = most_similar(excerpt, partners)
    names = [f"event {each.event_id}, " if each.event_id else "" for each in (first, second)]
    stem = "_".join(each.event_id or f"{to_datetime(each.time_ns):%Y%m%dT%H%M%S}" for each in (first, second))
    return pair_figure(excerpt, shift, (names[0], names[1]), options.channels), stem


def _is_id(word: str) -> bool:
    return word.isdecimal() and len(word) <= _LONGEST_ID


def _resolve(word: str) -> tuple[Listed, list[Listed]]:
    if _is_id(word):
        return event_and_partners(str(int(word)))
    return Listed("", to_ns(typed_time(word, f"{', '.join(_FIGURES)} or an event_id"))), []

"""`quakefast plot`: draw an event beside its match, or any two times."""

from collections.abc import Sequence
from pathlib import Path

from quakefast.commands.opening import inside_run, run_parser, typed_time, writing_to
from quakefast.errors import UserError
from quakefast.explore.excerpts import excerpt_at
from quakefast.explore.pair_figure import pair_figure
from quakefast.explore.partners import Listed, event_and_partners, most_similar
from quakefast.explore.stored import open_run
from quakefast.settings.values import normal_name
from quakefast.storage.atomic import replacing
from quakefast.timing.times import to_datetime, to_ns

# No real event_id is as long as a date written in digits alone.
_LONGEST_ID = 7


def main(arguments: Sequence[str]) -> int:
    parser = run_parser("plot", "Draw the waveforms, spectral images and fingerprints of two times side by side.")
    parser.add_argument("first", metavar="A", help="an event_id in results/events.csv, or a time in UTC")
    parser.add_argument("second", metavar="B", nargs="?", help="another of either (default: event A's best match)")
    parser.add_argument("--channels", nargs="+", default=[], metavar="PATTERN", help="such as CM.PRA or '*.*.*.HHZ'")
    parser.add_argument("--output", "-o", type=Path, metavar="FILE", help=".png or .pdf (default: in results/plots/)")
    options = parser.parse_args(arguments)
    if options.output and options.output.suffix.lower() not in (".png", ".pdf"):
        parser.error("--output must end in .png or .pdf")

    with inside_run(options) as settings_files:
        plan, channels = open_run(settings_files)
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
        figure = pair_figure(excerpt, shift, (names[0], names[1]), list(map(normal_name, options.channels)))

    stem = "_".join(each.event_id or f"{to_datetime(each.time_ns):%Y%m%dT%H%M%S}" for each in (first, second))
    output = options.output or options.directory / "results" / "plots" / f"{stem}.png"
    with writing_to(output), replacing(output) as partial:
        figure.savefig(partial, format=output.suffix[1:].lower(), dpi=110)
    print(output)
    return 0


def _resolve(word: str) -> tuple[Listed, list[Listed]]:
    if word.isdecimal() and len(word) <= _LONGEST_ID:
        return event_and_partners(str(int(word)))
    return Listed("", to_ns(typed_time(word, "an event_id"))), []

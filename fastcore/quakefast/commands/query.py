"""`quakefast query`: list where else some times or waveform files occur in a processed archive."""

import csv
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from quakefast.commands.opening import inside_run, run_parser, typed_time
from quakefast.explore.excerpts import LONGEST_S, excerpt_at, excerpts_from
from quakefast.explore.query import LONE_SIMILARITY, USUAL_SIMILARITY, find_matches
from quakefast.explore.stored import open_run
from quakefast.timing.times import to_iso, to_ns


def main(arguments: Sequence[str]) -> int:
    parser = run_parser("query", "List, as CSV, where else a waveform occurs in an archive that has been run.")
    parser.add_argument("queries", nargs="+", metavar="QUERY", help="a first arrival in UTC, or a waveform file")
    parser.add_argument(
        "--length", type=float, metavar="SECONDS", help="how much to take after a time (default: network.moveout_s)"
    )
    parser.add_argument(
        "--min-similarity",
        type=float,
        metavar="J",
        help=f"that a station must reach (default: {USUAL_SIMILARITY}, or {LONE_SIMILARITY} for one alone)",
    )
    options = parser.parse_args(arguments)
    if options.min_similarity is not None and not 0 < options.min_similarity <= 1:
        parser.error("--min-similarity must be above 0, and at most 1")
    if options.length is not None and not 0 <= options.length <= LONGEST_S:
        parser.error(f"--length must be from 0 to {LONGEST_S} seconds")
    files = [Path(word).absolute() for word in options.queries if Path(word).exists()]
    times_ns = {to_ns(typed_time(word, "a file")) for word in options.queries if not Path(word).exists()}

    with inside_run(options) as settings_files, tempfile.TemporaryDirectory() as scratch:
        plan, channels = open_run(settings_files)
        network = plan.settings.network
        length_s = network.moveout_s if options.length is None else options.length
        excerpts, notes = excerpts_from(channels, files, Path(scratch)) if files else ([], [])
        excerpts += [excerpt_at(channels, time_ns, length_s) for time_ns in times_ns]
        excerpts.sort(key=lambda excerpt: excerpt.time_ns)
        for note in notes:
            print(f"Left out: {note}.", file=sys.stderr)
        threads = min(os.cpu_count() or 1, plan.settings.performance.threads)
        matches = find_matches(excerpts, options.min_similarity, network.min_stations or 2, threads)

    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["query_time", "time", "similarity", "n_stations", "stations"])
    for match in matches:
        times = to_iso(match.query_ns), to_iso(match.time_ns)
        table.writerow([*times, f"{match.similarity:.3f}", len(match.stations), " ".join(match.stations)])
    print(f"Queries: {len(excerpts)}. Matches: {len(matches)}.", file=sys.stderr)
    return 0

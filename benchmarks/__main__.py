"""The benchmark's command line."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.bench import Bench, Options
from benchmarks.cases import CASES, REFERENCE_CASES
from benchmarks.reference import Reference
from benchmarks.workflow import CHECKOUT
from quakefast.errors import UserError

_RECIPE_FIELDS = ("days", "stations", "channels", "families_a_day", "seed")


def _path(text: str) -> Path:
    # Not resolved: a virtual environment's Python is a link, and works only under its own name.
    return Path(text).expanduser().absolute()


def _between(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= kind(text) <= high:
            raise argparse.ArgumentTypeError(f"{text} is not from {low} to {high}")
        return kind(text)

    return number


def _parser() -> argparse.ArgumentParser:
    summaries = [f"  {name:17}{(case.__doc__ or name).splitlines()[0]}" for name, case in CASES.items()]
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure the workflow's cost and recall.",
        epilog="\n".join(["cases:", *summaries, f"  {'all':17}Every case but custom."]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    shared, scratch = CHECKOUT.parent / "shared", Path(tempfile.gettempdir()) / "quakefast-benchmarks"
    add = parser.add_argument
    add("case", choices=[*CASES, "all"], metavar="CASE")
    add("--noise", type=_path, help="the msnoise 1.6.5 wheel, or a folder of gapless day files at 100 Hz")
    add("--planted", type=_path, default=shared / "data/planted", help="a folder with waveforms/ and catalog.csv")
    add("--scratch", type=_path, default=scratch, help="where archives and runs go (%(default)s)")
    add("--output", type=_path, default=CHECKOUT / "results/benchmarks", help="where reports go (%(default)s)")
    add("--keep", action="store_true", help="keep archives and runs; a later command reuses the archives")
    add("--whole", action="store_true", help="go on from the candidates to the catalogue, and score its events")
    add("--cores", type=_between(int, 1, 4096), default=os.cpu_count() or 1, help="all of them unless told")

    add = parser.add_argument_group("changes to a case's archive and settings").add_argument
    add("--days", type=_between(float, 0.01, 36525))
    add("--stations", type=_between(int, 1, 999))
    add("--channels", type=_between(int, 1, 3), help="at each station")
    add("--families-a-day", type=_between(int, 0, 24), help="new families of 8 earthquakes (3)")
    add("--seed", type=_between(int, 0, 2**32 - 1))
    add("--hashes", type=_between(int, 1, 16))

    about = f"For {', '.join(REFERENCE_CASES)}. Its result is saved in --output, and later runs without it show that."
    add = parser.add_argument_group("Stanford FAST", about).add_argument
    add("--reference", type=_path, metavar="FAST_DIR", help="a working copy of stanford-futuredata/FAST")
    add("--reference-driver", type=_path, default=shared / "tools/run_reference.py", help="the script that runs it")
    add("--reference-python", type=_path, default=Path(sys.executable), help="a Python that it runs under")
    add("--reference-only", action="store_true", help="do not run quakefast after it")
    return parser


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    names = [name for name in CASES if name != "custom"] if args.case == "all" else [args.case]
    reference = None
    if args.reference:
        reference = Reference(args.reference, args.reference_driver, args.reference_python)
        for path in (reference.checkout, reference.driver, reference.python):
            if not path.exists():
                parser.error(f"{path} does not exist, and Stanford FAST cannot run without it")
        if args.case not in (*REFERENCE_CASES, "all"):
            parser.error(f"--reference goes with {', '.join(REFERENCE_CASES)}: it is too slow for {args.case}")
    if args.reference_only:
        if not reference:
            parser.error("--reference-only needs --reference")
        names = [name for name in names if name in REFERENCE_CASES]
    options = Options(
        scratch=args.scratch,
        output=args.output,
        noise=args.noise,
        planted=args.planted,
        keep=args.keep,
        cores=args.cores,
        reference=reference,
        reference_only=args.reference_only,
        recipe={name: getattr(args, name) for name in _RECIPE_FIELDS if getattr(args, name) is not None},
        hashes=args.hashes,
        whole=args.whole,
    )
    failures = []
    for name in names:
        try:
            CASES[name](Bench(name, options))
        except UserError as error:  # the cases after it may be hours of unattended work
            print(error, file=sys.stderr)
            failures.append(name)
    if failures:
        sys.exit(f"Not finished: {', '.join(failures)}")


if __name__ == "__main__":
    main()

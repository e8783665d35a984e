"""The jobs' logs in, the last words of a run out: what was found and each warning, or why it stopped."""

import logging
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from quakefast.console.progress import duration
from quakefast.errors import counted
from quakefast.storage import stamps
from quakefast.storage.blocks import UnusableFile

WARNING, STOPPED = "Warning: ", "quakefast: why the run stopped."
_MOST = 5
_KILLED = (
    "The job ended without a word, so it was killed, most often for its memory or by a cluster's time limit.\n"
    "Run again with --retries 2, and each new attempt asks for twice as much."
)


def out_of_date(causes: Iterable[tuple[str, str]]) -> str:
    """Take the stage and the cause of each job that is out of date for a reason of its own."""
    stages: dict[str, Counter[str]] = defaultdict(Counter)
    for stage, cause in causes:
        stages[cause][stage] += 1
    parts = [f"{', '.join(f'{count} {name}' for name, count in each.items())} ({why})" for why, each in stages.items()]
    return f"quakefast: out of date, with all that follows: {'; '.join(parts)}." if parts else ""


def kept(others: Mapping[str, Mapping[str, Any]], rules: Iterable[str]) -> str:
    """`others` gives each stage that was not made anew, with the settings that it was made with."""
    values = {stage: ", ".join(f"{name} was {value}" for name, value in then.items()) for stage, then in others.items()}
    stages = ", ".join(f"{stage} ({text})" if text else stage for stage, text in values.items())
    return (
        f"these stages were made with other settings or data: {stages}. "
        f"To make them anew, add --forcerun {' '.join(dict.fromkeys(rules))}"
    )


def finished(jobs: Iterable[tuple[str, str]], warnings: Iterable[str], seconds: float, to_open: Path | None) -> str:
    """`jobs` gives each job's log and first file, whether or not it ran this time."""
    findings, own = _said(jobs)
    lines = [f"quakefast: finished in {duration(seconds)}.", *findings]
    lines += [WARNING + text for text in (*own, *warnings)]
    if to_open:
        is_page = to_open.suffix == ".html"
        lines.append(f"Open {to_open} in a browser. The tables are beside it." if is_page else f"See {to_open}.")
    return "\n".join(lines)


def _said(jobs: Iterable[tuple[str, str]]) -> tuple[list[str], list[str]]:
    """Return the findings and the warnings, a few for each stage."""
    lines: dict[tuple[bool, str], dict[str, None]] = defaultdict(dict)
    for log, file in jobs:
        try:
            stamp = stamps.stamp_of(file)
        except (OSError, UnusableFile):
            stamp = stamps.from_log(log, stamps.STAMP)
        for level, text in stamp.get("said", ()):
            stage, *wildcards = stamp["made_from"]["job"]
            lines[level >= logging.WARNING, stage if wildcards else text][text] = None
    found: tuple[list[str], list[str]] = [], []
    for (is_warning, stage), texts in lines.items():
        found[is_warning].extend(list(texts)[:_MOST])
        if len(texts) > _MOST:
            found[is_warning].append(f"{counted(len(texts) - _MOST, 'more is', 'more are')} in logs/{stage}/.")
    return found


def some(names: list[str]) -> str:
    return ", ".join(names[:_MOST]) + f" and {len(names) - _MOST} more" * (len(names) > _MOST)


def causes(logs: Iterable[Path]) -> str:
    """Snakemake names only the logs of failed jobs, and a cluster has no console."""
    found = defaultdict(list)
    for log in sorted(logs):
        if cause := _cause(log):
            found[cause].append(log)
    parts = [
        f"{cause}\n({where[0]}{f' and {len(where) - 1} more' if len(where) > 1 else ''})"
        for cause, where in list(found.items())[:_MOST]
    ]
    return "\n\n".join([STOPPED, *parts]) if parts else ""


def _cause(log: Path) -> str:
    text = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
    if f"\n{stamps.FAILED}\n" in text:
        return text.rpartition(f"\n{stamps.FAILED}\n")[2].partition("\nTraceback")[0].strip()
    # The others in a failed job's group have finished, or have not started.
    if f"\n{stamps.COST} " in text:
        return ""
    if shutil.disk_usage(next(folder for folder in log.absolute().parents if folder.exists())).free < 10**7:
        return "The disk is full. Free some space, then run the same command again."
    return _KILLED if text else ""

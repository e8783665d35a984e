"""What comes before any job: read the settings, scan the archive and plan the run."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from quakefast.archive.account import take_account
from quakefast.archive.index import Index, load_index, scan
from quakefast.compute import vector
from quakefast.download.ledger import provisional_note, why_unready
from quakefast.errors import UserError
from quakefast.inputs.catalog import read_catalog
from quakefast.inputs.stations import read_stations
from quakefast.planning import paths
from quakefast.planning.channels import choose_channels, selection_of
from quakefast.planning.plan import Plan
from quakefast.planning.reporting import check_review
from quakefast.settings import Settings, load_settings
from quakefast.settings.corrections import corrections_of
from quakefast.storage.atomic import replacing

_MOST_SCANNING_THREADS = 8


def start(files: Sequence[Path], extra: Mapping[str, Any], *, main_process: bool) -> Plan:
    return plan_run(load_settings(files, extra), scanning=main_process)


def plan_run(settings: Settings, root: Path = Path(), *, scanning: bool = True) -> Plan:
    """Jobs on a cluster parse the Snakefile again, and take the archive as the main process found it."""
    if not scanning:
        index = load_index(root / paths.ARCHIVE)
        return Plan(settings, choose_channels(settings, index), index, root)
    index = scan_archive(settings, root)
    with replacing(root / paths.SETTINGS) as partial:
        partial.write_text(json.dumps(settings.model_dump(mode="json")), encoding="utf-8")
    return Plan(settings, choose_channels(settings, index), index, root)


def scan_archive(settings: Settings, root: Path = Path()) -> Index:
    check_review(settings, root)
    if reason := why_unready(settings):
        raise UserError(reason)
    if settings.stations:
        read_stations(Path(settings.stations))
    if settings.catalog:
        read_catalog(settings.catalog)
    threads = min(os.cpu_count() or 1, _MOST_SCANNING_THREADS)
    own = [root / folder for folder in paths.OWN_FOLDERS]
    return scan(settings.waveforms, root / paths.ARCHIVE, threads, own, corrections_of(settings))


def describe(plan: Plan) -> str:
    """Say what was found, and what was chosen where the settings leave a choice."""
    hashes = " or ".join(map(str, sorted(set(plan.hashes.values()))))
    rates = " or ".join(f"{rate:g}" for rate in sorted({channel.geometry.rate_hz for channel in plan.channels}))
    left_out = take_account(plan.index, selection_of(plan.settings), plan.hashes.keys()).warning()
    provisional = provisional_note(plan.settings, (channel.name for channel in plan.channels))
    found = (
        f"quakefast: {len(plan.stations)} stations, {len(plan.channels)} channels, up to {plan.fingerprints:,} "
        f"fingerprints; {rates} Hz, {hashes} hashes a table, {vector.current_path()} kernels."
    ) + f"\nquakefast: {left_out}. See results/skipped.csv, or run quakefast check." * bool(left_out)
    return f"{found}\n{provisional}".strip()

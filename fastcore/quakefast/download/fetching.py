"""Settings in; whatever their SDS archive still lacks fetched into it, a channel-day at a time."""

import fcntl
import io
import logging
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from obspy import Inventory

from quakefast.archive.channels import channel_id, why_skipped
from quakefast.download.ledger import DAY_NS, ChannelDay, Ledger
from quakefast.download.service import INTERRUPTION_BYTES, Service, contents_of, is_interrupted
from quakefast.download.transport import Failure
from quakefast.errors import UserError
from quakefast.settings import Settings
from quakefast.storage.atomic import replacing
from quakefast.timing import coverage

log = logging.getLogger(__name__)

# A service that has failed this many days running is down, and is left in peace.
_MOST_FAILURES_RUNNING = 10
_PROGRESS_EVERY_S = 30


def download(settings: Settings) -> None:
    if not settings.fdsn.service:
        raise UserError("fdsn.service: there is nothing to download from.\nSet it, with fdsn.channels and start.")
    ledger, service = Ledger(settings), Service(settings.fdsn)
    try:
        with _alone(ledger):
            if not ledger.is_listed(for_good=True) or (ledger.closed() is None and ledger.outstanding().due):
                _fetch_stations(ledger, service)
            if closed := ledger.closed():
                names = ", ".join(closed[:3]) + f" and {len(closed) - 3} more" * (len(closed) > 3)
                log.warning(f"fdsn: left out where the service marks them as closed, so needing a login: {names}.")
            if not (wanted := ledger.wanted()):
                raise UserError(
                    "fdsn.channels: they match no seismic channel from start until end or today that is open, and that "
                    f"include and exclude let through.\nSee {ledger.stations_xml} for what the service has."
                )
            _complete_receipts(ledger, wanted)
            outstanding = ledger.outstanding()
            days, hoped = sorted(outstanding.due + outstanding.open), outstanding.hoped
            log.warning(f"fdsn: {len(days + hoped):,} of {len(wanted):,} channel-days to fetch into {ledger.root}.")
            _fetch_or_stop(ledger, service, days)
            if failures := _fetch_days(ledger, service, hoped):
                log.warning(
                    f"fdsn: asking again for days with missing data failed. They stay as they are. {failures[0]}"
                )
            # Midnight may pass meanwhile.
            while days := ledger.outstanding().due:
                _fetch_or_stop(ledger, service, days)
    except OSError as error:
        raise UserError(
            f"{error.filename or ledger.root} cannot be written: {error.strerror}.\n"
            "Put that right, and run again: the download will resume."
        ) from None
    wanted = ledger.wanted()
    empty = [item for item in wanted if not ledger.receipt(item).get("bytes")]
    example = f", such as {empty[0]}" if empty else ""
    log.warning(f"fdsn: {len(wanted) - len(empty):,} channel-days are there. No data for {len(empty):,}{example}.")
    if young := [item for item in empty if ledger.came_early(item)]:
        log.warning(
            f"fdsn: {len(young):,} of those, from {young[0]} on, are recent. A service may run days behind, so the "
            "next download asks for them again."
        )


@contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Send every request's outcome to a file, and progress to the console as well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    logger, console = logging.getLogger(__package__), logging.StreamHandler(sys.stderr)
    console.setLevel(logging.WARNING)
    logger.handlers, logger.propagate = [console, logging.FileHandler(path, encoding="utf-8")], False
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.handlers.pop().close()
        logger.handlers, logger.propagate = [], True


@contextmanager
def _alone(ledger: Ledger) -> Iterator[None]:
    if ledger.stations_xml.exists() and not ledger.folder.exists():
        raise _foreign(ledger.stations_xml)
    ledger.folder.mkdir(parents=True, exist_ok=True)
    with (ledger.folder / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(f"Another run is downloading into {ledger.root}.\nWait until it has finished.") from None
        except OSError as error:
            # Lustre and NFS can be mounted without locks. Files are replaced whole, so two runs only repeat work.
            log.info(f"{ledger.folder} cannot be locked: {error.strerror}")
        yield


def _foreign(path: Path) -> UserError:
    return UserError(
        f"{path} was not downloaded by quakefast, which neither replaces it nor takes it for complete.\n"
        "Move it away, or set waveforms to a new folder."
    )


def _fetch_stations(ledger: Ledger, service: Service) -> None:
    asked_ns, inventory = time.time_ns(), Inventory(source="quakefast")
    for pattern in sorted(set(ledger.settings.fdsn.channels)):
        try:
            found = service.inventory(pattern, ledger.start_ns, ledger.end_ns)
        except Failure as failure:
            raise UserError(f"fdsn: the stations of {pattern} could not be fetched.\n{failure}.") from None
        if found is None:
            raise UserError(
                f"fdsn.channels: {ledger.settings.fdsn.service} has nothing like {pattern} between start and end.\n"
                "Correct it, or remove it."
            )
        inventory.networks += found.networks
    epochs, closed = [], set()
    for network in inventory:
        for station in network:
            for channel in station:
                name = channel_id(network.code, station.code, channel.location_code, channel.code)
                # The rate is optional in StationXML. Without it, the codes decide.
                if reason := why_skipped(name, float("inf") if channel.sample_rate is None else channel.sample_rate):
                    log.info(f"{name} is not fetched: {reason}")
                    continue
                if (channel.restricted_status or station.restricted_status or network.restricted_status) == "closed":
                    closed.add(name)
                    continue
                start_ns = ledger.start_ns if channel.start_date is None else channel.start_date.ns
                epochs.append((name, start_ns, None if channel.end_date is None else channel.end_date.ns))
    text = io.BytesIO()
    inventory.write(text, "STATIONXML")
    with replacing(ledger.stations_xml) as partial:
        partial.write_bytes(text.getvalue())
    ledger.list_channels(epochs, sorted(closed), asked_ns)


def _complete_receipts(ledger: Ledger, days: list[ChannelDay]) -> None:
    """Look into the files whose receipts do not say what they cover, as those of quakefast 0.1 do not."""
    for item in days:
        path, receipt = ledger.sds_path(item), ledger.receipt(item)
        if not receipt.get("bytes") or "covered_ns" in receipt or not path.is_file():
            continue
        with path.open("rb") as file:
            end = os.pread(file.fileno(), INTERRUPTION_BYTES, max(receipt["bytes"] - INTERRUPTION_BYTES, 0))
        if is_interrupted(end):
            ledger.record(item)
        elif ledger.came_early(item):
            ledger.record(item, **receipt, **_cover(path.read_bytes(), item))


def _fetch_or_stop(ledger: Ledger, service: Service, days: list[ChannelDay]) -> None:
    if failures := _fetch_days(ledger, service, days):
        stopped = ", and the rest were not tried" if service.stopping.is_set() else ""
        raise UserError(
            "\n  ".join([f"fdsn: {len(failures):,} channel-days failed{stopped}:", *failures[:5]])
            + "\nWhat was fetched is kept. Run again to resume, or list a channel under exclude to go on without it."
        )


def _fetch_days(ledger: Ledger, service: Service, days: list[ChannelDay]) -> list[str]:
    """Return the failures."""
    failures: list[str] = []
    running, told = 0, time.monotonic()
    pool = ThreadPoolExecutor(ledger.settings.fdsn.connections)
    try:
        for done, failure in enumerate(pool.map(lambda item: _fetch_day(ledger, service, item), days), 1):
            failures += [failure] * bool(failure)
            running = running + 1 if failure else 0
            if running == _MOST_FAILURES_RUNNING or (failure and service.stopping.is_set()):
                service.stopping.set()
                break
            if time.monotonic() - told > _PROGRESS_EVERY_S:
                told = time.monotonic()
                log.warning(f"fdsn: {done:,} of {len(days):,} channel-days, {len(failures):,} failed.")
    except BaseException:
        service.stopping.set()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    return failures


def _fetch_day(ledger: Ledger, service: Service, item: ChannelDay) -> str:
    """Return why the day failed, or nothing."""
    path, asked_ns, receipt = ledger.sds_path(item), time.time_ns(), ledger.receipt(item)
    if path.exists() and not receipt:
        raise _foreign(path)
    try:
        records = service.waveforms(item.channel, item.day * DAY_NS, (item.day + 1) * DAY_NS)
    except Failure as failure:
        log.info(f"{item}: {failure}")
        return f"{item}: {failure}."
    log.info(f"{item}: {len(records):,} bytes" if records else f"{item}: no data")
    held, cover = path.read_bytes() if path.exists() else b"", _cover(records, item)
    # A service of recent data drops the start of its oldest day, which must not cost what was fetched before.
    is_less = len(held) == receipt.get("bytes") and cover["covered_ns"] < receipt.get("covered_ns", 0)
    if is_less or not records:
        records, cover = held, _cover(held, item)
    # A file that is left alone keeps its time of change, and so the jobs that read it are not run again.
    if records != held:
        ledger.record(item)
        with replacing(path) as partial:
            partial.write_bytes(records)
    ledger.record(item, asked_ns=asked_ns, bytes=len(records), **cover)
    return ""


def _cover(records: bytes, item: ChannelDay) -> dict[str, int]:
    """Return how much of their day some records cover, and up to when."""
    try:
        spans = contents_of(records, item.channel).spans[item.channel] if records else []
    except Failure:
        spans = []
    runs = coverage.union([np.array([span[:2] for span in spans], np.int64).reshape(-1, 2)])
    runs = runs.clip(item.day * DAY_NS, (item.day + 1) * DAY_NS)
    return {"covered_ns": int(np.diff(runs).sum()), "last_ns": int(runs.max(initial=item.day * DAY_NS))}

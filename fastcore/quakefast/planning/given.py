"""The stations, velocity model and catalogues that the settings name in; what the user should know of them out.

They are read before any job, so that a fault in one stops the run at once.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from quakefast import __version__
from quakefast.archive.sources import END_OF_TIME_NS, Source
from quakefast.errors import counted
from quakefast.inputs.catalog import load_catalog
from quakefast.inputs.network import Network, network_of
from quakefast.inputs.remarks import Remark, note
from quakefast.inputs.velocity import GENERIC_CRUST_NAME, read_velocity_model
from quakefast.planning import paths
from quakefast.planning.plan import Plan
from quakefast.settings import Settings
from quakefast.storage.memos import recall, remember
from quakefast.timing.times import to_ns


def check_files(settings: Settings, root: Path) -> list[Remark]:
    """Read the files that mean the same whatever the archive holds."""
    remarks = []
    if settings.velocity_model:
        model = read_velocity_model(settings.velocity_model)
        layers, speeds = counted(len(model.depth_km), "layer"), f"{min(model.vp_km_s):.3g} to {max(model.vp_km_s):.3g}"
        remarks.append(note(f"{settings.velocity_model}: {layers}, Vp {speeds} km/s."))
    for name, path in {"catalog": settings.catalog, "templates": settings.templates}.items():
        remarks += _on_catalog(path, root / paths.CHECKED.format(setting=name)) if path else []
    return list(dict.fromkeys(remarks))


def network_for(settings: Settings, sources: Mapping[str, Sequence[Source]]) -> tuple[Network, list[Remark]]:
    return network_of(
        settings.stations,
        sources,
        start_ns=to_ns(settings.start) if settings.start else -END_OF_TIME_NS,
        end_ns=to_ns(settings.end) if settings.end else END_OF_TIME_NS,
        vertical=settings.vertical,
    )


@lru_cache(1)
def remarks_on(plan: Plan) -> list[Remark]:
    settings = plan.settings
    network, remarks = network_for(settings, {channel.name: channel.sources for channel in plan.channels})
    if network.sites and not settings.velocity_model:
        remarks.append(note(f"With no velocity_model, events are located in {GENERIC_CRUST_NAME}."))
    return remarks + check_files(settings, plan.root)


def _on_catalog(path: Path, memo: Path) -> list[Remark]:
    """A million rows take most of a minute, so a file is read again only if it has changed."""
    try:
        status = path.stat()
    except OSError:
        return load_catalog(path)[1]
    stamp = [__version__, str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    if (known := recall(memo)).get("stamp") != stamp:
        remember(memo, known := {"stamp": stamp, "remarks": load_catalog(path)[1]})
    return [Remark(*each) for each in known["remarks"]]

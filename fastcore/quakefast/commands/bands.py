"""`quakefast bands`: draw each station's noise, and print overrides that leave its hums out of the band."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from quakefast.archive.channels import shown_name, station_of
from quakefast.archive.index import scan
from quakefast.commands.opening import inside_run, run_parser, writing_to
from quakefast.errors import UserError
from quakefast.explore.hum import Band, Spectra, quiet_band, sample_spectra
from quakefast.explore.hum_figure import hum_figure
from quakefast.planning import paths
from quakefast.settings import Settings, load_settings
from quakefast.settings.corrections import corrections_of
from quakefast.storage.atomic import replacing


def main(arguments: Sequence[str]) -> int:
    parser = run_parser("bands", "Draw each station's noise, and suggest bands that avoid persistent hums.")
    parser.add_argument("--output", "-o", type=Path, metavar="FOLDER", help="for pictures (default: results/bands/)")
    options = parser.parse_args(arguments)
    folder = (options.output or options.directory / "results" / "bands").absolute()
    with writing_to(options.directory, "--directory"):
        options.directory.mkdir(parents=True, exist_ok=True)

    with inside_run(options) as settings_files:
        settings = load_settings(settings_files)
        threads = min(os.cpu_count() or 1, settings.performance.threads)
        own_folders = [Path(own) for own in paths.OWN_FOLDERS]
        index = scan(settings.waveforms, Path(paths.ARCHIVE), threads, own_folders, corrections_of(settings))
        settings.check_overrides(index.with_copies())
        names = [name for name in index.channels if settings.selects(name)]
        if not names:
            raise UserError("include, exclude: they leave none of the archive's channels.\nWiden or remove them.")
        lines, changed = [], False
        for station in sorted(set(map(station_of, names))):
            own = [name for name in names if station_of(name) == station]
            sampled = [sample_spectra(name, index.channels[name], settings.for_channel(name)) for name in own]
            if not (channels := [spectra for spectra in sampled if spectra]):
                lines.append(f"  # {shown_name(station)}: no live data to sample")
                continue
            band_hz = settings.for_station(station).band_hz
            picture = folder / f"{station}.png"
            with writing_to(picture), replacing(picture) as partial:
                figure = hum_figure(station, channels, band_hz, quiet_band(band_hz, channels))
                figure.savefig(partial, format="png")
            print(picture, file=sys.stderr)
            for name, (in_force_hz, group) in _by_override(station, channels, settings).items():
                lines.append(_advice(shown_name(name), in_force_hz, group))
                changed |= quiet_band(in_force_hz, group) not in (None, in_force_hz)
    print("\n".join(["overrides:" if changed else "# There are no overrides to suggest.", *lines]))
    if changed and settings.overrides:
        print("The settings have overrides already: add these lines under that heading.", file=sys.stderr)
    return 0


def _by_override(
    station: str, channels: Sequence[Spectra], settings: Settings
) -> dict[str, tuple[Band, list[Spectra]]]:
    """Group channels by the override that sets their band: one for the station would not reach a channel's own."""
    groups: dict[str, tuple[Band, list[Spectra]]] = {}
    for spectra in channels:
        override = settings.overrides.get(spectra.channel)
        name = spectra.channel if override and override.band_hz else station
        groups.setdefault(name, (settings.for_channel(spectra.channel).band_hz, []))[1].append(spectra)
    return groups


def _advice(name: str, band_hz: Band, channels: Sequence[Spectra]) -> str:
    hums = [hum for each in channels for hum in each.hums() if hum.band_hz[0] < band_hz[1]]
    shares: dict[str, float] = {}
    for hum in sorted(hums, key=lambda hum: sum(hum.band_hz)):
        if hum.band_hz[1] > band_hz[0]:
            middle = f"{sum(hum.band_hz) / 2:.2g}" if hum.band_hz[1] < 10 else f"{sum(hum.band_hz) / 2:.3g}"
            shares[middle] = max(shares.get(middle, 0), hum.share)
    reasons = [f"{middle} Hz in {share:.0%} of samples" for middle, share in shares.items()]
    why = f"hum at {', '.join(reasons)}" if reasons else "no hum in the band"
    if (rate_hz := min(spectra.rate_hz for spectra in channels)) <= 2 * band_hz[1]:
        why += f"; it records only {rate_hz:g} samples/s"
    suggested = quiet_band(band_hz, channels)
    if suggested is None:
        return f"  # {name}: {why}. Too little of the band is left: choose another from its picture, or exclude it."
    if suggested == band_hz:
        return f"  # {name}: {why}"
    return f"  {name}: {{band_hz: [{suggested[0]:g}, {suggested[1]:g}]}}  # {why}"

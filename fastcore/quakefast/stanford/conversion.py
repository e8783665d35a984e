"""FAST's parameters in; settings, and notes on all that they do not carry over, out."""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from quakefast.archive.channels import channel_id, why_skipped
from quakefast.errors import UserError
from quakefast.settings import load_settings
from quakefast.stanford.parameters import Parameters
from quakefast.stanford.scripts import Searches

# Our band-pass needs room on both sides: it cannot start at 0 Hz or end at the Nyquist frequency.
_HIGHEST_SHARE_OF_RATE = 0.48
_UNKNOWN_NETWORK = "NET"
_LEFT_BEHIND = {
    "mad_sampling_rate mad_sample_interval MAD_sample_files": "the statistics come from statistics.sample_images "
    "images, drawn from each channel's first 30 days",
    "fingerprint_files": "every file under waveforms is read, and channels are chosen by include",
    "num_fp_thread nthread num_cores": "give --cores to quakefast run",
    "partition_len npart partition_size": "partitions follow the calendar, and never change the result",
    "repeat": "fingerprints are never paired when their windows overlap, and always when they do not",
    "num_pass": "clusters are joined in one pass",
    "max_fp": "it follows from the data",
    "base_dir global_index_dir simsearch_param_dir index_folder data_folder out_folder fname_template": "all files go "
    "under --directory",
}


@dataclass(frozen=True)
class _Channel:
    network: str
    station: str
    code: str
    own: dict[str, Any]
    lag_s: float


def convert(files: Sequence[Parameters], scripts: Searches) -> tuple[dict[str, Any], list[str]]:
    notes: list[str] = []
    fingerprints = [file for file in files if file.has("fingerprint")]
    if not fingerprints:
        raise UserError(
            "None of the files has a fingerprint section, which gives the band and the lag.\n"
            "Add the fp_input files, or their folder."
        )
    search, network = _only(files, "lsh_param"), _only(files, "network")
    channels = [_channel(file, notes) for file in fingerprints]
    if len(lags := {channel.lag_s for channel in channels}) > 1:
        raise UserError(
            f"The fingerprint files have lags of {' and '.join(f'{lag:g}' for lag in sorted(lags))} s, and the "
            "stations of a run share one.\nGive the files of one run."
        )
    if network:
        channels = _associated(channels, network, notes)
    channels = _with_searches(channels, search, scripts, notes)
    notes += _skipped(channels)

    settings = _extent(fingerprints, notes)
    settings["include"] = sorted({f"{each.network or '*'}.{each.station}.*.{each.code}" for each in channels})
    usual = _commonest(channel.own for channel in channels)
    settings |= {"band_hz": usual["band_hz"], "fingerprint": usual["fingerprint"] | {"lag_s": channels[0].lag_s}}
    settings |= {name: usual[name] for name in ("search", "occurrence") if name in usual}
    if network:
        settings |= _alignment(network, channels, notes)
    else:
        notes.append("No file has a network section, so cluster and network take our defaults.")
    if overrides := _overrides(channels, usual, notes):
        settings["overrides"] = overrides

    try:
        load_settings([], settings)
    except UserError as error:
        raise UserError(
            f"FAST's values make settings that cannot be run.\n\n{error}".replace("--config, ", "")
        ) from None
    return settings, list(dict.fromkeys(notes + _unused([*files, *([] if search else scripts.all())])))


def _only(files: Sequence[Parameters], section: str) -> Parameters | None:
    found = [file for file in files if file.has(section)]
    if len(found) > 1:
        raise UserError(f"{found[0].path} and {found[1].path} both have {section}.\nGive the files of one run.")
    return found[0] if found else None


def _channel(file: Parameters, notes: list[str]) -> _Channel:
    def number(name: str) -> float:
        value = file.number(f"fingerprint.{name}")
        if value < 0 or (value == 0 and name != "min_freq"):
            raise UserError(f"{file.path}, fingerprint.{name}: {value:g} is too small.\nGive more than 0.")
        return value

    rate_hz, window_s, step_s = number("sampling_rate"), number("spec_length"), number("spec_lag")
    low_hz, high_hz = number("min_freq"), number("max_freq")
    if low_hz == 0:
        low_hz = math.floor(100 / window_s) / 100 or 1 / window_s
        notes.append(f"min_freq 0 became {low_hz:g} Hz. Set band_hz to the band that you filtered the data to.")
    if high_hz > _HIGHEST_SHARE_OF_RATE * rate_hz:
        lowered_hz = round(_HIGHEST_SHARE_OF_RATE * rate_hz, 6)
        notes.append(
            f"max_freq {high_hz:g} became {lowered_hz:g} Hz, to leave the filter room at {rate_hz:g} samples/s."
        )
        high_hz = lowered_hz
    fingerprint: dict[str, float | None] = {
        "rate_hz": rate_hz,
        "spectrogram_window_s": window_s,
        "spectrogram_step_s": step_s,
        "image_columns": number("fp_length"),
        "frequencies": number("nfreq"),
        "top_coefficients": number("k_coef"),
    }
    if not math.isclose(step_s * rate_hz, round(step_s * rate_hz)):
        fingerprint["rate_hz"] = None
        notes.append(f"sampling_rate {rate_hz:g} now follows the band: {step_s:g} s is no whole number of its samples.")
    named, code = (str(file.take(key)).strip().upper() for key in ("data.station", "data.channel"))
    station = named.rpartition(".")[2]
    # FAST has no network codes, but its station's name may have one, and the names of its files usually do.
    names = " ".join([f"{named}.", *file.names("data.fingerprint_files")[:1], file.path.name]).upper()
    file.used.discard("data.fingerprint_files")
    network = re.search(rf"(?<![A-Z0-9])([A-Z][A-Z0-9]|[0-9][A-Z])[._]{re.escape(station)}[._]", names)
    own = {"band_hz": [low_hz, high_hz], "fingerprint": fingerprint}
    return _Channel(network[1] if network else "", station, code, own, round(number("fp_lag") * step_s, 9))


def _associated(channels: list[_Channel], network: Parameters, notes: list[str]) -> list[_Channel]:
    listed = {name.upper().rpartition(".")[2] for name in network.names("io.channel_vars")}
    stations = {channel.station for channel in channels}
    if not listed & stations:
        notes += ["io.channel_vars names none of the fingerprint files' stations, so all are included."] * bool(listed)
        return channels
    if listed - stations:
        notes.append(f"Left out, with no fingerprint file: {', '.join(sorted(listed - stations))}.")
    if stations - listed:
        notes.append(f"Left out, as io.channel_vars does: {', '.join(sorted(stations - listed))}.")
    return [channel for channel in channels if channel.station in listed]


def _commonest(values: Iterable[dict[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = json.loads(Counter(map(json.dumps, values)).most_common(1)[0][0])
    return found


def _search(file: Parameters) -> dict[str, Any]:
    search = {
        "tables": file.number("lsh_param.ntbl", "lsh_param.ntbls"),
        "hashes": file.number("lsh_param.nhash"),
        "votes": file.number("lsh_param.nvote", "lsh_param.nvotes"),
        "full_span_s": None,
    }
    share = file.number("lsh_param.noise_freq") if "lsh_param.noise_freq" in file.values else 0
    return {"search": search, "occurrence": {"max_share": share if share > 0 else None}}


def _with_searches(
    channels: list[_Channel], file: Parameters | None, scripts: Searches, notes: list[str]
) -> list[_Channel]:
    if file:
        notes += [f"The search values are those of {file.path.name}, not of the shell scripts."] * bool(scripts.all())
        return [replace(channel, own=channel.own | _search(file)) for channel in channels]
    if not scripts.all():
        notes.append(
            "No file has lsh_param, and no shell script calls FAST's search, so search and occurrence take our "
            "defaults. FAST keeps those scripts under parameters/simsearch."
        )
        return channels
    values = {key: _search(each) for key, each in scripts.by_channel.items()}
    called = {key: scripts.by_channel[key] for each in channels if (key := (each.station, each.code)) in values}
    used = list(called.values()) or scripts.all()
    if not called and (others := [each for each in used if _search(each) != _search(used[0])]):
        raise UserError(
            f"{used[0].path} and {others[0].path} search differently, and no script says for which channels.\n"
            "Add the run_simsearch script that calls them, or give only one."
        )
    notes.append(f"The search values are from {', '.join(sorted({str(each.path) for each in used}))}.")
    if called and (rest := sorted({f"{a.station}.{a.code}" for a in channels if (a.station, a.code) not in called})):
        notes.append(f"No script searches {', '.join(rest)}, which take the commonest values.")
    usual = _commonest(map(_search, used))
    return [replace(each, own=each.own | values.get((each.station, each.code), usual)) for each in channels]


def _skipped(channels: Sequence[_Channel]) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for each in channels:
        if why := why_skipped(channel_id(each.network, each.station, "", each.code), math.inf):
            by_reason.setdefault(why, []).append(f"{each.station}.{each.code}")
    for why, names in by_reason.items():
        yield f"Included here, but a run will skip them ({why}): {', '.join(sorted(names))}."


def _extent(files: Sequence[Parameters], notes: list[str]) -> dict[str, Any]:
    starts, ends = ({file.time(f"data.{edge}_time") for file in files} for edge in ("start", "end"))
    if len(starts) > 1 or len(ends) > 1:
        notes.append("start_time and end_time differ between channels. The run covers all of them.")
    folders = sorted({_folder(file) for file in files})
    notes.append(
        "waveforms names FAST's folders, which usually hold filtered copies. Point it at the raw archive: quakefast "
        "filters and resamples by itself."
    )
    if absent := [folder for folder in folders if not Path(folder).is_dir()]:
        named = ", ".join(absent[:3]) + " and others" * (len(absent) > 3)
        notes.append(f"{len(absent)} of the {len(folders)} folders under waveforms are not there: {named}.")
    return {"waveforms": folders, "start": min(starts).isoformat(), "end": max(ends).isoformat()}


def _folder(file: Parameters) -> str:
    """FAST's folders are relative to fingerprint/ in its checkout."""
    folder = str(file.take("data.folder"))
    checkout = next((parent for parent in file.path.resolve().parents if (parent / "run_fp.py").is_file()), None)
    return os.path.normpath(checkout / "fingerprint" / folder if checkout else folder)


def _alignment(file: Parameters, channels: Sequence[_Channel], notes: list[str]) -> dict[str, Any]:
    lag_s = channels[0].lag_s

    def seconds(name: str) -> float:
        return round(file.number(f"network.{name}") * lag_s, 9)

    if not math.isclose(stated_s := file.number("network.dt_fp"), lag_s):
        notes.append(f"dt_fp is {stated_s:g} s, but the fingerprints' lag is {lag_s:g} s, and that was used.")
    if (multiplier := file.number("network.min_sum_multiplier")) != 1:
        notes.append(f"min_sum_multiplier {multiplier:g} has no counterpart. Raise cluster.min_pairs instead.")
    if min(Counter(channel.station for channel in channels).values()) < 3:
        notes.append(
            "cluster.min_votes counts three components, and stations with fewer are scaled up. That equals FAST only "
            "if their similarities were multiplied up to three before its network step."
        )
    notes.append("network.max_chance_per_day is null, for FAST's fixed thresholds. Our defaults set them from chance.")
    votes, pairs = file.number("network.ivals_thresh"), file.number("network.min_dets")
    cluster = {"min_votes": votes, "min_pairs": pairs, "gap_along_s": seconds("dgapL")}
    cluster |= {"gap_across_s": seconds("dgapW"), "max_width_s": seconds("max_width")}
    network = {"min_stations": file.number("network.nsta_thresh"), "max_chance_per_day": None}
    network |= {"moveout_s": seconds("input_offset"), "dt_tolerance_s": lag_s}
    if network["min_stations"] == 1:
        # FAST asks no more of a lone station than of any other.
        network["min_votes_alone"] = votes * pairs
    return {"cluster": cluster, "network": network}


def _overrides(channels: Sequence[_Channel], usual: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    overrides = {}
    for name in sorted({f"{channel.network or _UNKNOWN_NETWORK}.{channel.station}" for channel in channels}):
        here = [channel for channel in channels if f"{channel.network or _UNKNOWN_NETWORK}.{channel.station}" == name]
        own = _commonest(channel.own for channel in here)
        if differing := sorted({channel.code for channel in here if channel.own != own}):
            notes.append(
                f"The files of {name} disagree, and {', '.join(differing)} took the station's commonest values. FAST "
                "has no location codes: add an override for NET.STA.LOC.CHA yourself."
            )
        override = {section: values for section, values in own.items() if values != usual[section]}
        for section in override.keys() - {"band_hz"}:
            override[section] = {key: value for key, value in own[section].items() if value != usual[section][key]}
        if override:
            overrides[name] = override
            if not here[0].network:
                notes.append(f"FAST has no network codes. Under overrides, replace {_UNKNOWN_NETWORK} with yours.")
    if any(channel.network for channel in channels):
        notes.append("Network codes were read from file names. Check them with quakefast check.")
    return overrides


def _unused(files: Sequence[Parameters]) -> list[str]:
    left = {key.rpartition(".")[2] for file in files for key in file.values.keys() - file.used}
    notes = []
    for names, why in _LEFT_BEHIND.items():
        if found := [name for name in names.split() if name in left]:
            notes.append(f"Not carried over: {', '.join(found)} ({why}).")
            left -= set(found)
    return notes + [f"Not carried over: {', '.join(sorted(left))} (not known here)."] * bool(left)

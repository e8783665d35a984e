"""Say what to do about a key that is not a setting."""

from difflib import get_close_matches

from quakefast.settings.fault import Key
from quakefast.settings.model import ClockCorrection, Override, Section, Settings

# What Stanford FAST's parameter files call the settings that have a counterpart here.
_STANFORD = {
    "folder": "waveforms",
    "min_freq": "band_hz",
    "max_freq": "band_hz",
    "start_time": "start",
    "end_time": "end",
    "sampling_rate": "fingerprint.rate_hz",
    "spec_length": "fingerprint.spectrogram_window_s",
    "spec_lag": "fingerprint.spectrogram_step_s",
    "fp_length": "fingerprint.image_columns",
    "fp_lag": "fingerprint.lag_s",
    "dt_fp": "fingerprint.lag_s",
    "nfreq": "fingerprint.frequencies",
    "k_coef": "fingerprint.top_coefficients",
    "mad_sampling_rate": "statistics.sample_images",
    "lsh_param": "search",
    "ntbl": "search.tables",
    "nhash": "search.hashes",
    "nvote": "search.votes",
    "noise_freq": "occurrence.max_share",
    "ivals_thresh": "cluster.min_votes",
    "dgapl": "cluster.gap_along_s",
    "dgapw": "cluster.gap_across_s",
    "max_width": "cluster.max_width_s",
    "min_dets": "cluster.min_pairs",
    "nsta_thresh": "network.min_stations",
    "input_offset": "network.moveout_s",
    "partition_len": "performance.partition",
    "nthread": "performance.threads",
    "num_fp_thread": "performance.threads",
}


def all_keys(model: type[Section] = Settings) -> list[Key]:
    """List a model's settings and sections, in the order of their definition."""
    keys: list[Key] = []
    for name, field in model.model_fields.items():
        keys.append((name,))
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            keys += [(name, *inner) for inner in all_keys(field.annotation)]
    return keys


def suggest(key: Key) -> str:
    if key[0] == "clock_corrections" and len(key) > 1:
        return f"A correction takes {', '.join(ClockCorrection.model_fields)}."
    in_override = key[0] == "overrides"
    section, name = key[2:-1] if in_override else key[:-1], key[-1].strip().lower().replace("-", "_")
    known = all_keys()
    if name in _STANFORD:
        return f"That is Stanford FAST's name. Here it is {_STANFORD[name]}: see config/config.yaml for its unit."
    nearest = _nearest(name, section, known)
    if nearest is None:
        allowed = all_keys(Override) if in_override else known
        return f"Remove it, or use one of: {', '.join(other[-1] for other in allowed if other[:-1] == section)}."
    if in_override and nearest not in all_keys(Override):
        return f"{'.'.join(nearest)} is the same for the whole run. Move it out of overrides."
    if nearest[:-1] == section:
        return f"Did you mean {nearest[-1]}?"
    place = f"indented under '{nearest[0]}:'" if len(nearest) > 1 else "outside any section"
    return f"Did you mean {'.'.join(nearest)}? Write '{nearest[-1]}:' {place}."


def _nearest(name: str, section: Key, known: list[Key]) -> Key | None:
    """Prefer the right name in the wrong place, then a near name in this section, then one anywhere."""
    here = {key[-1]: key for key in known if key[:-1] == section}
    anywhere = {key[-1]: key for key in reversed(known)} | {".".join(key): key for key in known} | here
    if name in anywhere:
        return anywhere[name]
    for candidates, cutoff in ((here, 0.7), (anywhere, 0.7), (here, 0.55)):
        if close := get_close_matches(name, candidates, n=1, cutoff=cutoff):
            return candidates[close[0]]
    return None

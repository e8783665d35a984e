"""Each setting reruns the first stage that it affects, and no earlier one."""

from functools import reduce

import pytest

from quakefast.settings.model import Override, Section, Settings
from tests.workflow.reruns import ONE, OTHER, RECORDS, STAGES, laid_over, of_station, stages

# Another value for each setting, and the first stage to depend on it. `provenance` means that it is only recorded.
EXPECTED = {
    "waveforms": ("waveforms/*T0[01]0000.mseed", "fingerprint"),
    "band_hz": ([5, 15], "statistics"),
    "stations": ("stations.csv", "onsets"),
    "vertical": (["*.*.*.SHZ"], "onsets"),
    "velocity_model": ("velocity.csv", "onsets"),
    "templates": ("catalog.csv", "templates"),
    "search_volume.latitude": ([48, 49], "onsets"),
    "search_volume.longitude": ([11, 12], "onsets"),
    "search_volume.depth_km": ([0, 9], "onsets"),
    "channel_table": ("channels.ch", "provenance"),
    "channel_names": ({"1": "BW.UH9..SHZ"}, "availability"),
    "clock_corrections": ([{"stations": ONE, "add_s": 0.5}], "statistics"),
    "review": ("verdicts.csv", "catalogue"),
    "catalog": ("catalog.csv", "known"),
    "start": ("2020-01-01T00:10:00", "statistics"),
    "end": ("2020-01-01T02:30:00", "fingerprint"),
    "include": ([ONE], "availability"),
    "exclude": ([OTHER], "availability"),
    "seed": (1, "statistics"),
    "overrides": ({ONE: {"search": {"votes": 3}}}, "occurrence"),
    "fdsn.service": ("http://127.0.0.1:9", "download"),
    "fdsn.channels": ([OTHER], "download"),
    "fdsn.connections": (2, "provenance"),
    "fdsn.retries": (1, "provenance"),
    "fdsn.latency_hours": (1, "provenance"),
    "fingerprint.rate_hz": (50, "statistics"),
    "fingerprint.spectrogram_window_s": (4.8, "statistics"),
    "fingerprint.spectrogram_step_s": (0.24, "statistics"),
    "fingerprint.image_columns": (32, "statistics"),
    "fingerprint.lag_s": (0.6, "statistics"),
    "fingerprint.frequencies": (16, "statistics"),
    "fingerprint.top_coefficients": (300, "statistics"),
    "statistics.start": ("2020-01-01T00:10:00", "statistics"),
    "statistics.end": ("2020-01-01T01:00:00", "statistics"),
    "statistics.sample_images": (1000, "statistics"),
    "search.tables": (80, "occurrence"),
    "search.hashes": (5, "occurrence"),
    "search.votes": (3, "occurrence"),
    "search.full_span_s": (600, "occurrence"),
    "occurrence.max_share": (0.02, "occurrence"),
    "occurrence.min_matches": (500, "occurrence"),
    "occurrence.window": ("1 day", "occurrence"),
    "cluster.min_votes": (6, "cluster"),
    "cluster.gap_along_s": (6, "cluster"),
    "cluster.gap_across_s": (1.2, "cluster"),
    "cluster.max_width_s": (20, "cluster"),
    "cluster.min_pairs": (4, "cluster"),
    "network.min_stations": (1, "agree"),
    "network.max_chance_per_day": (1, "agree"),
    "network.min_votes_alone": (50, "agree"),
    "network.max_coherence": (0.9, "associate"),
    "network.moveout_s": (30, "agree"),
    "network.dt_tolerance_s": (2.4, "agree"),
    "events.max_false_alarms_per_day": (1, "onsets"),
    "events.family_similarity": (0.5, "templates"),
    "sweep.max_templates": (1, "sweep"),
    "magnitude.spreading": (1, "magnitudes"),
    "magnitude.attenuation_per_km": (0.003, "magnitudes"),
    "magnitude.at_100_km": (3.1, "magnitudes"),
    "magnitude.station_corrections": ({ONE: 0.2}, "magnitudes"),
    # The results stay the same, but the work files are cut elsewhere.
    "performance.partition": ("1 day", "fingerprint"),
    "performance.discard": (["fingerprints", "waveforms"], None),
    "performance.threads": (1, None),
    "performance.sort_memory_mb": (64, None),
    "performance.search_memory_mb": (64, None),
    "paper.generated_days": (1, None),
    "paper.set_sim_join": ("set_sim_join", None),
}
A_DOWNLOAD = {"start": "2020-01-01", "end": "2020-01-02", "fdsn": {"service": "http://127.0.0.1:8", "channels": ONE}}
FILES = {
    "channels.ch": "3e83 1 0 N.ABCH U\n",
    "verdicts.csv": "time,verdict\n2020-01-01T00:06:40,noise\n",
    "velocity.csv": "depth_km,vp_km_s,vs_km_s\n0,5,2.9\n",
    "catalog.csv": "time\n2020-01-01T00:06:40\n",
    "stations.csv": "network,station,latitude,longitude\nBW,UH1,48.08,11.64\nBW,UH2,48.06,11.68\n",
}


def names_in(model):
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from (f"{name}.{inner}" for inner in names_in(field.annotation))
        else:
            yield name


def nested(name, value):
    return reduce(lambda inner, key: {key: inner}, reversed(name.split(".")), value)


def first_stage(jobs):
    computing = [stage for stage in STAGES if stage in stages(jobs) - RECORDS]
    return computing[0] if computing else "provenance" if jobs else None


def test_no_expectation_is_for_a_setting_that_is_gone():
    assert EXPECTED.keys() <= set(names_in(Settings))


@pytest.mark.parametrize("name", list(names_in(Settings)))
def test_a_setting_reruns_the_first_stage_that_it_affects_and_no_earlier_one(run, name):
    assert name in EXPECTED, f"Add {name} to EXPECTED, with the first stage that it affects."
    value, stage = EXPECTED[name]
    for file, text in FILES.items():
        (run.directory / file).write_text(text)
    if stage == "download":
        change = laid_over(A_DOWNLOAD, nested(name, value))
        assert "the target `download`" in run.snakemake("--dry-run", change=change, succeeds=False)
        return
    box = {"search_volume": {"latitude": [47, 49], "longitude": [10, 12]}} if name.endswith("itude") else {}
    jobs = run.would_run(change=laid_over(box, nested(name, value)))
    assert first_stage(jobs) == stage
    if stage not in (None, "provenance"):
        assert "provenance" in stages(jobs)
    if name in ("include", "exclude"):
        assert {"associate", "catalogue"} <= stages(jobs)


@pytest.mark.parametrize("name", [name for name in names_in(Override) if name != "fingerprint.lag_s"])
def test_an_override_reruns_its_own_station_from_that_stage_and_nothing_of_another(run, name):
    value, stage = EXPECTED[name]
    jobs = run.would_run(change={"overrides": {ONE: nested(name, value)}})
    assert first_stage(of_station(jobs, ONE)) == stage
    assert ("associate", "network") in jobs
    assert of_station(jobs, OTHER) == set()

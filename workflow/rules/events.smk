# From the candidates to the events: two ways in, templates from both, and the matched filter.

from quakefast.match import jobs as matching
from quakefast.waveforms import jobs as storing

TABLES += [f"results/{name}.csv" for name in ("background", "dropped", "delays")]

ALL_WAVEFORMS = planned(lambda plan: [f"work/waveforms/{period}.qf" for period in storing.periods(plan)])
ALL_ONSETS = planned(lambda plan: [f"work/onsets/{period}.qf" for period in storing.periods(plan)])
ALL_SWEEPS = planned(lambda plan: [f"work/sweep/{period}.qf" for period in storing.periods(plan)])


rule waveforms:
    """Every channel of one partition, band-passed on one grid, with its noise spectra and a margin."""
    output:
        output=discardable("waveforms", "work/waveforms/{period}.qf"),
    log:
        "logs/waveforms/{period}.log",
    group:
        small("waveforms", storing.waveforms)
    conda:
        ENVIRONMENT
    threads: threads(storing.waveforms)
    resources:
        **needs(storing.waveforms),
    params:
        **job("waveforms", "quakefast.waveforms.records:store_waveforms", revision=4),
        settings=settings("band_hz"),
        arguments=arguments(storing.waveforms),
    shell:
        JOB


rule onsets:
    """The earthquakes of one partition that migration of onset functions finds, picked and located."""
    input:
        waveforms="work/waveforms/{period}.qf",
        stations=users(SETTINGS.stations),
        velocity_model=users(SETTINGS.velocity_model),
    output:
        output="work/onsets/{period}.qf",
    log:
        "logs/onsets/{period}.log",
    group:
        small("onsets", matching.onsets)
    conda:
        ENVIRONMENT
    threads: threads(matching.onsets)
    resources:
        **needs(matching.onsets),
    params:
        **job("onsets", "quakefast.onsets.partition:migrate_onsets", revision=12),
        settings=settings(
            "search_volume",
            "vertical",
            "events.max_false_alarms_per_day",
            "network.max_coherence",
            "network.moveout_s",
        ),
        arguments=arguments(matching.onsets),
    shell:
        JOB


rule families:
    """The search's pairs, rescored and confirmed by correlation, as groups of alike events."""
    input:
        candidates="work/candidates.qf",
        fingerprints=ALL_FINGERPRINTS,
        waveforms=ALL_WAVEFORMS,
    output:
        output="work/families.qf",
    log:
        "logs/families/network.log",
    conda:
        ENVIRONMENT
    threads: threads(matching.families)
    resources:
        **needs(matching.families),
    params:
        **job("families", "quakefast.families.groups:group_events", revision=14),
        settings=settings("network.min_stations", "network.moveout_s"),
        arguments=arguments(matching.families),
    shell:
        JOB


rule templates:
    """The groups' stacks picked and located, the stations' delays, and a template for each family."""
    input:
        groups="work/families.qf",
        onsets=ALL_ONSETS,
        waveforms=ALL_WAVEFORMS,
        stations=users(SETTINGS.stations),
        velocity_model=users(SETTINGS.velocity_model),
        templates=users(SETTINGS.templates),
    output:
        output="work/templates.qf",
    log:
        "logs/templates/network.log",
    conda:
        ENVIRONMENT
    threads: threads(matching.templates)
    resources:
        **needs(matching.templates),
    params:
        **job("templates", "quakefast.match.building:make_templates", revision=17),
        settings=settings(
            "search_volume",
            "vertical",
            "events.family_similarity",
            "network.max_coherence",
            "network.min_stations",
            "network.moveout_s",
        ),
        arguments=arguments(matching.templates),
    shell:
        JOB


rule sweep:
    """The matched filter over one partition, and each of its earthquakes once, measured."""
    input:
        templates="work/templates.qf",
        waveforms="work/waveforms/{period}.qf",
        stations=users(SETTINGS.stations),
        velocity_model=users(SETTINGS.velocity_model),
    output:
        output="work/sweep/{period}.qf",
    log:
        "logs/sweep/{period}.log",
    group:
        small("sweep", matching.sweep)
    conda:
        ENVIRONMENT
    threads: threads(matching.sweep)
    resources:
        **needs(matching.sweep),
    params:
        **job("sweep", "quakefast.match.partition:find_matches", revision=23),
        settings=settings("sweep", "vertical", "events.max_false_alarms_per_day", "network.min_stations"),
        arguments=arguments(matching.sweep),
    shell:
        JOB


rule measure:
    """The tables of all partitions' events, and of the detections that are not among them."""
    input:
        matches=ALL_SWEEPS,
        onsets=ALL_ONSETS,
        templates="work/templates.qf",
        candidates="work/candidates.qf",
    output:
        events_csv="work/unreviewed/events.csv",
        origins_csv="work/unreviewed/origins.csv",
        arrivals_csv="work/unreviewed/arrivals.csv",
        families_csv="work/unreviewed/families.csv",
        background_csv="results/background.csv",
        dropped_csv="results/dropped.csv",
        delays_csv="results/delays.csv",
    log:
        "logs/measure/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(matching.measure),
    params:
        **job("measure", "quakefast.catalog.assembly:write_catalogue", revision=11),
        settings=settings("sweep", "network.min_stations", "network.moveout_s"),
        arguments=arguments(matching.measure),
    shell:
        JOB

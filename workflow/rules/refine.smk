# From the candidates to the catalogue.

from quakefast.refine import jobs as refining

TABLES += ["results/background.csv"]

ALL_WAVEFORMS = planned(lambda plan: [f"work/waveforms/{period}.qf" for period in refining.periods(plan)])
ALL_SWEEPS = planned(
    lambda plan: [f"work/sweep/{period}.qf" for period in refining.periods(plan) if plan.settings.sweep.max_templates]
)


rule waveforms:
    """Every channel of one partition, band-passed on one grid, with its noise spectra."""
    output:
        output="work/waveforms/{period}.qf",
    log:
        "logs/waveforms/{period}.log",
    group:
        small("waveforms", refining.waveforms)
    conda:
        ENVIRONMENT
    threads: threads(refining.waveforms)
    resources:
        **needs(refining.waveforms),
    params:
        **job("waveforms", "quakefast.refine.records:store_waveforms", revision=1),
        settings=settings("band_hz"),
        arguments=arguments(refining.waveforms),
    shell:
        JOB


rule families:
    """The search's pairs, rescored and confirmed by correlation, as families with a template each."""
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
    threads: threads(refining.families)
    resources:
        **needs(refining.families),
    params:
        **job("families", "quakefast.refine.families:find_families", revision=8),
        settings=settings("events.family_similarity"),
        arguments=arguments(refining.families),
    shell:
        JOB


rule sweep:
    """The templates' matches in one partition, as it is and with the stations shifted against each other."""
    input:
        families="work/families.qf",
        waveforms=planned(lambda plan, period: [f"work/waveforms/{each}.qf" for each in refining.around(plan, period)]),
    output:
        output="work/sweep/{period}.qf",
    log:
        "logs/sweep/{period}.log",
    group:
        small("sweep", refining.sweep)
    conda:
        ENVIRONMENT
    threads: threads(refining.sweep)
    resources:
        **needs(refining.sweep),
    params:
        **job("sweep", "quakefast.refine.sweep:sweep_partition", revision=5),
        settings=settings("sweep"),
        arguments=arguments(refining.sweep),
    shell:
        JOB


rule measure:
    """Each event once, with its times, size, family and false-alarm rate."""
    input:
        families="work/families.qf",
        waveforms=ALL_WAVEFORMS,
        sweeps=ALL_SWEEPS,
    output:
        output="work/catalogue.qf",
        events_csv="work/unreviewed/events.csv",
        arrivals_csv="work/unreviewed/arrivals.csv",
        families_csv="work/unreviewed/families.csv",
        origins_csv="work/unreviewed/origins.csv",
        background_csv="results/background.csv",
    log:
        "logs/measure/network.log",
    conda:
        ENVIRONMENT
    threads: threads(refining.measure)
    resources:
        **needs(refining.measure),
    params:
        **job("measure", "quakefast.refine.catalogue:write_catalogue", revision=7),
        settings=settings("events.max_false_alarms_per_day", "sweep", "network.min_stations"),
    shell:
        JOB

# Double-difference relocation. It is made only when it is asked for.

from quakefast.export import jobs as exporting


rule differences:
    """Differential times between neighbouring events, from their picks and by correlation."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        origins_csv="results/origins.csv",
        known_csv=KNOWN_CSV,
        waveforms=ALL_WAVEFORMS,
        stations=planned(exporting.coordinates),
        velocity_model=users(SETTINGS.velocity_model),
    output:
        output="work/differences.qf",
    log:
        "logs/differences/network.log",
    conda:
        ENVIRONMENT
    threads: threads(exporting.differences)
    resources:
        **needs(exporting.differences),
    params:
        **job("differences", "quakefast.locate.relocation.measuring:measure_differences", revision=1),
        arguments=arguments(exporting.differences),
    shell:
        JOB


rule relocated:
    """Hypocentres relative to each other, with bootstrap errors, cluster by cluster."""
    input:
        events_csv="results/events.csv",
        origins_csv="results/origins.csv",
        known_csv=KNOWN_CSV,
        differences="work/differences.qf",
        stations=users(SETTINGS.stations),
        velocity_model=users(SETTINGS.velocity_model),
    output:
        output="results/relocated.csv",
    log:
        "logs/relocated/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.relocated),
    params:
        **job("relocated", "quakefast.locate.relocation.relocating:write_relocated", revision=2),
        arguments=arguments(exporting.relocated),
    shell:
        JOB

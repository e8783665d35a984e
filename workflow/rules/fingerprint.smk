# From each channel's waveforms to its fingerprints (paper, section 5).

TABLES += ["results/channels.csv", "results/cuts.csv"]
RESULTS += ["results/skipped.csv"]

ALL_FINGERPRINTS = planned(
    lambda plan: [f"work/fingerprints/{name}/{period}.qf" for name in plan.channel for period in plan.partitions[name]]
)
ALL_COVERAGES = planned(
    lambda plan: [f"work/coverage/{name}/{period}.qf" for name in plan.channel for period in plan.partitions[name]]
)

# Discarded fingerprints are made in order of time, and after every job that can use some up, so that few wait at once.
# Each channel's last two files stay, since the search of new data would otherwise have all earlier ones made again.
in_time_order = 0
if "fingerprints" in SETTINGS.performance.discard:
    in_time_order = planned(lambda plan, channel, period: -1 - list(plan.partitions[channel]).index(period))
    RESULTS += [
        planned(
            lambda plan: [
                f"work/fingerprints/{name}/{period}.qf"
                for name, own in plan.partitions.items()
                for period in list(own)[-2:]
            ]
        )
    ]


rule statistics:
    """Median and MAD of each wavelet coefficient, from a sample of one channel."""
    output:
        output="work/statistics/{channel}.qf",
    log:
        "logs/statistics/{channel}.log",
    group:
        small("statistics", jobs.statistics)
    conda:
        ENVIRONMENT
    resources:
        **needs(jobs.statistics),
    params:
        **job("statistics", "quakefast.search.background:measure_background", revision=3),
        settings=settings("band_hz", "fingerprint", "statistics", "seed"),
        arguments=arguments(jobs.statistics),
    shell:
        JOB


rule fingerprint:
    """Binary fingerprints of one channel and partition."""
    input:
        statistics="work/statistics/{channel}.qf",
    output:
        output=discardable("fingerprints", "work/fingerprints/{channel}/{period}.qf"),
        coverage_output="work/coverage/{channel}/{period}.qf",
    log:
        "logs/fingerprint/{channel}/{period}.log",
    priority: in_time_order
    group:
        small("fingerprint", jobs.fingerprint)
    conda:
        ENVIRONMENT
    threads: threads(jobs.fingerprint)
    resources:
        **needs(jobs.fingerprint),
    params:
        **job("fingerprint", "quakefast.fingerprint.extraction:extract_fingerprints", revision=5),
        settings=settings("band_hz", "fingerprint"),
        arguments=arguments(jobs.fingerprint),
    shell:
        JOB


rule availability:
    """What each channel holds, how much of it was cut, and what was left out and why."""
    input:
        coverages=ALL_COVERAGES,
    output:
        channels_csv="results/channels.csv",
        skipped_csv="results/skipped.csv",
        cuts_csv="results/cuts.csv",
    log:
        "logs/availability/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(jobs.availability),
    params:
        **job("availability", "quakefast.fingerprint.availability:write_availability", revision=2),
        settings=settings("start", "end", "include", "exclude"),
        arguments=arguments(jobs.availability),
    shell:
        JOB

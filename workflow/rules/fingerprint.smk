# From each channel's waveforms to its fingerprints (paper, section 5).

TABLES += ["results/channels.csv", "results/cuts.csv"]
RESULTS += ["results/skipped.csv"]

ALL_FINGERPRINTS = planned(
    lambda plan: [f"work/fingerprints/{name}/{period}.qf" for name in plan.channel for period in plan.partitions[name]]
)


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
        output="work/fingerprints/{channel}/{period}.qf",
    log:
        "logs/fingerprint/{channel}/{period}.log",
    group:
        small("fingerprint", jobs.fingerprint)
    conda:
        ENVIRONMENT
    threads: threads(jobs.fingerprint)
    resources:
        **needs(jobs.fingerprint),
    params:
        **job("fingerprint", "quakefast.fingerprint.extraction:extract_fingerprints", revision=3),
        settings=settings("band_hz", "fingerprint"),
        arguments=arguments(jobs.fingerprint),
    shell:
        JOB


rule availability:
    """What each channel holds, how much of it was cut, and what was left out and why."""
    input:
        fingerprints=ALL_FINGERPRINTS,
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

# From each channel's fingerprints to its pairs of similar ones (paper, section 6).

from math import inf


def fingerprints_in_window(plan, channel, period):
    periods = jobs.overlapping(plan.partitions[channel], *plan.windows[channel][period])
    return [f"work/fingerprints/{channel}/{each}.qf" for each in periods]


def fingerprints_so_far(plan, channel, period):
    periods = jobs.overlapping(plan.partitions[channel], -inf, plan.partitions[channel][period][1])
    return [f"work/fingerprints/{channel}/{each}.qf" for each in periods]


def windows_so_far(plan, channel, period):
    periods = jobs.overlapping(plan.windows[channel], -inf, plan.partitions[channel][period][1])
    return [f"work/occurrence/{channel}/{each}.qf" for each in periods]


rule occurrence:
    """The repeating noise of one channel within one calendar window."""
    input:
        fingerprints=planned(fingerprints_in_window),
    output:
        output="work/occurrence/{channel}/{period}.qf",
    log:
        "logs/occurrence/{channel}/{period}.log",
    group:
        small("occurrence", jobs.occurrence)
    conda:
        ENVIRONMENT
    threads: threads(jobs.occurrence)
    resources:
        **needs(jobs.occurrence),
    params:
        **job("occurrence", "quakefast.search.occurrence:filter_occurrences", revision=2),
        settings=settings("search", "occurrence", "seed"),
        arguments=arguments(jobs.occurrence),
    shell:
        JOB


rule search:
    """Similar pairs between one partition of a channel and all of the channel up to its end."""
    input:
        fingerprints=planned(fingerprints_so_far),
        occurrence=planned(windows_so_far),
    output:
        output="work/pairs/{channel}/{period}.qf",
    log:
        "logs/search/{channel}/{period}.log",
    group:
        small("search", jobs.search)
    conda:
        ENVIRONMENT
    threads: threads(jobs.search)
    resources:
        **needs(jobs.search),
    params:
        **job("search", "quakefast.search.partitioned:search_partition", revision=1),
        settings=settings("search", "seed"),
        arguments=arguments(jobs.search),
    shell:
        JOB

# From each channel's fingerprints to its pairs of similar ones (paper, section 6).


rule occurrence:
    """The repeating noise of one channel within one calendar window."""
    input:
        fingerprints=of_channel("work/fingerprints", jobs.partitions_in_window),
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
        fingerprints=of_channel("work/fingerprints", jobs.partitions_so_far),
        occurrence=of_channel("work/occurrence", jobs.windows_so_far),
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

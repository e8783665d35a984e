# From each channel's fingerprints to its pairs of similar ones (paper, section 6).


rule occurrence:
    """The repeating noise of one channel within one calendar window, and the most energetic of the rest."""
    input:
        fingerprints=of_channel("fingerprints", jobs.partitions_in_window),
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
        **job("occurrence", "quakefast.search.occurrence:filter_occurrences", revision=3),
        settings=settings("search", "occurrence", "seed"),
        arguments=arguments(jobs.occurrence),
    shell:
        JOB


rule bundle:
    """One file that lists a channel's first partitions or windows, to keep the job graph of a long run small."""
    input:
        files=planned(in_bundle),
    output:
        output="work/bundles/{channel}/{kind}-{number}.bundle.qf",
    log:
        "logs/bundle/{channel}/{kind}-{number}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(light),
    params:
        **job("bundle", "quakefast.storage.bundles:write_bundle", revision=1),
    shell:
        JOB


rule search:
    """Similar pairs between one partition of a channel and what came before its end."""
    input:
        fingerprints=met_in_full,
        occurrence=bundled("occurrence", jobs.windows_so_far),
    output:
        output=discardable("pairs", "work/pairs/{channel}/{period}.qf"),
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
        **job("search", "quakefast.search.partitioned:search_partition", revision=2),
        settings=settings("search", "seed"),
        arguments=arguments(jobs.search),
    shell:
        JOB

# From each channel's pairs to the candidate events of the network (paper, section 7).

TABLES += [f"results/{name}.csv" for name in ("candidates", "stages", "occurrence", "glitches")]

PAIRS_OF_STATION = planned(
    lambda plan, station: [
        f"work/pairs/{each.name}/{period}.qf"
        for each in plan.stations[station]
        for period in plan.partitions[each.name]
    ]
)
PAIRS_IN_PERIOD = planned(
    lambda plan, **at: [f"work/pairs/{name}/{each}.qf" for name, each in jobs.partitions_in_period(plan, **at)]
)
CLUSTERS_OF_STATION = planned(
    lambda plan, station: [f"work/clusters/{station}/{each}.qf" for each in jobs.periods_of(plan, station)]
)
CLUSTERS_IN_PERIOD = planned(
    lambda plan, period: [f"work/clusters/{each}/{period}.qf" for each in jobs.stations_in(plan, period)]
)
ALL_AGREED = planned(lambda plan: [f"work/agreed/{period}.qf" for period in plan.periods])
ALL_WINDOWS = planned(
    lambda plan: [f"work/occurrence/{name}/{period}.qf" for name in plan.channel for period in plan.windows[name]]
)


rule cluster:
    """One station's pairs of one period, summed over its channels and gathered along diagonals."""
    input:
        pairs=PAIRS_IN_PERIOD,
    output:
        output=discardable("clusters", "work/clusters/{station}/{period}.qf"),
    log:
        "logs/cluster/{station}/{period}.log",
    group:
        small("cluster", jobs.cluster)
    conda:
        ENVIRONMENT
    threads: threads(jobs.cluster)
    resources:
        **needs(jobs.cluster),
    params:
        **job("cluster", "quakefast.align.station:cluster_station", revision=2),
        settings=settings("cluster"),
        arguments=arguments(jobs.cluster),
    shell:
        JOB


rule agree:
    """The pairs of events of one period that stations agree on, beyond what chance gives in it."""
    input:
        clusters=CLUSTERS_IN_PERIOD,
    output:
        output="work/agreed/{period}.qf",
    log:
        "logs/agree/{period}.log",
    group:
        small("agree", jobs.agree)
    conda:
        ENVIRONMENT
    threads: threads(jobs.agree)
    resources:
        **needs(jobs.agree),
    params:
        **job("agree", "quakefast.align.period:agree_in_period", revision=2),
        settings=settings(
            "network.dt_tolerance_s",
            "network.max_chance_per_day",
            "network.min_stations",
            "network.min_votes_alone",
            "network.moveout_s",
        ),
        arguments=arguments(jobs.agree),
    shell:
        JOB


rule associate:
    """The events of all periods' pairs, and how many of everything each stage gave."""
    input:
        periods=ALL_AGREED,
        occurrence=ALL_WINDOWS,
    output:
        output="work/candidates.qf",
        candidates_csv="work/candidates.csv",
        stages_csv="results/stages.csv",
        occurrence_csv="results/occurrence.csv",
        glitches_csv="results/glitches.csv",
    log:
        "logs/associate/network.log",
    conda:
        ENVIRONMENT
    threads: threads(jobs.associate)
    resources:
        **needs(jobs.associate),
    params:
        **job("associate", "quakefast.align.candidates:associate_stations", revision=5),
        settings=settings("network"),
        arguments=arguments(jobs.associate),
    shell:
        JOB


rule candidates:
    """The paper's result, with the tables of its data. A new stray file changes those, and repeats only this copy."""
    input:
        "results/skipped.csv",
        table="work/candidates.csv",
    output:
        output="results/candidates.csv",
    log:
        "logs/candidates/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(light),
    params:
        **job("candidates", "quakefast.storage.resultfile:publish", revision=1),
    shell:
        JOB


rule list_pairs:
    """One station's similar pairs of fingerprints, as a table. Made only when asked for."""
    input:
        pairs=PAIRS_OF_STATION,
    output:
        output="results/stations/{station}/pairs.csv",
    log:
        "logs/list_pairs/{station}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(jobs.listing),
    params:
        **job("list_pairs", "quakefast.align.listing:list_pairs", revision=1),
        arguments=arguments(jobs.listing),
    shell:
        JOB


rule list_clusters:
    """One station's clusters, as a table. Made only when asked for."""
    input:
        clusters=CLUSTERS_OF_STATION,
    output:
        output="results/stations/{station}/clusters.csv",
    log:
        "logs/list_clusters/{station}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(jobs.listing),
    params:
        **job("list_clusters", "quakefast.align.listing:list_clusters", revision=1),
        arguments=arguments(jobs.listing),
    shell:
        JOB

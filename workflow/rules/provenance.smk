from quakefast.provenance import jobs as recording

RESULTS += ["results/provenance.json"]


rule checksum:
    """The checksums of one station's waveform files."""
    output:
        output="work/checksums/{station}.json",
    log:
        "logs/checksum/{station}.log",
    group:
        small("checksum", recording.checksum)
    conda:
        ENVIRONMENT
    threads: threads(recording.checksum)
    resources:
        **needs(recording.checksum),
    params:
        **job("checksum", "quakefast.provenance.checksums:checksum_files", revision=1),
        arguments=arguments(recording.checksum),
    shell:
        JOB


rule provenance:
    """What the run was made from and what it gave, for `quakefast repeat`."""
    input:
        checksums=planned(lambda plan: [f"work/checksums/{station}.json" for station in sorted(plan.stations)]),
        tables=listed(TABLES),
        named_files=planned(lambda plan: users(*recording.named_files(plan))),
    output:
        output=report("results/provenance.json", category="Provenance"),
    log:
        "logs/provenance/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(recording.record),
    params:
        **job("provenance", "quakefast.provenance.record:write_provenance", revision=1),
        arguments=arguments(recording.record, revisions=RUN.revisions),
    shell:
        JOB

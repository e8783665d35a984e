# The catalogue in the formats of other programs. Each is made only when it is asked for.

from quakefast.export import jobs as exporting


rule quakeml:
    """The catalogue as QuakeML."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        origins_csv="results/origins.csv",
        amplitudes_csv="results/amplitudes.csv",
        known_csv=KNOWN_CSV,
        stations=users(SETTINGS.stations),
    output:
        output="results/export/events.xml",
    log:
        "logs/quakeml/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.quakeml),
    params:
        **job("quakeml", "quakefast.export.quakeml:export_quakeml", revision=2),
        arguments=arguments(exporting.quakeml),
    shell:
        JOB


rule relocation:
    """Differential times, events, stations and control files for hypoDD and GrowClust."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        origins_csv="results/origins.csv",
        known_csv=KNOWN_CSV,
        differences="work/differences.qf",
        stations=users(SETTINGS.stations),
        velocity_model=users(SETTINGS.velocity_model),
    output:
        output="results/export/relocation/dt.cc",
        dt_ct="results/export/relocation/dt.ct",
        event_dat="results/export/relocation/event.dat",
        evlist_txt="results/export/relocation/evlist.txt",
        station_dat="results/export/relocation/station.dat",
        labels_csv="results/export/relocation/labels.csv",
        hypodd_inp="results/export/relocation/hypoDD.inp",
        growclust_inp="results/export/relocation/growclust.inp",
        vzmodel_txt="results/export/relocation/vzmodel.txt",
    log:
        "logs/relocation/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.tables),
    params:
        **job("relocation", "quakefast.export.relocation:export_relocation", revision=2),
        arguments=arguments(exporting.tables),
    shell:
        JOB


rule nonlinloc:
    """The picks as NonLinLoc's observations, with its statements for the stations."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        stations=users(SETTINGS.stations),
    output:
        output="results/export/nonlinloc/picks.obs",
        stations_in="results/export/nonlinloc/stations.in",
        labels_csv="results/export/nonlinloc/labels.csv",
    log:
        "logs/nonlinloc/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.tables),
    params:
        **job("nonlinloc", "quakefast.export.nonlinloc:export_nonlinloc", revision=1),
        arguments=arguments(exporting.tables),
    shell:
        JOB


rule mseed:
    """Each event's raw waveforms, as a miniSEED file."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        origins_csv="results/origins.csv",
        known_csv=KNOWN_CSV,
        stations=users(SETTINGS.stations),
    output:
        output=directory("results/export/mseed"),
    log:
        "logs/mseed/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.cuts),
    params:
        **job("mseed", "quakefast.export.cuts:export_cuts", revision=2),
        arguments=arguments(exporting.cuts, kind="mseed"),
    shell:
        JOB


rule sac:
    """Each event's raw waveforms, as SAC files with its picks."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        origins_csv="results/origins.csv",
        known_csv=KNOWN_CSV,
        stations=users(SETTINGS.stations),
    output:
        output=directory("results/export/sac"),
    log:
        "logs/sac/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.cuts),
    params:
        **job("sac", "quakefast.export.cuts:export_cuts", revision=2),
        arguments=arguments(exporting.cuts, kind="sac"),
    shell:
        JOB


rule eqcorrscan:
    """A template for each family, as a tribe that EQcorrscan reads."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        origins_csv="results/origins.csv",
        known_csv=KNOWN_CSV,
        stations=users(SETTINGS.stations),
    output:
        output="results/export/tribe.tgz",
    log:
        "logs/eqcorrscan/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.eqcorrscan),
    params:
        **job("eqcorrscan", "quakefast.export.tribe:export_tribe", revision=3),
        settings=settings("band_hz"),
        arguments=arguments(exporting.eqcorrscan),
    shell:
        JOB


rule seisbench:
    """Model-labelled event and noise windows, as a SeisBench data set."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        origins_csv="results/origins.csv",
        known_csv=KNOWN_CSV,
        stations=users(SETTINGS.stations),
        signals=[
            f"results/{name}.csv"
            for name in ["events", "candidates", "glitches"] + ["missed"] * bool(SETTINGS.catalog)
        ],
    output:
        output="results/export/seisbench/waveforms.hdf5",
        metadata_csv="results/export/seisbench/metadata.csv",
    log:
        "logs/seisbench/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.cuts),
    params:
        **job("seisbench", "quakefast.export.windows:export_windows", revision=2),
        arguments=arguments(exporting.cuts),
    shell:
        JOB

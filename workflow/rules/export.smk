# The catalogue in the formats of other programs. Each is made only when it is asked for.

from quakefast.export import jobs as exporting


rule quakeml:
    """The catalogue as QuakeML."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        known_csv=["results/known.csv"] if SETTINGS.catalog else [],
    output:
        output="results/export/events.xml",
    log:
        "logs/quakeml/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.quakeml),
    params:
        **job("quakeml", "quakefast.export.quakeml:export_quakeml", revision=1),
        arguments=arguments(exporting.quakeml),
    shell:
        JOB


rule relocation:
    """dt.cc for the located families, with the event and station lists of hypoDD and GrowClust."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        stations=required("stations", by="relocation"),
        known_csv=required("catalog", by="relocation", file="results/known.csv"),
        waveforms=ALL_WAVEFORMS,
    output:
        output="results/export/relocation/dt.cc",
        event_dat="results/export/relocation/event.dat",
        evlist_txt="results/export/relocation/evlist.txt",
        station_dat="results/export/relocation/station.dat",
        labels_csv="results/export/relocation/labels.csv",
    log:
        "logs/relocation/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.relocation),
    params:
        **job("relocation", "quakefast.export.relocation:export_relocation", revision=1),
        arguments=arguments(exporting.relocation),
    shell:
        JOB


rule mseed:
    """Each event's raw waveforms, as a miniSEED file."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        known_csv=["results/known.csv"] if SETTINGS.catalog else [],
    output:
        output=directory("results/export/mseed"),
    log:
        "logs/mseed/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.cuts),
    params:
        **job("mseed", "quakefast.export.cuts:export_cuts", revision=1),
        arguments=arguments(exporting.cuts, kind="mseed"),
    shell:
        JOB


rule sac:
    """Each event's raw waveforms, as SAC files with its picks."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        known_csv=["results/known.csv"] if SETTINGS.catalog else [],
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
        **job("sac", "quakefast.export.cuts:export_cuts", revision=1),
        arguments=arguments(exporting.cuts, kind="sac"),
    shell:
        JOB


rule eqcorrscan:
    """A template for each family, as a tribe that EQcorrscan reads."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        known_csv=["results/known.csv"] if SETTINGS.catalog else [],
    output:
        output="results/export/tribe.tgz",
    log:
        "logs/eqcorrscan/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.eqcorrscan),
    params:
        **job("eqcorrscan", "quakefast.export.tribe:export_tribe", revision=2),
        settings=settings("band_hz"),
        arguments=arguments(exporting.eqcorrscan),
    shell:
        JOB


rule seisbench:
    """Model-labelled event and noise windows, as a SeisBench data set."""
    input:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        known_csv=["results/known.csv"] if SETTINGS.catalog else [],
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
        **job("seisbench", "quakefast.export.windows:export_windows", revision=1),
        arguments=arguments(exporting.cuts),
    shell:
        JOB

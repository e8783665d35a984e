from quakefast.planning.startup import review_file
from quakefast.report import jobs as reporting

RESULTS += ["results/report.html"]


rule report:
    """One page that shows the run, and opens from disk."""
    input:
        all_events="work/unreviewed/events.csv",
        all_arrivals="work/unreviewed/arrivals.csv",
        all_families="work/unreviewed/families.csv",
        all_origins="work/sized/origins.csv",
        dropped_csv="results/dropped.csv",
        delays_csv="results/delays.csv",
        review=users(review_file(SETTINGS)),
        background_csv="results/background.csv",
        candidates_csv="results/candidates.csv",
        stages_csv="results/stages.csv",
        occurrence_csv="results/occurrence.csv",
        glitches_csv="results/glitches.csv",
        channels_csv="results/channels.csv",
        skipped_csv="results/skipped.csv",
        relocated_csv=planned(reporting.relocation),
        known_csv=["work/unreviewed/known.csv"] if SETTINGS.catalog else [],
        missed_csv=["results/missed.csv"] if SETTINGS.catalog else [],
        stations=users(SETTINGS.stations),
        velocity_model=users(SETTINGS.velocity_model),
        coverages=ALL_COVERAGES,
    output:
        output="results/report.html",
    log:
        "logs/report/network.log",
    conda:
        ENVIRONMENT
    threads: threads(reporting.page)
    resources:
        **needs(reporting.page),
    params:
        **job("report", "quakefast.report.page:write_report", revision=7),
        settings=settings("band_hz", "vertical", "network.moveout_s", "events.max_false_alarms_per_day"),
        arguments=arguments(reporting.page),
    shell:
        JOB

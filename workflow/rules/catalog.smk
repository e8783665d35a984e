# The final tables, and their comparison with the user's own catalogue.

from quakefast.export import jobs as exporting
from quakefast.planning.startup import review_file
from quakefast.report import jobs as reporting

TABLES += [f"results/{name}.csv" for name in ("events", "arrivals", "families", "rejected", "unmatched")]
TABLES += ["results/origins.csv", "results/amplitudes.csv"]
TABLES += ["results/known.csv", "results/missed.csv"] if SETTINGS.catalog else []
KNOWN_CSV = ["results/known.csv"] if SETTINGS.catalog else []


rule magnitudes:
    """Wood-Anderson amplitudes and local magnitudes of the located events, where there are responses."""
    input:
        events_csv="work/unreviewed/events.csv",
        arrivals_csv="work/unreviewed/arrivals.csv",
        origins_csv="work/unreviewed/origins.csv",
        stations=users(SETTINGS.stations),
        velocity_model=users(SETTINGS.velocity_model),
    output:
        output="work/sized/origins.csv",
        amplitudes_csv="work/sized/amplitudes.csv",
    log:
        "logs/magnitudes/network.log",
    conda:
        ENVIRONMENT
    threads: threads(exporting.magnitudes)
    resources:
        **needs(exporting.magnitudes),
    params:
        **job("magnitudes", "quakefast.magnitude.sizing:measure_magnitudes", revision=2),
        settings=settings("magnitude"),
        arguments=arguments(exporting.magnitudes),
    shell:
        JOB


rule catalogue:
    """The final tables: every event but those that the user's review marks as noise."""
    input:
        all_events="work/unreviewed/events.csv",
        all_arrivals="work/unreviewed/arrivals.csv",
        all_families="work/unreviewed/families.csv",
        all_origins="work/sized/origins.csv",
        all_amplitudes="work/sized/amplitudes.csv",
        review=users(review_file(SETTINGS)),
    output:
        events_csv="results/events.csv",
        arrivals_csv="results/arrivals.csv",
        families_csv="results/families.csv",
        origins_csv="results/origins.csv",
        amplitudes_csv="results/amplitudes.csv",
        rejected_csv="results/rejected.csv",
        unmatched_csv="results/unmatched.csv",
    log:
        "logs/catalogue/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(reporting.review),
    params:
        **job("catalogue", "quakefast.catalog.reviewed:apply_review", revision=2),
        arguments=arguments(reporting.review),
    shell:
        JOB


rule known:
    """Each event as known or new, by the catalog setting, and the events of that catalogue which were missed."""
    input:
        all_events="work/unreviewed/events.csv",
        all_arrivals="work/unreviewed/arrivals.csv",
        all_origins="work/sized/origins.csv",
        rejected_csv="results/rejected.csv",
        coverages=ALL_COVERAGES,
        catalog=required("catalog", by="known"),
        stations=users(SETTINGS.stations),
    output:
        all_known="work/unreviewed/known.csv",
        known_csv="results/known.csv",
        missed_csv="results/missed.csv",
    log:
        "logs/known/network.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(exporting.known),
    params:
        **job("known", "quakefast.catalog.comparison:compare", revision=4),
        arguments=arguments(exporting.known),
    shell:
        JOB

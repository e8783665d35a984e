"""The experiments and their files."""

# Raise this when an experiment or the generated data changes, and users' next runs will redo them.
REVISION = 1

WORK, RESULTS = "work/paper", "results/paper"
GENERATED = f"{WORK}/generated"
STUDY = f"{WORK}/study.json"
PAGE, COMPARISON = f"{RESULTS}/index.html", f"{RESULTS}/comparison.csv"

# Each experiment, and its tables. A table is written as CSV and as a picture.
EXPERIMENTS = {
    "factors": ("factors",),
    "sampling": ("sampling",),
    "skew": ("bits", "buckets", "s_curves"),
    "parameters": ("parameters",),
    "partitions": ("partitions",),
    "threads": ("threads",),
    "occurrence": ("occurrence",),
    "bands": ("bands",),
    "queries": ("queries",),
    "searches": ("searches",),
    "supervised": ("supervised",),
    "events": ("events", "magnitudes", "map"),
}
# These go by the clock on the wall, so nothing may run beside them.
THREADED = "factors", "threads"
READING_CATALOG = "occurrence", "bands", "supervised", "events"
READING_DETECTIONS = "supervised", "events"
PEER_MODULES = {"searches": ("falconn", "rensa", "SetSimilaritySearch"), "supervised": ("pyts",)}


def findings_of(experiment: str) -> str:
    return f"{WORK}/findings/{experiment}.json"


def tables_of(experiment: str) -> list[str]:
    return [f"{RESULTS}/{name}.{kind}" for name in EXPERIMENTS[experiment] for kind in ("csv", "png")]

"""The stages of the workflow: the function that runs a job of each, and its revision.

Snakemake does not see changes to library code. Raise a stage's revision whenever it computes anything differently or
its file format changes, and users' next runs will redo that stage and those after it.
"""

from typing import NamedTuple


class Stage(NamedTuple):
    function: str
    revision: int


STAGES = {
    "statistics": Stage("search.background:measure_background", 2),
    "fingerprint": Stage("fingerprint.extraction:extract_fingerprints", 2),
    "account": Stage("archive.account:write_account", 1),
    "occurrence": Stage("search.occurrence:filter_occurrences", 2),
    "bundle": Stage("running.bundle:list_files", 1),
    "search": Stage("search.partitioned:search_partition", 1),
    "cluster": Stage("align.station:cluster_station", 1),
    "list_pairs": Stage("align.listing:list_pairs", 1),
    "list_clusters": Stage("align.listing:list_clusters", 1),
    "associate": Stage("align.candidates:associate_stations", 4),
    "waveforms": Stage("refine.records:store_waveforms", 1),
    "families": Stage("refine.families:find_families", 8),
    "sweep": Stage("refine.sweep:sweep_partition", 5),
    "measure": Stage("refine.catalogue:write_catalogue", 6),
    "catalogue": Stage("catalog.reviewed:apply_review", 1),
    "known": Stage("catalog.comparison:compare", 2),
    "quakeml": Stage("export.quakeml:export_quakeml", 1),
    "relocation": Stage("export.relocation:export_relocation", 1),
    "mseed": Stage("export.cuts:export_cuts", 1),
    "sac": Stage("export.cuts:export_cuts", 1),
    "eqcorrscan": Stage("export.tribe:export_tribe", 2),
    "seisbench": Stage("export.windows:export_windows", 1),
    "report": Stage("report.page:write_report", 2),
    "checksum": Stage("running.checksums:checksum_files", 1),
    "provenance": Stage("running.provenance:write_provenance", 1),
}

"""Every experiment's findings in; the page and the table that set them beside the paper's out."""

import json
import os
import platform
import re
from collections import Counter
from dataclasses import fields
from pathlib import Path

import jinja2

from quakefast import __version__
from quakefast.compute import vector
from quakefast.storage.atomic import replacing
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS
from quakefast_paper import layout
from quakefast_paper.findings import DISAGREES, Finding
from quakefast_paper.study import Study, duration


def write_page(study: Study) -> None:
    experiments = [
        json.loads((study.root / layout.findings_of(name)).read_text(encoding="utf-8"))
        | {"name": name, "tables": tables}
        for name, tables in layout.EXPERIMENTS.items()
    ]
    findings = [finding | {"experiment": each["name"]} for each in experiments for finding in each["findings"]]
    data = "synthetic" if study.generated_days else "archive"
    columns = ["experiment", *(field.name for field in fields(Finding))]
    rows = ([*(finding[column] for column in columns), data] for finding in findings)
    write_rows(study.root / layout.COMPARISON, [*columns, "data"], rows)

    channels = study.channels.values()
    longest_s = max(each.count(each.first, each.stop) * each.geometry.lag_ns for each in channels) / SECOND_NS
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    text = environment.from_string(Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")).render(
        study=study,
        length=duration(longest_s),
        stations=len({each.station for each in channels}),
        experiments=experiments,
        verdicts=Counter(finding["verdict"] for finding in findings),
        disagreements=[finding for finding in findings if finding["verdict"] == DISAGREES],
        software=f"quakefast {__version__}, {vector.current_path()} kernels",
        machine=f"{_processor()} with {os.cpu_count()} cores",
    )
    with replacing(study.root / layout.PAGE) as partial:
        partial.write_text(text, encoding="utf-8")


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return named[1] if named else platform.machine()

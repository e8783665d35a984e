"""What an experiment gives, and writing it: each table as CSV and as a picture, and the findings for the page."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from quakefast.storage.atomic import replacing
from quakefast.storage.resultfile import write_rows
from quakefast_paper import layout
from quakefast_paper.findings import Finding

Row = dict[str, Any]


@dataclass(frozen=True)
class Table:
    rows: Sequence[Row]
    figure: Figure
    columns: Sequence[str] = ()
    """For a table that may have no rows."""


@dataclass(frozen=True)
class Outcome:
    title: str
    method: str
    """The data used, and where the method departs from the paper's."""
    findings: Sequence[Finding]
    tables: Mapping[str, Table]

    def write(self, root: Path, experiment: str) -> None:
        is_synthetic = json.loads((root / layout.STUDY).read_text(encoding="utf-8"))["generated_days"]
        for name, table in self.tables.items():
            columns = table.columns or list(dict.fromkeys(column for row in table.rows for column in row))
            cells = ([_cell(row.get(column)) for column in columns] for row in table.rows)
            write_rows(root / layout.RESULTS / f"{name}.csv", columns, cells)
            # A picture may be shown without its page.
            table.figure.suptitle(f"{table.figure.get_suptitle()}{' (synthetic data)' * bool(is_synthetic)}")
            with replacing(root / layout.RESULTS / f"{name}.png") as partial:
                table.figure.savefig(partial, format="png", dpi=100)
        record = {"title": self.title, "method": self.method, "findings": list(map(asdict, self.findings))}
        with replacing(root / layout.findings_of(experiment)) as partial:
            partial.write_text(json.dumps(record, indent=1), encoding="utf-8")


def _cell(value: object) -> object:
    return f"{value:.7g}" if isinstance(value, float) else value

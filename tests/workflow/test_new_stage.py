"""The example of docs/architecture.md works as it is printed."""

import re
import shutil

from tests.workflow.runs import ROOT, read_rows


def test_a_function_and_a_rule_make_a_stage(run, tmp_path):
    text = (ROOT / "docs/architecture.md").read_text().partition("## Adding a stage")[2]
    function, rule = re.findall(r"(?s)```python\n(.*?)```", text)[:2]
    for folder in "workflow", "config":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    # The function is kept out of the package, but logs as a part of it.
    (tmp_path / "busy.py").write_text(function.replace("__name__", '"quakefast.catalog.busy"'))
    with (tmp_path / "workflow/rules/catalog.smk").open("a") as file:
        file.write("\n\n" + rule.replace("quakefast.catalog.busy", "busy"))

    finding = f"import os; os.environ['PYTHONPATH'] = {str(tmp_path)!r}"
    printed = run.snakemake(f"--snakefile={tmp_path}/workflow/Snakefile", prelude=finding)
    count = len(read_rows(run.directory / "results/events.csv"))
    assert read_rows(run.directory / "results/busy.csv") == [{"day": "2020-01-01", "events": str(count)}]
    assert "Busy days from 4 to 16 Hz: 1." in printed.rpartition("quakefast: finished")[2]
    assert "busy.csv" in (run.directory / "results/provenance.json").read_text()

import json
import subprocess
import sys

import pytest

from quakefast import job
from quakefast.errors import UserError
from quakefast.running.rules import JOB
from quakefast.storage import stamps

COUNTING = """
from collections.abc import Sequence
from pathlib import Path

def count(*, files: Sequence[Path], output: Path) -> dict[str, int]:
    output.write_text("")
    return {"files": len(files)}
"""


def test_a_job_takes_more_files_than_a_command_line_holds(tmp_path):
    name = "a long name" * 18
    (tmp_path / name).touch()
    (tmp_path / "work").mkdir()
    (tmp_path / "counting.py").write_text(COUNTING)
    call = {"stage": "count", "revision": 1, "function": "counting:count", "wildcards": {}, "offered": {}}
    call |= {"inputs": {"files": [name] * 40_000}, "outputs": {"output": ["out"]}, "work": "work"}
    # As Snakemake runs a long command: from a script. Linux passes no program more than 6 MB of arguments.
    script = "from snakemake.shell import shell; import sys\n"
    script += "class P(list): python = sys.executable\n"
    script += "resources = type('R', (dict,), dict(mem_mb=1))()\n"
    script += f"shell({JOB!r}, log='logs/count/a.log', threads=1, resources=resources, params=P([input()]))"
    text = json.dumps(call)
    assert len(text) > 7e6
    subprocess.run(
        [sys.executable, "-c", script],
        input=text,
        text=True,
        cwd=tmp_path,
        env={"PYTHONPATH": ".", "PATH": "/usr/bin:/bin"},
        check=True,
    )
    assert stamps.from_log(tmp_path / "logs/count/a.log", stamps.COST)["counts"] == {"files": 40_000}


def test_what_a_rule_gives_and_its_function_would_not_get_is_refused():
    with pytest.raises(UserError, match="bare param 3"):
        job.Call.of([sys.executable, 3])
    call = job.Call("copy", 1, "quakefast.storage.resultfile:publish", {"tabel": ["a"]}, {}, {}, "work", {})
    with pytest.raises(UserError, match="takes no tabel, which the rule copy gives it"):
        job.run(call, 1)


def test_a_log_that_the_audit_would_not_find_is_refused(tmp_path):
    call = {"stage": "copy", "revision": 1, "function": "none:none", "work": "work"}
    call |= {name: {} for name in ("inputs", "outputs", "wildcards", "offered")}
    words = "\0".join(["logs/copy.log", "1", "1", json.dumps(call), ""])
    assert subprocess.run([sys.executable, "-m", "quakefast.job"], input=words, text=True, cwd=tmp_path).returncode == 1
    assert "needs it under logs/copy/" in (tmp_path / "logs/copy.log").read_text()

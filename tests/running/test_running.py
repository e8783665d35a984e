import subprocess
import sys
from pathlib import Path

from quakefast.compute.machine import usable_memory_mb
from quakefast.console.progress import Task, table
from quakefast.running.rules import time_limit_minutes
from quakefast.storage.locks import RunLock


def test_the_time_left_follows_the_pace_so_far_and_each_stages_own_cost():
    jobs = [Task(stage, Path(str(number)), 300) for stage in ("fingerprint", "search") for number in range(4)]
    # Two cores did two jobs in 600 s, at twice the estimate: 2 x 600 + 4 x 300 core seconds are left.
    text = table(jobs, dict.fromkeys(jobs[:2], 600), 600)
    assert text.splitlines() == [
        "quakefast: 10 min so far, about 20 min left.",
        "  fingerprint   50%  2 of 4 jobs",
        "  search         0%  0 of 4 jobs",
    ]


def test_a_time_limit_grows_with_the_work_and_the_input():
    assert time_limit_minutes(0, 0, 1) < time_limit_minutes(3600, 0, 8) < time_limit_minutes(3600, 0, 1)
    assert time_limit_minutes(0, 1e5, 1) > 60 < time_limit_minutes(3600, 0, 1)


def test_a_containers_limit_caps_the_memory(tmp_path):
    files = {"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "max\n"}
    for name, text in (files | {"sys/fs/cgroup/a/memory.max": "1000000000\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_memory_mb(tmp_path) == 800


def job_in(work):
    code = f"from quakefast.storage.locks import *; job = join_run(Path({str(work)!r})); print(flush=True); input()"
    job = subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    job.stdout.readline()
    return job


def test_a_job_ends_with_its_run(tmp_path):
    lock = RunLock(tmp_path)
    with job_in(tmp_path) as job:
        assert job.poll() is None
        lock.release()
        assert job.wait(60) == 1


def test_a_job_that_cannot_see_its_runs_lock_goes_on(tmp_path):
    with job_in(tmp_path) as job:
        job.communicate(b"\n")
        assert job.returncode == 0

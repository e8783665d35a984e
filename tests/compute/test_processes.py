import os
import signal
from functools import partial

import pytest

from quakefast.compute import processes
from quakefast.errors import UserError
from quakefast.storage import workfile


def squarer():
    return lambda number: (number * number, os.getpid())


def reader(path):
    return workfile.Reader(path, workfile.Format("any", 1)).rows


def dying():
    return lambda _: os.kill(os.getpid(), signal.SIGKILL)


def test_results_come_in_order_from_other_processes_whose_memory_is_counted(monkeypatch):
    monkeypatch.setattr(processes, "_workers_mb", 0)
    alone_mb = processes.peak_mb()
    squares, workers = zip(*processes.in_processes(squarer, range(20), 2), strict=True)
    assert squares == tuple(number**2 for number in range(20))
    assert os.getpid() not in workers
    assert processes.peak_mb() > alone_mb + 5


def test_a_damaged_file_in_a_worker_is_reported_as_in_the_job(tmp_path):
    (path := tmp_path / "cut.qf").write_bytes(b"QUAKE")
    with pytest.raises(workfile.UnusableFile, match="cut short") as caught:
        list(processes.in_processes(partial(reader, path), ["rows"], 2))
    assert caught.value.path == path


def test_a_killed_worker_ends_the_job_with_advice():
    with pytest.raises(UserError, match=r"performance\.threads"):
        list(processes.in_processes(dying, [0], 2))

"""What new data touches in a long record. It is never run: the jobs of two dry runs are compared."""

import numpy as np
import obspy
import pytest

from tests.workflow.runs import calls_of

START = obspy.UTCDateTime(2021, 1, 1)
# The templates are the whole record's, so these follow any change.
FOLLOWING_TEMPLATES = {"sweep"}


def write_days(folder, days):
    (folder / "waveforms").mkdir(exist_ok=True)
    for day in days:
        header = {"station": "A", "channel": "BHZ", "sampling_rate": 10, "starttime": START + 86400 * day}
        obspy.Trace(np.zeros(864_000, np.int32), header).write(str(folder / f"waveforms/{day}"), "MSEED")


def jobs_of(folder, **settings):
    """Return, for each job, all that its result follows from."""
    settings |= {
        "waveforms": "waveforms",
        "band_hz": [2, 4.5],
        "fingerprint": {"lag_s": 1.2, "spectrogram_step_s": 0.3},
    }
    makers, found = {}, {}
    for call, _ in calls_of(folder, settings):
        made_from = hash(repr(call.made_from([makers.get(path) for files in call.inputs.values() for path in files])))
        makers |= dict.fromkeys(call.files, made_from)
        found[call.stage, call.wildcards.get("period")] = made_from
    return found


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    """From January to 12 March."""
    write_days(folder := tmp_path_factory.mktemp("long"), range(71))
    return folder, jobs_of(folder)


def assert_only_last_partitions_differ(before, after):
    last = dict(sorted(job for job in after if job[1]))
    changed = {job for job in after if job[1] and before.get(job) != after[job]}
    assert {stage for stage, _ in changed} >= {"fingerprint", "search", "waveforms", "onsets"}
    assert {job for job in changed if job[0] not in FOLLOWING_TEMPLATES} <= set(last.items())


def test_an_earlier_end_touches_only_its_own_partition(before):
    folder, jobs = before
    assert_only_last_partitions_differ(jobs, jobs_of(folder, end="2021-02-20T12:00:00"))


def test_a_new_day_touches_only_its_own_partition(before):
    folder, jobs = before
    write_days(folder, [71])
    assert_only_last_partitions_differ(jobs, jobs_of(folder))

"""The exports of the run in the working directory, used by the libraries that they are for, without quakefast."""

import json
from importlib.util import find_spec
from pathlib import Path

import eqcorrscan
import numpy as np
import obspy
import pytest
from seisbench import data

EXPORTS = Path("results/export").absolute()
FACTS = json.loads(Path("facts.json").read_text())


def test_quakefast_is_absent():
    assert find_spec("quakefast") is None


def test_this_obspy_reads_the_quakeml():
    assert len(obspy.read_events(EXPORTS / "events.xml")) == len(FACTS["arrivals_s"])


def test_eqcorrscan_finds_every_member_with_the_familys_template():
    tribe = eqcorrscan.Tribe().read(str(EXPORTS / "tribe.tgz"))
    (template,) = tribe
    assert (template.name, template.lowcut, template.highcut) == ("family_1", *FACTS["band_hz"])
    phases = {pick.waveform_id.id: pick.phase_hint for pick in template.event.picks}
    assert [phases[trace.id] for trace in template.st.select(station="UH3")] == ["S", "S", "P"]
    template.process_length = 1200.0  # The whole of this archive.
    party = tribe.detect(obspy.read("waveforms/*"), 12, "MAD", 5, parallel_process=False, cores=1)
    found = sorted(party[0].detections, key=lambda each: each.detect_time)
    times_s = [each.detect_time + template.prepick - obspy.UTCDateTime(FACTS["start"]) for each in found]
    assert times_s == pytest.approx(FACTS["arrivals_s"], abs=0.3)
    # A template finds itself perfectly only if it was filtered as EQcorrscan filters.
    assert max(each.detect_val / each.no_chans for each in found) > 0.99


def test_seisbench_loads_the_windows_and_labels_their_onsets():
    windows = data.WaveformDataset(EXPORTS / "seisbench", sampling_rate=100)
    assert windows.get_waveforms().shape == (30, 3, 6000)
    assert len(windows.train()) + len(windows.dev()) + len(windows.test()) == 30
    for number in range(len(windows)):
        samples, facts = windows.get_sample(number)
        if facts["trace_category"] == "noise":
            assert np.isnan(facts["trace_p_arrival_sample"])
            assert samples[0].std() == pytest.approx(100, rel=0.1)
        else:
            pick = round(facts["trace_p_arrival_sample"])
            assert samples[0, pick : pick + 100].std() > 5 * samples[0, pick - 130 : pick - 30].std()

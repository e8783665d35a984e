import numpy as np
import obspy

from quakefast.archive.index import scan
from quakefast.fingerprint.geometry import Geometry
from quakefast.fingerprint.statistics import FORMAT
from quakefast.search.background import measure_background
from quakefast.storage import workfile

HOURS = 12


def statistics_of(folder, samples):
    folder.mkdir()
    header = {"network": "XX", "station": "A", "channel": "HHZ", "sampling_rate": 25}
    obspy.Trace(samples.astype(np.int32), header).write(str(folder / "data"), "MSEED")
    scan([str(folder / "data")], folder / "index")
    common = {"archive": folder / "index", "channel": "XX.A..HHZ", "geometry": Geometry(2, 10), "seed": 0}
    counts = measure_background(output=folder / "out", first=0, stop=HOURS * 3000, images=4096, **common)
    return counts, workfile.Reader(folder / "out", FORMAT).read("median_mad")


def test_a_noise_in_a_third_of_the_record_leaves_the_statistics_as_they_are_without_it(tmp_path):
    rng = np.random.default_rng(0)
    clean = rng.normal(0, 100, HOURS * 90_000)
    noisy, burst = clean.copy(), 1500 * np.hanning(40) * rng.normal(size=40)
    noisy[: len(clean) // 3].reshape(-1, 120)[:, :40] += burst

    untouched, expected = statistics_of(tmp_path / "clean", clean)
    counts, found = statistics_of(tmp_path / "noisy", noisy)
    assert untouched["left_out"] == 0
    assert 0.25 < counts["left_out"] / 4096 < 0.45
    assert np.median(np.abs(found[1] / expected[1] - 1)) < 0.03

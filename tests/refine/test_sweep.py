"""The sweep of stored waveforms that are Gaussian noise, with holes of every kind."""

import numpy as np
import pytest

from quakefast.refine import records
from quakefast.refine.grid import Component, Grid
from quakefast.refine.scanning import Filter, Scanner
from quakefast.refine.whitening import noise_spectrum
from quakefast.storage import workfile

NAMES = ["X.A..HHN", "X.A..HHZ", "X.B..HHZ", "X.C..HHZ"]
GRID = Grid([Component(name, 2, 10, 6, 0, 2**62) for name in NAMES], 40_000_000, 1, 1_200_000_000, 170, 4, 1024)
ONSET = 30_000


def wave(seed):
    random = np.random.default_rng(seed)
    spectra = np.fft.rfft(random.normal(size=(len(NAMES), 300))) * (np.abs(np.fft.rfftfreq(300, 1 / 25) - 6) < 3.5)
    waves = np.pad(np.fft.irfft(spectra) * np.hanning(300), [(0, 0), (GRID.lead, GRID.frame - GRID.lead - 300)])
    return (waves / np.linalg.norm(waves)).astype(np.float32)


def scanner(folder, damage):
    samples = np.random.default_rng(0).normal(size=(len(NAMES), GRID.chunk)).astype(np.float32)
    samples[:, ONSET - GRID.lead :][:, : GRID.frame] += 25 * wave(0)
    damage(samples)
    with workfile.writing(folder / "waveforms", records.FORMAT) as file:
        file.append("samples", samples.reshape(len(NAMES), -1, GRID.lead).transpose(1, 0, 2))
        file.append("chunks", np.array([0]))
        file.append("noise", np.array([[noise_spectrum(row, GRID) for row in samples]]))
        file.meta = {"grid": GRID.to_meta()}
    loaded = Scanner(records.Records([folder / "waveforms"]), np.empty((0, 2), np.int64), 10)
    loaded.load(0)
    return loaded


def nothing(_):
    pass


def dead_station(samples):
    samples[2] = np.nan


def zeros(samples):
    samples[0] = 0


def common_gaps(samples):
    for number, first in enumerate(range(1000, 28_000, 900)):
        samples[:, first : first + 1 + 25 * number] = np.nan


def own_gaps(samples):
    holes = np.random.default_rng(1).random((len(NAMES), GRID.chunk // 64)) < 0.1
    samples[holes.repeat(64, axis=1)] = np.nan


def one_station_left(samples):
    samples[:3, :25_000] = np.nan


@pytest.mark.parametrize("damage", [nothing, dead_station, zeros, common_gaps, own_gaps, one_station_left])
def test_holes_neither_hide_an_event_nor_raise_the_scores_of_chance(tmp_path, damage):
    loaded = scanner(tmp_path, damage)
    peaks = np.concatenate([loaded.scan(Filter.of(wave(seed), GRID), seed) for seed in range(40)])
    (event,) = peaks[peaks["score"] > 6.5]
    assert (event["family"], round(event["onset"])) == (0, ONSET)
    # By Rice's formula, noise of this band crosses 4.5 some 0.5 times in a chunk.
    assert len(peaks) < 40
    assert 30 < len(chance := loaded.by_chance()) < 10 * 40
    assert chance.max() < 6.5

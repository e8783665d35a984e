import numpy as np

from quakefast.match.template import clear_of, lay_out
from quakefast.pick.picker import PICK
from quakefast.waveforms.grid import Component, Grid

GRID = Grid([Component(f"XX.S{n}..HHZ", 2, 12, 6, 0, 2**62) for n in range(3)], 10**9, 25)


def picks(*rows):
    return np.array([(station, phase, station, time_s, 0.02, 0) for station, phase, time_s in rows], PICK)


def test_a_window_ends_where_the_next_starts_or_another_earthquakes_wave_arrives():
    own = picks((0, 0, 0.0), (0, 1, 2.0), (1, 0, 1.0), (2, 0, 2.0), (2, 1, 9.0))
    layout = lay_out(own, np.array([[0, 2], [1, 8], [2, 9.0]]), GRID)
    assert layout.windows["start"].tolist() == [-10, 40, 15, 190, 40, 215]
    assert layout.waves["count"].tolist() == [50, 75, 75, 75, 75, 75]
    others = picks((0, 0, 4.0), (1, 0, 5.0), (2, 1, 1.2), (2, 0, 6.0))
    # The second station's S is on no pick, and lies in the other's coda. The third's is picked, so it stands out.
    assert clear_of(layout, others, GRID).waves["count"].tolist() == [50, 50, 75, 0, 0, 75]

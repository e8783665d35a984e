import numpy as np
import obspy

from quakefast.archive.index import scan
from quakefast.inputs.network import network_of
from quakefast.inputs.stream import write_stream


def test_long_codes_gaps_and_sac_coordinates_reach_the_run(tmp_path):
    start = obspy.UTCDateTime(2020, 1, 1, 0, 0, 0, 123456)
    samples = np.ma.masked_inside(np.arange(1000, dtype=np.int32), 400, 499)
    header = {"station": "N.ATKH", "channel": "U", "starttime": start, "sampling_rate": 100}
    placed = header | {"station": "B", "sac": {"stla": 35.5, "stlo": 139.25, "stel": 90, "b": 77}}
    write_stream(obspy.Stream([obspy.Trace(samples, header), obspy.Trace(samples.data, placed)]), tmp_path / "w")
    channels = scan([str(tmp_path / "w")], tmp_path / "index").channels
    starts = {name: [source.spans[0].start_ns - start.ns for source in own] for name, own in channels.items()}
    assert starts == {"_.B..U": [0], "_.N+2EATKH..U": [0, 5 * 10**9]}
    assert network_of(None, channels)[0].positions() == {"_.B": (35.5, 139.25)}

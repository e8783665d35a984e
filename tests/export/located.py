"""Synthetic earthquakes of known place and size in a uniform crust, with origins and picks that are a little wrong."""

import numpy as np
import obspy

from quakefast import synthetic
from tests.export.tables import iso, write_catalogue

RANDOM = np.random.default_rng(0)
CENTRE, KM_A_DEGREE = np.array([45.0, 10.0]), np.array([111.132, 78.847])
SPEEDS_KM_S = {"P": 6.0, "S": 3.5}
# North, east and down. SIX is an accelerometer, and ONE's gain is doubled half way through.
SITES_KM = {"ONE": (3, 2, -0.5), "TWO": (-12, 4, -1), "THREE": (5, -15, 0), "FOUR": (14, 11, -0.2), "FIVE": (-8, -9, 0)}
SITES_KM["SIX"] = (-2, 17, -0.3)
GAIN, CHANGE_S, RATE_HZ, DURATION_S = 1e9, 285, 100.0, 600
# The third clips the seismometers. The last is below the noise, and was found by the first as its template.
MAGNITUDES = np.array([2.0, 1.6, 4.4, 1.5, 2.4, 1.8, 2.2, 1.7, -1.0])
TIMES_S = 60.0 * np.arange(1, 10) + RANDOM.uniform(0, 1, 9)
TRUE_KM = np.array([0, 0, 7]) + RANDOM.uniform(-0.3, 0.3, (9, 3))
START_KM = TRUE_KM + RANDOM.normal(0, 0.4, (9, 3))
START_KM[-1] = START_KM[0]


def degrees(km):
    return CENTRE + np.array(km[:2]) / KM_A_DEGREE


def length_km(event, station):
    return np.linalg.norm(TRUE_KM[event] - SITES_KM[station])


def _record(station, component, random):
    """Wood-Anderson seismographs magnify displacement at 7 Hz 2080 times, and Hutton and Boore give the rest."""
    times_s, metres = np.arange(DURATION_S * RATE_HZ) / RATE_HZ, 0
    for event, magnitude in enumerate(MAGNITUDES):
        km, phase = length_km(event, station), "P" if component == "Z" else "S"
        mm = 10 ** (magnitude - 3 - 1.11 * np.log10(km / 100) - 0.00189 * (km - 100))
        after_s = times_s - TIMES_S[event] - km / SPEEDS_KM_S[phase] - 0.2
        metres += mm / 2080e3 * np.cos(14 * np.pi * after_s) * np.exp(-np.square(after_s / 0.09))
    spin = (2j * np.pi * np.fft.rfftfreq(len(times_s), 1 / RATE_HZ)) ** (2 if station == "SIX" else 1)
    counts = np.fft.irfft(np.fft.rfft(metres) * spin) * (GAIN / 1000 if station == "SIX" else GAIN)
    counts *= np.where((times_s >= CHANGE_S) & (station == "ONE"), 2, 1)
    return np.clip(counts + random.normal(0, 20, len(counts)), -1e6, 1e6).round().astype(np.int32)


def write(folder):
    random, lines = np.random.default_rng(1), []
    (folder / "waveforms").mkdir()
    for station, at in SITES_KM.items():
        sensor, gain, unit = ("HN", GAIN / 1000, "M/S**2") if station == "SIX" else ("HH", GAIN, "M/S")
        epochs = [(gain, -9999, CHANGE_S), (2 * gain, CHANGE_S, 9999)] if station == "ONE" else [(gain, -9999, 9999)]
        for component in "ZNE":
            header = {"network": "XX", "station": station, "channel": sensor + component, "sampling_rate": RATE_HZ}
            trace = obspy.Trace(_record(station, component, random), header | {"starttime": synthetic.START})
            trace.write(str(folder / "waveforms" / trace.id), "MSEED")
            place = f"{'|'.join(map(str, degrees(at)))}|{-1000.0 * at[2]}|0|0|{-90 * (component == 'Z')}"
            for value, start_s, end_s in epochs:
                lines.append(
                    f"XX|{station}||{sensor}{component}|{place}||{value}|5|{unit}|100|{iso(start_s)}|{iso(end_s)}\n"
                )
    (folder / "stations.txt").write_text(
        "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|"
        "ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n" + "".join(lines)
    )
    (folder / "velocity.csv").write_text("depth_km,vp_km_s,vs_km_s\n0,6.0,3.5\n")
    # The second row is at the time of an event, and 60 km from it.
    (folder / "catalog.csv").write_text(
        "id,time,lat,lon,depth,mag\n"
        f"first,{iso(TIMES_S[0] - 0.25)},{','.join(map(str, degrees(START_KM[0] - [1, -2, 0])))},5,2.3\n"
        f"elsewhere,{iso(TIMES_S[1])},{','.join(map(str, degrees([60, 0])))},5,2.0\n"
    )
    events, arrivals, origins = [], [], []
    for event, (at_s, start_km) in enumerate(zip(TIMES_S, START_KM, strict=True)):
        is_weak, name = MAGNITUDES[event] < 0, {"public_id": f"qf{event + 1}"}
        for station in sorted(SITES_KM):
            for phase, speed in SPEEDS_KM_S.items():
                row = {"event_id": event + 1, "station": f"XX.{station}", "phase": phase}
                row["time"] = at_s + length_km(event, station) / speed + random.normal(0, 0.02)
                code = ("HN" if station == "SIX" else "HH") + ("Z" if phase == "P" else "N")
                picked = {"uncertainty_s": 0.02, "residual_s": 0.01, "channel": f"XX.{station}..{code}"}
                arrivals.append(row | ({"timed_by": "network"} if is_weak else picked))
        events.append(name | {"time": min(each["time"] for each in arrivals[-12:]), "family": event % 8 + 1})
        events[-1] |= (
            {"relative_magnitude": -3.0, "best_match": 1, "score": 7} if is_weak else {"relative_magnitude": 0}
        )
        origins.append(name | dict(zip(("latitude", "longitude"), degrees(start_km).round(6), strict=True)))
        origins[-1] |= {
            "time": at_s,
            "depth_km": round(start_km[2], 4),
            "located_by": "template" if is_weak else "picks",
        }
    write_catalogue(folder, events, arrivals, origins)
    files = {"stations": "stations.txt", "velocity_model": "velocity.csv", "catalog": "catalog.csv"}
    return {"waveforms": "waveforms", "band_hz": [2, 12]} | files

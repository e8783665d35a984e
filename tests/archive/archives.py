"""Write small archives with libmseed and ObsPy, and read them back through the index."""

import numpy as np
import obspy
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from quakefast.archive.index import scan
from quakefast.archive.reading import ChannelReader
from quakefast.settings import load_settings
from quakefast.settings.corrections import corrections_of

SECOND = 10**9
START = 1_600_000_000 * SECOND
CHANNEL = "XX.STA..HHZ"
ALWAYS = (-5 * 10**18, 5 * 10**18)


def noise(count, seed=0, size=200):
    return np.rint(np.random.default_rng(seed).normal(0, size, count)).astype(np.int32)


def records(samples, start_ns=START, rate_hz=100.0, channel=CHANNEL, version=2, length=512, encoding="STEIM2"):
    """Return a list of miniSEED records as libmseed packs them."""
    record = MS3Record(reclen=length, encoding=DataEncoding[encoding])
    record.sourceid = nslc2sourceid(*channel.split("."))
    record.formatversion, record.starttime, record.samprate = version, start_ns, rate_hz
    kind = {"FLOAT32": "f", "FLOAT64": "d"}.get(encoding, "i")
    return [bytes(packed) for packed in record.generate(np.ascontiguousarray(samples, kind), kind)]


def counts(packed):
    return [MS3Record.parse(record).samplecnt for record in packed]


def write(path, packed):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(packed))
    return path


def write_with_obspy(path, samples, form, start_ns=START, rate_hz=100.0, codes=("XX", "STA", "", "HHZ"), **options):
    header = dict(zip(("network", "station", "location", "channel"), codes, strict=True))
    header |= {"starttime": obspy.UTCDateTime(ns=start_ns), "sampling_rate": rate_hz}
    path.parent.mkdir(parents=True, exist_ok=True)
    obspy.Trace(samples.copy(), header).write(str(path), form, **options)
    return path


def index_of(folder, **options):
    return scan([str(folder)], folder.with_name(f"{folder.name}.cache"), **options)


def corrected(folder, text="", **values):
    """Return the index that a run with these settings would have."""
    file = write(folder.with_name("settings.yaml"), [text.encode()])
    settings = load_settings([file], {"waveforms": folder, "band_hz": [1, 4], **values})
    return index_of(folder, corrections=corrections_of(settings))


def reader_of(folder, channel=CHANNEL):
    return ChannelReader(channel, index_of(folder).channels[channel])


def plain(traces):
    return [(trace.start_ns, trace.rate_hz, trace.samples.tolist()) for trace in traces]


def at(sample):
    """Return the time of a sample of a 100 Hz record."""
    return START + sample * SECOND // 100


def stretches(samples, *ranges):
    return [(at(start), 100.0, samples[start:stop].tolist()) for start, stop in ranges]

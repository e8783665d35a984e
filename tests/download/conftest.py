"""An FDSN service on loopback, which holds what a test gives it and fails as the test says."""

import io
import threading
import time
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlparse

import obspy
import pytest
from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station

from quakefast.download import service

INTERRUPTION = b"000000##ERROR#######ERROR##STREAMERROR##STREAMERROR#STREAMERROR\n" + b"#STREAMERROR" * 16


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlparse(self.path)
        query = dict(parse_qsl(url.query))
        pattern = ".".join(query.get(code, "") for code in ("network", "station", "location", "channel"))
        traces = [trace for trace in server.stream if fnmatchcase(trace.id, pattern.replace("--", ""))]
        if url.path.startswith("/moved/"):
            return self.answer(b"Moved", 308, Location=self.path.removeprefix("/moved"))
        if url.path == "/fdsnws/station/1/query" and server.station_faults:
            body, headers = server.station_faults.pop(0)
            return self.answer(body, **headers)
        if url.path == "/fdsnws/station/1/query":
            return self.answer(self.stations(traces))
        if url.path != "/fdsnws/dataselect/1/query":
            return self.answer(b"Not found", 404)

        start, end = obspy.UTCDateTime(query["starttime"]), obspy.UTCDateTime(query["endtime"])
        with server.lock:
            server.asked.append(key := f"{query['station']} {start.date}")
            fault = server.faults[key].pop(0) if server.faults.get(key) else server.always
            server.open += 1
            server.most_open = max(server.most_open, server.open)
        time.sleep(server.delay_s)
        body = io.BytesIO()
        with server.lock:
            server.open -= 1
            start = max(start, server.oldest)
            end = end if server.behind_s is None else min(end, UTCDateTime(ns=time.time_ns()) - server.behind_s)
            if start < end and (found := obspy.Stream(traces).slice(start, end, nearest_sample=False)):
                found.write(body, "MSEED", reclen=512)
        body = body.getvalue()
        if end - start > server.longest_s:
            fault = 413
        if isinstance(fault, dict):
            return self.answer(**fault)
        if fault == "interrupted":
            return self.answer(body[:1024] + INTERRUPTION)
        if isinstance(fault, int):
            return self.answer(b"Error", fault)
        if fault in ("cut", "cut unannounced"):
            return self.answer(body[:700], length=len(body) if fault == "cut" else None)
        if fault == "hang up":
            return None
        return self.answer(b"<html>Log in to this network</html>" if fault == "page" else body)

    def stations(self, traces):
        networks = []
        for name in sorted({trace.id for trace in traces}):
            network, station, location, code = name.split(".")
            channel = Channel(code, location, 48, 11, 0, 0, **self.server.epochs.get(station, {}))
            networks.append(Network(network, [Station(station, 48, 11, 0, channels=[channel])]))
        body = io.BytesIO()
        if networks:
            Inventory(networks).write(body, "STATIONXML")
        return body.getvalue()

    def answer(self, body, status=200, length=None, **headers):
        self.send_response(status if body else 204)
        for name, value in headers.items():
            self.send_header(name, value)
        if length:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(service, "FIRST_WAIT_S", 0.001)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(stream=obspy.Stream(), epochs={}, asked=[], faults={}, always=None, lock=threading.Lock())
        vars(server).update(open=0, most_open=0, delay_s=0, longest_s=86400, station_faults=[])
        vars(server).update(behind_s=None, oldest=UTCDateTime(0))
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()

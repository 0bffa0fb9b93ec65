"""A CDS on loopback that speaks the real wire protocol, with faults on demand."""

import contextlib
import json
import sys
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from tests import era5_files as era5

TOKEN = "5ec2e7aa-70ce-4a11-b0b0-feedfacecafe"
_SHORT_NAMES = {f"{m}m_{axis}_component_of_wind": f"{axis}{m}" for m in (10, 100) for axis in "uv"}


class StandInCds(ThreadingHTTPServer):
    """`weather` is a dataset to serve where it has values; elsewhere the wind is 8 m/s."""

    def __init__(self, weather=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/api"
        self.weather = weather
        self.last_hour = self.last_final_hour = pd.Timestamp("2100")
        self.cost_limit = 121_000
        self.has_licence = True
        self.queue_polls = 1
        self.edit = lambda dataset: dataset
        self.encode = era5.grib_bytes
        self.faults = {"any": [], "submit": [], "job": [], "file": []}
        """Each list is used up from its front, one fault a call or job."""
        self.jobs = {}
        self.most_in_flight = 0
        self.ranges = []
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def handle_error(self, *arguments):
        if not isinstance(sys.exception(), ConnectionError):  # Killed clients hang up.
            super().handle_error(*arguments)

    def fault(self, kind):
        return self.faults[kind].pop(0) if self.faults[kind] else None

    def months_asked(self):
        requests = [job["inputs"] for job in self.jobs.values()]
        return [f"{one['year'][0]}-{month}" for one in requests for month in one["month"]]

    def file_for(self, inputs):
        times = times_asked(inputs)
        times = times[times <= self.last_hour]
        north, west, south, east = inputs["area"]
        latitude, longitude = (
            np.arange(north, south - 0.1, -0.25),
            np.arange(west, east + 0.1, 0.25),
        )
        expver = np.where(times <= self.last_final_hour, "0001", "0005")
        dataset = era5.wind(times, 8, latitude, longitude, expver)
        if self.weather is not None:
            real = self.weather.reindex_like(dataset)
            for name in era5.WINDS:
                dataset[name].values = real[name].fillna(dataset[name].values).values
        return self.encode(self.edit(dataset[[_SHORT_NAMES[name] for name in inputs["variable"]]]))


def times_asked(inputs):
    stamps = [
        f"{year}-{month}-{day} {clock}"
        for year in inputs["year"]
        for month in inputs["month"]
        for day in inputs["day"]
        for clock in inputs["time"]
    ]
    return pd.to_datetime(stamps, format="%Y-%m-%d %H:%M", errors="coerce").dropna()


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, headers=None, /, **body):
        data = json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(data), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)

    def handle_call(self):
        cds = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        match urlsplit(self.path).path.removeprefix("/api/").split("/"):
            case ["files", job_id]:
                self.send_file(cds.jobs[job_id]["file"])
            case _ if status := cds.fault("any"):
                self.reply(status, {"Retry-After": 1} if status == 429 else {}, title="busy")
            case ["catalogue", "v1", "messages"]:
                self.reply(200, messages=[])
            case _ if (token := self.headers["PRIVATE-TOKEN"]) != TOKEN:
                self.reply(401, title="authentication required", detail=f"no such token {token}")
            case ["retrieve", "v1", "processes", _]:
                self.reply(200)
            case ["retrieve", "v1", "processes", _, "execution"]:
                self.submit(json.loads(body)["inputs"])
            case ["retrieve", "v1", "jobs"]:
                self.reply(200, jobs=[{"jobID": i} for i, j in cds.jobs.items() if j["is_open"]])
            case ["retrieve", "v1", "jobs", job_id] if job_id in cds.jobs:
                self.describe_job(job_id)
            case ["retrieve", "v1", "jobs", job_id, "results"] if job_id in cds.jobs:
                self.give_results(job_id)
            case _:
                self.reply(404, title="not found", detail=self.path)

    do_GET = do_HEAD = do_POST = do_DELETE = handle_call

    def submit(self, inputs):
        cds, times = self.server, times_asked(inputs)
        cost = len(times) * len(inputs["variable"]) * (1 if inputs["data_format"] == "grib" else 6)
        if not cds.has_licence:
            return self.reply(403, title="required licences not accepted")
        if cost > cds.cost_limit:
            return self.reply(403, title="cost limits exceeded")
        if times[0] > cds.last_hour:
            detail = f"None of the data you have requested is available yet. {cds.last_hour}"
            return self.reply(400, title="invalid request", detail=detail)
        job_id = str(uuid.uuid4())
        end = cds.fault("job") or "successful"
        cds.jobs[job_id] = {"inputs": inputs, "polls": 0, "end": end, "is_open": True}
        in_flight = sum(job["is_open"] for job in cds.jobs.values())
        cds.most_in_flight = max(cds.most_in_flight, in_flight)
        link = {"rel": "monitor", "href": f"{cds.url}/retrieve/v1/jobs/{job_id}"}
        return self.reply(cds.fault("submit") or 201, links=[link])

    def describe_job(self, job_id):
        cds, job = self.server, self.server.jobs[job_id]
        job["polls"] += "log=" in self.path
        if job["end"] == "unknown":
            return self.reply(404, title="job not found", detail=job_id)
        status = "successful" if job["end"] == "expired" else job["end"]
        return self.reply(
            200,
            status=status if job["polls"] > cds.queue_polls else "accepted",
            links=[{"rel": "self", "href": f"{cds.url}/retrieve/v1/jobs/{job_id}"}],
            metadata={"request": {"ids": job["inputs"]}},
        )

    def give_results(self, job_id):
        job = self.server.jobs[job_id]
        job["is_open"] = False
        if job["end"] == "rejected":
            cause = "Number queued requests for this dataset is temporarily limited"
            return self.reply(400, title="The job has been rejected", traceback=cause)
        if job["end"] == "failed":
            return self.reply(400, title="The job has failed", traceback="MARS returned no data")
        if job["end"] == "expired":
            return self.reply(404, title="results expired")
        if "file" not in job:
            job["file"] = self.server.file_for(job["inputs"])
        value = {"href": f"/api/files/{job_id}", "file:size": len(job["file"]), "type": "x/grib"}
        return self.reply(200, asset={"value": value})

    def send_file(self, data):
        fault = self.server.fault("file") if self.command == "GET" else None
        if isinstance(fault, int):
            return self.reply(fault)
        if wanted := self.headers["Range"]:
            self.server.ranges.append(wanted)
            data = data[int(wanted.removeprefix("bytes=").rstrip("-")) :]
        self.send_response(206 if wanted else 200)
        self.send_header("Content-Length", len(data))
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        if fault == "trickle":
            with contextlib.suppress(OSError):
                for position in range(50):
                    self.wfile.write(data[position : position + 1])
                    time.sleep(0.1)
        elif self.command == "GET":
            self.wfile.write(data[: len(data) * 3 // 4] if fault == "cut" else data)
        return None

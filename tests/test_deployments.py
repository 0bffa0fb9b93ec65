"""A real Prefect server and worker, as `windindex serve` starts them."""

import os
import socket
import subprocess
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from zoneinfo import ZoneInfo

import pytest

from tasks.serve import loopback_session
from tests.cds_stand_in import TOKEN
from tests.support import JANUARY_AT_8, free_port, wait_for


class Api:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}/api"
        self.session = loopback_session()

    def get(self, path):
        return self.session.get(f"{self.url}/{path}", timeout=60).json()

    def post(self, path, **body):
        reply = self.session.post(f"{self.url}/{path}", json=body, timeout=60)
        reply.raise_for_status()
        return reply.json()

    def run(self, deployment, **body):
        """The run's last state."""
        run_id = self.post(f"deployments/{deployment['id']}/create_flow_run", **body)["id"]
        wait_for(lambda: self.get(f"flow_runs/{run_id}")["end_time"])
        return self.get(f"flow_runs/{run_id}")["state"]


@pytest.fixture
def served(operator, cds, tmp_path):
    port = free_port()
    log = tmp_path / "serve.log"
    environment = os.environ | {
        "PREFECT_HOME": str(operator.data_dir / "prefect"),
        "PREFECT_LOGGING_LEVEL": "DEBUG",
        "PREFECT_WORKER_QUERY_SECONDS": "1",
        "WINDINDEX_NOTIFY_BLOCK": "custom-webhook/operator",
    }
    command = operator.command("serve", "--port", port)
    with log.open("w") as sink, subprocess.Popen(command, env=environment, stderr=sink) as process:
        try:
            wait_for(lambda: "Serving " in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            assert "until the block custom-webhook/operator exists" in log.read_text()
            yield Api(port)
        finally:
            process.terminate()
    assert process.returncode == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
    files = [log, *(path for path in operator.data_dir.rglob("*") if path.is_file())]
    assert [path for path in files if TOKEN.encode() in path.read_bytes()] == []


@pytest.fixture
def inbox():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.messages.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(server.statuses.pop() if server.statuses else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.messages, server.statuses = [], []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_deployed_runs_publish_fail_and_notify(served, operator, cds, inbox):
    deployments = {one["name"]: one for one in served.post("deployments/filter")}
    assert deployments.keys() >= {"monthly-index", "revision-check", "backfill"}
    monthly = deployments["monthly-index"]
    assert monthly["parameters"]["data_dir"] == str(operator.data_dir)
    assert monthly["parameters"]["may_backfill"] is True
    only_monthly = {"id": {"any_": [monthly["id"]]}}
    for run in wait_for(lambda: served.post("flow_runs/filter", deployments=only_monthly)):
        start = datetime.fromisoformat(run["expected_start_time"])
        start = start.astimezone(ZoneInfo("Europe/Copenhagen"))
        assert (start.hour, start.day >= 8) == (6, True)

    # Started many years late, the run still does the month that it was scheduled for.
    late = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2005-02-08T05:00:00Z"}}
    assert served.run(monthly, state=late)["type"] == "COMPLETED"
    row = operator.table().iloc[-1]
    assert (row["month"], row["index_pct"]) == ("2005-01", pytest.approx(JANUARY_AT_8))
    (artifact,) = served.post("artifacts/filter")
    assert f"{JANUARY_AT_8:.1f}" in artifact["data"]
    wait_for(lambda: "queued at the CDS" in str(served.post("logs/filter")), 30)

    kind = served.get("block_types/slug/custom-webhook")["id"]
    only_kind = {"block_type_id": {"any_": [kind]}}
    schema = served.post("block_schemas/filter", block_schemas=only_kind)[0]["id"]
    hook = {"name": "x", "url": f"http://127.0.0.1:{inbox.server_port}/"}
    data = hook | {"json_data": {"text": "{{subject}} {{body}}"}}
    served.post(
        "block_documents/", name="operator", data=data, block_type_id=kind, block_schema_id=schema
    )
    cds.has_licence = False
    assert served.run(deployments["revision-check"])["type"] == "FAILED"
    (message,) = wait_for(lambda: inbox.messages, 60)
    assert "revision-check failed" in message
    assert "licence" in message

    station = operator.data_dir.with_name("station.csv")
    station.write_text("time,speed\n" + "".join(f"2001-01-01 {h}:00,{h}\n" for h in range(24)))
    state = served.run(deployments["durations"], parameters={"station": {"file": str(station)}})
    assert state["type"] == "COMPLETED"
    assert operator.table("durations/station/summary")["hours_per_year"][0] == pytest.approx(4383)

    state = served.run(deployments["backfill"], parameters={"data_dir": "data"})
    assert (state["type"], "absolute" in state["message"]) == ("FAILED", True)


def test_busy_server_is_asked_again(inbox):
    inbox.statuses += [503, 503]
    assert loopback_session().post(f"http://127.0.0.1:{inbox.server_port}/", data="x").ok
    assert inbox.messages == ["x"] * 3


def test_taken_port_is_refused(operator, cds, inbox):
    done = subprocess.run(operator.command("serve", "--port", inbox.server_port), stderr=-1)
    assert (done.returncode, b"--port" in done.stderr) == (2, True)


def test_server_that_is_away_gives_one_message(operator):
    environment = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    done = subprocess.run(operator.command("run", "--offline"), env=environment, stderr=-1)
    assert (done.returncode, done.stderr[:25]) == (1, b"Error: The Prefect server")

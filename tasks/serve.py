"""A Prefect server and a worker on loopback, with our deployments."""

import contextlib
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import quote

import requests
from requests.adapters import HTTPAdapter, Retry

from windindex.errors import InputError, WindIndexError

POOL = "windindex"
_START_SECONDS = 300
_STOP_SECONDS = 20

logger = logging.getLogger(__name__)


class LocalPrefect:
    def __init__(self, data_dir: Path, config: Path | None, port: int) -> None:
        self.url = f"http://127.0.0.1:{port}"
        self._port = port
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        home = Path(os.environ.get("PREFECT_HOME") or data_dir / "prefect").absolute()
        home.mkdir(parents=True, exist_ok=True)
        self._environment = {
            # By default the server copies its UI into the installed package.
            "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            **os.environ,
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": f"{self.url}/api",
            "WINDINDEX_DATA_DIR": str(data_dir),
            "WINDINDEX_CONFIG": str(config or ""),
        }
        if key_file := os.environ.get("CDSAPI_RC"):
            self._environment["CDSAPI_RC"] = str(Path(key_file).expanduser().absolute())
        self._session = loopback_session()
        if login := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
            self._environment["PREFECT_API_AUTH_STRING"] = login
            user, _, password = login.partition(":")
            self._session.auth = (user, password)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        self._require_free_port()
        try:
            logger.info("Starting the Prefect server; the first time takes up to a minute")
            self._start("server", "start", "--host", "127.0.0.1", "--port", str(self._port))
            self._wait_until(lambda: self._answers("health"))
            # The worker makes the pool, because `prefect work-pool create` reaches the internet.
            options = f"--pool {POOL} --type process --limit 1 --install-policy never"
            self._start("worker", "start", *options.split())
            self._wait_until(lambda: self._answers(f"work_pools/{POOL}"))
            self._deploy()
            yield
        finally:
            for process in reversed(self._processes.values()):
                _stop(process)

    def deployment_names(self) -> list[str]:
        return sorted(found["name"] for found in self._post("deployments/filter"))

    def has_block(self, name: str) -> bool:
        """`name` is like slack-webhook/operations."""
        kind, _, own = (quote(part, safe="") for part in name.partition("/"))
        return self._answers(f"block_types/slug/{kind}/block_documents/name/{own}")

    def queue_run(self, deployment_name: str) -> None:
        (found,) = self._post(
            "deployments/filter", deployments={"name": {"any_": [deployment_name]}}
        )
        self._post(f"deployments/{found['id']}/create_flow_run")

    def watch(self) -> None:
        """Ends only by an error or a signal. A service manager can then start all of it again."""
        while True:
            self._require_alive()
            time.sleep(1)

    def _start(self, name: str, *arguments: str) -> None:
        self._processes[name] = subprocess.Popen(
            [sys.executable, "-P", "-m", "prefect", name, *arguments],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            start_new_session=True,
        )

    def _deploy(self) -> None:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "prefect", "--no-prompt", "deploy", "--all"],
            cwd=str(resources.files("deployments")),
            env=self._environment,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise WindIndexError(f"Prefect refused the deployments:\n{done.stdout}{done.stderr}")

    def _wait_until(self, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not is_ready():
            self._require_alive()
            if time.monotonic() > deadline:
                raise WindIndexError(f"Prefect did not start in {_START_SECONDS} s. See its log.")
            time.sleep(0.5)

    def _require_alive(self) -> None:
        for name, process in self._processes.items():
            if process.poll() is not None:
                raise WindIndexError(f"The Prefect {name} has stopped. Its log above says why.")

    def _require_free_port(self) -> None:
        try:
            socket.create_server(("127.0.0.1", self._port)).close()
        except OSError:
            raise InputError(
                f"Port {self._port} is taken. Give another with --port. If an earlier `serve` was "
                "killed outright, end the Prefect server and worker that it left."
            ) from None

    def _answers(self, path: str) -> bool:
        try:
            return self._session.get(f"{self.url}/api/{path}", timeout=10).ok
        except requests.RequestException:
            return False

    def _post(self, path: str, **body: object) -> Any:
        reply = self._session.post(f"{self.url}/api/{path}", json=body, timeout=60)
        reply.raise_for_status()
        return reply.json()


def loopback_session() -> requests.Session:
    """With no proxy. The server answers 503 while its database is busy, and wants another try."""
    session = requests.Session()
    session.trust_env = False
    retry = Retry(
        total=6, connect=0, read=0, status_forcelist=[503], allowed_methods=None, backoff_factor=0.3
    )
    session.mount("http://", HTTPAdapter(max_retries=retry))
    return session


def _stop(process: subprocess.Popen[bytes]) -> None:
    """The process leads a group of its own, which holds any flow run that it started."""
    with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
        os.killpg(process.pid, signal.SIGTERM)
        process.wait(_STOP_SECONDS)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()

"""The process that starts and stops Prefect for `serve`.

It has a session of its own, and stops everything when its standard input closes. So a stop is the
same whether `serve` asked for it or was killed. On standard output it writes lines of JSON: an
empty object once the worker is started, and an error if there is one.
"""

import contextlib
import json
import logging
import os
import select
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import resources
from pathlib import Path

import requests
from filelock import FileLock, Timeout

from deployments.serve.api import POOL, Api
from deployments.serve.cut_runs import mark_cut_runs, report_cut_runs, resume_cut_runs
from deployments.serve.processes import python_command, tethered
from windindex.errors import InputError, WindIndexError

_START_SECONDS = 300
_STOP_SECONDS = 20
_WORKER_OPTIONS = f"--pool {POOL} --type process --limit 1 --install-policy never"

logger = logging.getLogger(__name__)


class _StopRequested(Exception):
    pass


class _Keeper:
    def __init__(self, port: int) -> None:
        self._port = port
        self._api = Api(port)
        self._watched: dict[str, subprocess.Popen[bytes]] = {}

    def run(self) -> None:
        lock = FileLock(Path(os.environ["PREFECT_HOME"], "keeper.lock"))
        if not _try_to_take(lock):
            logger.info("Waiting for an earlier `serve` to stop")
            self._wait_until(lambda: _try_to_take(lock))
        _require_free_port(self._port)
        logger.info("Starting the Prefect server; the first time takes up to a minute")
        address = ["--host", "127.0.0.1", "--port", str(self._port)]
        command = python_command("prefect", "server", "start", *address)
        with tethered(command, grace_seconds=_STOP_SECONDS) as server:
            self._watched["server"] = server
            self._wait_until(lambda: self._api.answers("health"))
            mark_cut_runs(self._api)
            try:
                self._deploy()
                resume_cut_runs(self._api)
                self._work()
            finally:
                self._close_runs()

    def _deploy(self) -> None:
        # `prefect work-pool create` reaches the internet. The worker adds the job template.
        if not self._api.answers(f"work_pools/{POOL}"):
            self._api.post("work_pools/", name=POOL, type="process")
        command = python_command("prefect", "--no-prompt", "deploy", "--all")
        folder = str(resources.files("deployments"))
        with (
            tempfile.TemporaryFile("w+", errors="replace") as output,
            tethered(command, cwd=folder, stdout=output, stderr=output) as process,
        ):
            self._wait_until(lambda: process.poll() is not None)
            if process.returncode:
                output.seek(0)
                raise WindIndexError(f"Prefect refused the deployments:\n{output.read()}")

    def _work(self) -> None:
        # The worker and its run get no grace. The store is safe against a kill, and a run that
        # had time to notice would be reported twice.
        command = python_command("prefect", "worker", "start", *_WORKER_OPTIONS.split())
        with tethered(command) as worker:
            self._watched["worker"] = worker
            _tell_serve()
            report_cut_runs(self._api)
            while True:
                self._pause(1)

    def _close_runs(self) -> None:
        try:
            mark_cut_runs(self._api)
            report_cut_runs(self._api)
        except requests.RequestException:
            logger.warning("Warning: the server is away. The next start reports any cut run.")

    def _wait_until(self, is_ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not is_ready():
            self._pause(0.2)
            if time.monotonic() > deadline:
                raise WindIndexError(f"Prefect did not start in {_START_SECONDS} s. See its log.")

    def _pause(self, seconds: float) -> None:
        closed, _, _ = select.select([sys.stdin], [], [], seconds)
        if closed:
            raise _StopRequested
        for name, process in self._watched.items():
            if process.poll() is not None:
                raise WindIndexError(f"The Prefect {name} has stopped. Its log above says why.")


def _try_to_take(lock: FileLock) -> bool:
    with contextlib.suppress(Timeout):
        lock.acquire(blocking=False)
    return lock.is_locked


def _require_free_port(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise InputError(f"Port {port} is taken. Give another with --port.") from None


def _tell_serve(**news: object) -> None:
    with contextlib.suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), f"{json.dumps(news)}\n".encode())


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    try:
        with contextlib.suppress(_StopRequested):
            _Keeper(int(sys.argv[1])).run()
    except (WindIndexError, OSError) as error:
        _tell_serve(error=str(error), is_bad_input=isinstance(error, InputError))

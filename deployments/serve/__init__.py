"""A Prefect server and a worker on loopback, with our deployments."""

import contextlib
import json
import os
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast
from urllib.parse import quote

from filelock import FileLock, Timeout

from deployments.serve.api import POOL, Api, loopback_session
from deployments.serve.processes import python_command
from windindex.errors import InputError, WindIndexError
from windindex.store import _prefect_database

__all__ = ["POOL", "LocalPrefect", "loopback_session"]


class LocalPrefect:
    _news: IO[bytes]

    def __init__(self, data_dir: Path, config: Path | None, port: int) -> None:
        self.url = f"http://127.0.0.1:{port}"
        self._port = port
        self._api = Api(port)
        home = _prefect_database.prefect_home(data_dir)
        if _prefect_database.is_damaged(database := home / "prefect.db"):
            raise WindIndexError(f"{database} is damaged. {_prefect_database.REMEDY}")
        home.mkdir(parents=True, exist_ok=True)
        self._locks = [FileLock(data_dir / ".serve.lock"), FileLock(home / "serve.lock")]
        self._environment = {
            # By default the server copies its UI into the installed package.
            "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            **os.environ,
            "PREFECT_HOME": str(home),
            "PREFECT_API_URL": self._api.url,
            "WINDINDEX_DATA_DIR": str(data_dir),
            "WINDINDEX_CONFIG": str(config or ""),
            # Given a command, the worker keeps a run in its own process group, and does not write
            # the environment, CDS token and all, to a workspace.json.
            "WINDINDEX_RUN_COMMAND": shlex.join(python_command("prefect.engine")),
        }
        if key_file := os.environ.get("CDSAPI_RC"):
            self._environment["CDSAPI_RC"] = str(Path(key_file).expanduser().absolute())
        if login := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
            self._environment["PREFECT_API_AUTH_STRING"] = login

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """The end of the block, or of this process, closes the keeper's input, which stops it."""
        with (
            self._alone(),
            subprocess.Popen(
                python_command("deployments.serve.keeper", str(self._port)),
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            ) as keeper,
        ):
            self._news = cast(IO[bytes], keeper.stdout)
            try:
                self._await_news()
                yield
            finally:
                keeper.communicate()

    def deployment_names(self) -> list[str]:
        return sorted(found["name"] for found in self._api.deployments())

    def has_block(self, name: str) -> bool:
        """`name` is like slack-webhook/operations."""
        kind, _, own = (quote(part, safe="") for part in name.partition("/"))
        return self._api.answers(f"block_types/slug/{kind}/block_documents/name/{own}")

    def has_due_run(self, deployment_name: str) -> bool:
        """Whether a run is waiting for the worker, or under way."""
        return bool(self._api.due_runs(self._deployment_id(deployment_name)))

    def queue_run(self, deployment_name: str) -> None:
        self._api.post(f"deployments/{self._deployment_id(deployment_name)}/create_flow_run")

    def watch(self) -> None:
        """Ends only by an error or a signal. A service manager can then start all of it again."""
        while True:
            self._await_news()

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """A second `serve` would take the runs of the first for ones that a stop has cut."""
        with contextlib.ExitStack() as held:
            for lock in self._locks:
                try:
                    held.enter_context(lock.acquire(blocking=False))
                except Timeout:
                    raise InputError(
                        f"Another `serve` is using {Path(lock.lock_file).parent}. Stop it first, "
                        "or give this one its own --data-dir and PREFECT_HOME."
                    ) from None
            yield

    def _await_news(self) -> None:
        line = self._news.readline()
        if not line:
            raise WindIndexError("The process that keeps Prefect running has died.")
        if news := json.loads(line):
            raise (InputError if news["is_bad_input"] else WindIndexError)(news["error"])

    def _deployment_id(self, name: str) -> str:
        return str(next(found["id"] for found in self._api.deployments() if found["name"] == name))

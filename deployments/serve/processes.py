"""Child processes that cannot outlive their parent."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

# Nothing is ever written to its input, so `read` returns when the parent is gone, however it died.
_KILL_GROUP_AT_END_OF_INPUT = "trap '' HUP INT TERM; read _; kill -s KILL 0"


def python_command(module: str, *arguments: str) -> list[str]:
    """-P keeps a user's own `tasks` or `config` in the working folder from shadowing ours."""
    return [sys.executable, "-P", "-m", module, *arguments]


@contextlib.contextmanager
def tethered(
    command: list[str], *, grace_seconds: float = 0, **options: Any
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a command in a process group that is killed when the block ends or this process dies.

    With `grace_seconds`, the end of the block first sends SIGTERM and waits that long.
    """
    guard_command = ["/bin/sh", "-c", _KILL_GROUP_AT_END_OF_INPUT]
    options = {"stdin": subprocess.DEVNULL, "stdout": sys.stderr} | options
    with (
        subprocess.Popen(guard_command, stdin=subprocess.PIPE, process_group=0) as guard,
        subprocess.Popen(command, process_group=guard.pid, **options) as process,
    ):
        try:
            yield process
        finally:
            if grace_seconds:
                process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(grace_seconds)
            # macOS refuses to signal a group in which all have ended.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(guard.pid, signal.SIGKILL)

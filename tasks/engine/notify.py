"""Tells the operator of a failed flow run or a low month, through a Prefect notification block."""

import logging
import os
import sys
from typing import Any

BLOCK_VARIABLE = "WINDINDEX_NOTIFY_BLOCK"


def notify_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """A flow's hook. A subflow is left to its parent."""
    if flow_run.parent_task_run_id is None:
        _notify(flow.name, flow_run.name, state.message)


def try_to_send(subject: str, body: str) -> bool:
    """False if no block is named, or with a warning if it fails."""
    try:
        return _send(subject, body)
    except Exception as error:
        logging.getLogger(__name__).warning("Warning: %s", _describe(error))
        return False


def _notify(flow_name: str, run_name: str, message: str) -> None:
    _send(f"windindex: {flow_name} failed", f"Run {run_name}: {message}")


def _send(subject: str, body: str) -> bool:
    """The block is named in the environment, so that broken settings can be reported too."""
    if not (name := os.environ.get(BLOCK_VARIABLE)):
        return False
    from prefect.blocks.core import Block

    block: Any = Block.load(name)
    # Most blocks only log a message that was not delivered, unless they are told otherwise.
    with block.raise_on_failure():
        block.notify(body=body, subject=subject)
    return True


def _describe(error: Exception) -> str:
    """The error's own text may quote a webhook's address, which is a secret."""
    return f"The block {os.environ[BLOCK_VARIABLE]} failed with {type(error).__name__}."


# For a run that was killed, and so could not call its hook.
if __name__ == "__main__":
    try:
        _notify(*sys.argv[1:])
    except Exception as error:
        sys.exit(_describe(error))

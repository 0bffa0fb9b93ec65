"""Tells the operator of a failed flow run, through a Prefect notification block."""

import os
import sys
from typing import Any

BLOCK_VARIABLE = "WINDINDEX_NOTIFY_BLOCK"


def notify_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """A flow's hook. A subflow is left to its parent."""
    if flow_run.parent_task_run_id is None:
        _notify(flow.name, flow_run.name, state.message)


def _notify(flow_name: str, run_name: str, message: str) -> None:
    """The block is named in the environment, so that broken settings can be reported too."""
    from prefect.blocks.core import Block

    if name := os.environ.get(BLOCK_VARIABLE):
        block: Any = Block.load(name)
        block.notify(body=f"Run {run_name}: {message}", subject=f"windindex: {flow_name} failed")


# For a run that was killed, and so could not call its hook.
if __name__ == "__main__":
    try:
        _notify(*sys.argv[1:])
    except Exception as error:
        # The error's text may quote a webhook's address, which is a secret.
        sys.exit(f"The block {os.environ[BLOCK_VARIABLE]} failed with {type(error).__name__}.")

"""Tells the operator of a failed flow run, through a Prefect notification block."""

import os
from typing import Any

BLOCK_VARIABLE = "WINDINDEX_NOTIFY_BLOCK"


def notify_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """The block is named in the environment, so that broken settings can be reported too."""
    from prefect.blocks.core import Block

    name = os.environ.get(BLOCK_VARIABLE)
    if name and flow_run.parent_task_run_id is None:
        block: Any = Block.load(name)
        block.notify(
            body=f"Run {flow_run.name}: {state.message}", subject=f"windindex: {flow.name} failed"
        )

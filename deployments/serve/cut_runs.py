"""Runs that a stop has cut short: marked as crashed, reported, and queued again.

What remains to be done for a run is kept in its tags, so these steps may be cut short too.
"""

import contextlib
import logging
import os
import subprocess

from deployments.serve.api import UNDER_WAY, Api, Record
from deployments.serve.processes import python_command, tethered
from tasks.engine.notify import BLOCK_VARIABLE

_TO_REPORT = "crash-to-report"
_TO_RESUME = "crash-to-resume"
_IS_UNDER_WAY = {"type": {"any_": UNDER_WAY}}
_CRASHED = {
    "type": "CRASHED",
    "message": "Cut short, because `windindex serve` or its machine stopped. "
    "The run is taken up again when `serve` starts.",
}
_NOTIFY_SECONDS = 40

logger = logging.getLogger(__name__)


def mark_cut_runs(api: Api) -> None:
    """Call it only while no worker runs: whatever seems to be under way is then dead."""
    for run in api.runs(state=_IS_UNDER_WAY):
        if run["state_type"] == "CANCELLING":
            _end(api, run, {"type": "CANCELLED"})
            continue
        api.patch(f"flow_runs/{run['id']}", tags=sorted({*run["tags"], _TO_REPORT, _TO_RESUME}))
        _end(api, run, _CRASHED)
        logger.warning("Marked %s as crashed: a stop cut it short", _describe(api, run))
    # A slot is in the database, but the lease that would free it dies with the server.
    for deployment in api.deployments():
        if (limit := deployment["global_concurrency_limit"]) and limit["active_slots"]:
            api.patch(f"v2/concurrency_limits/{limit['id']}", active_slots=0)


def report_cut_runs(api: Api) -> None:
    """A notification that fails is tried again at the next start or stop."""
    for run in api.runs(tags={"all_": [_TO_REPORT]}):
        if os.environ.get(BLOCK_VARIABLE) and not _notify(api, run):
            logger.warning("Warning: the crash of %s could not be reported", _describe(api, run))
            return
        _untag(api, run, _TO_REPORT)


def resume_cut_runs(api: Api) -> None:
    """Queue each one again, unless its like is waiting already."""
    for run in api.runs(tags={"all_": [_TO_RESUME]}):
        deployment_id, parameters = run["deployment_id"], _own_parameters(run)
        if deployment_id and parameters not in map(_own_parameters, api.due_runs(deployment_id)):
            # The scheduled time decides which month a run does.
            details = {"scheduled_time": run["expected_start_time"]}
            api.post(
                f"deployments/{deployment_id}/create_flow_run",
                parameters=parameters,
                state={"type": "SCHEDULED", "state_details": details},
            )
            logger.info("Queued %s again", _describe(api, run))
        _untag(api, run, _TO_RESUME)


def _end(api: Api, run: Record, state: Record) -> None:
    """Subflows and tasks go first: they are only found through a run that is under way."""
    only_this = {"any_": [run["id"]]}
    subflows = {"parent_flow_run_id": only_this, "state": _IS_UNDER_WAY}
    for subflow in api.post("flow_runs/filter", flow_runs=subflows):
        _end(api, subflow, state)
    tasks = {"flow_run_id": only_this, "state": _IS_UNDER_WAY}
    for task in api.post("task_runs/filter", task_runs=tasks):
        api.post(f"task_runs/{task['id']}/set_state", state=state, force=True)
    api.post(f"flow_runs/{run['id']}/set_state", state=state, force=True)


def _notify(api: Api, run: Record) -> bool:
    """In a process of its own, so that a service which hangs cannot hold up a stop for long."""
    command = python_command(
        "tasks.engine.notify", _flow_name(api, run), run["name"], _CRASHED["message"]
    )
    with tethered(command) as process, contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(_NOTIFY_SECONDS)
    return process.returncode == 0


def _own_parameters(run: Record) -> Record:
    """Without the paths, which follow the options of the `serve` that is starting."""
    return {
        name: value
        for name, value in run["parameters"].items()
        if name not in ("data_dir", "config")
    }


def _untag(api: Api, run: Record, tag: str) -> None:
    api.patch(f"flow_runs/{run['id']}", tags=[other for other in run["tags"] if other != tag])


def _flow_name(api: Api, run: Record) -> str:
    (flow,) = api.post("flows/filter", flows={"id": {"any_": [run["flow_id"]]}})
    return str(flow["name"])


def _describe(api: Api, run: Record) -> str:
    return f"the {_flow_name(api, run)} run {run['name']}"

"""How a download and its estimate are shown."""

from pathlib import Path
from typing import Any

from flows.cli.output import Output, table
from windindex.cds.request import Request, describe_duration, describe_effort
from windindex.cds.source import Effort
from windindex.wind.months import describe_months

_NOTHING = "There is nothing to download."


def describe_backfill(requests: list[Request], data_dir: Path) -> Output:
    output = Output({"requests": _listed(requests), "is_dry_run": False})
    if not requests:
        output.parts.append(f"The archive has all of these months. {_NOTHING}")
        return output
    output.parts.append(
        f"{_months(requests)} are now in the archive. Publish them with `windindex run`."
    )
    output.add_paths(data_dir, [data_dir / "archive"])
    return output


def describe_dry_run(requests: list[Request], effort: Effort) -> Output:
    output = Output(
        {
            "requests": _listed(requests),
            "is_dry_run": True,
            "bytes": effort.size_bytes,
            "arco_bytes": effort.store_bytes,
            "seconds": round(effort.seconds),
        }
    )
    if not requests:
        output.parts.append(_NOTHING)
        return output
    output.parts.append(f"To download: {_months(requests)}.")
    if effort.store_bytes:
        output.parts.append(f"From the ARCO store: about {_megabytes(effort.store_bytes)}.")
    rows = [
        (one, ", ".join(f"{edge:g}" for edge in one.area), f"{one.cost:,}")
        for one in effort.queue_requests
    ]
    output.parts += [
        f"From the queue: {describe_effort(effort.queue_requests)}.",
        table(["Period", "North, west, south, east", "Cost"], rows, 2),
        f"In all, about {_megabytes(effort.size_bytes)} and {describe_duration(effort.seconds)}, "
        "plus the wait in the queue.",
    ]
    return output


def _listed(requests: list[Request]) -> list[dict[str, Any]]:
    return [{"dataset": one.dataset, "cost": one.cost, **one.inputs()} for one in requests]


def _months(requests: list[Request]) -> str:
    return describe_months(month for request in requests for month in request.months)


def _megabytes(size_bytes: int) -> str:
    return f"{size_bytes / 1e6:,.{0 if size_bytes >= 1e7 else 1}f} MB"

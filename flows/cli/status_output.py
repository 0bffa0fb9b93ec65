"""How `status` is shown."""

import math
from dataclasses import asdict
from pathlib import Path

from flows.cli.output import Output
from windindex import __version__
from windindex.cds.plan import MONTHS_CONFIRMED_PER_RUN
from windindex.errors import NotAvailableError, WindIndexError
from windindex.jobs.index._online import ServiceCheck
from windindex.jobs.index.status import Coverage, Status
from windindex.jobs.verify import Verification
from windindex.report.display import SYNTHETIC_WARNING
from windindex.wind.months import describe_months


def describe_status(status: Status, data_dir: Path) -> Output:
    coverage, release, newest = status.coverage, status.release, status.newest_published_month
    output = Output(
        {
            "is_synthetic": coverage.is_synthetic,
            "areas": coverage.areas,
            "archive_months": describe_months(coverage.archive_months),
            "regions_not_covered": coverage.regions_not_covered,
            "complete_months": describe_months(coverage.complete_months),
            "reference_months_lacking": describe_months(coverage.reference_lacking),
            "gaps": list(map(str, coverage.gaps)),
            "preliminary_months": sorted(map(str, coverage.preliminary_months)),
            "arco_month_count": len(coverage.arco_months),
            "unconfirmed_month_count": len(coverage.unconfirmed_months),
            "unconfirmed_months": describe_months(coverage.unconfirmed_months),
            "open_meteo_months": describe_months(coverage.open_meteo_months),
            "release_id": release and release.id,
            "newest_published_month": newest and str(newest),
            "due_month": str(status.due_month),
            "is_overdue": status.is_overdue,
            "warnings": status.warnings,
            "changed_settings": status.changed_settings,
        },
        exit_status=NotAvailableError.exit_status if status.is_overdue else 0,
    )
    facts = {
        "Data folder": [str(data_dir) + ("" if data_dir.is_dir() else " (does not exist)")],
        "Archive": [output.summary["archive_months"] or "empty", *coverage.areas],
        "Regions without data": [", ".join(map(str, coverage.regions_not_covered))],
        "Complete months": [output.summary["complete_months"]],
        "Reference period lacks": [output.summary["reference_months_lacking"] or "nothing"],
        "Gaps": output.summary["gaps"],
        "Preliminary months": [describe_months(coverage.preliminary_months)],
        "From the ARCO store": _confirmation(coverage),
        **(
            {"From Open-Meteo": [f"{months}, until a run with a CDS key confirms them"]}
            if (months := output.summary["open_meteo_months"])
            else {}
        ),
        "Last release": [
            f"{release.id} of {release.released_at:%Y-%m-%d %H:%M} UTC, up to {newest}"
            if release
            else ""
        ],
    }
    if coverage.is_synthetic:
        output.parts.append(SYNTHETIC_WARNING)
    for label, lines in facts.items():
        output.parts.append(f"{label:24}" + (f"\n{'':24}".join(lines) or "none"))
    output.parts += [f"WARNING: {text}" for text in status.warnings]
    verdict = f"{newest} is published." if status.warnings else "The index is up to date."
    output.parts.append(
        f"OVERDUE: {status.due_month} should be published by now. See `windindex run --help`."
        if status.is_overdue
        else verdict
    )
    return output


def describe_services(checks: list[ServiceCheck]) -> Output:
    lines = [f"{'ok' if one.is_ok else 'FAILED':7}{one.service}: {one.finding}" for one in checks]
    return Output(
        {"services": list(map(asdict, checks))},
        [f"windindex {__version__}", *lines],
        0 if all(one.is_ok for one in checks) else WindIndexError.exit_status,
    )


def add_verification(output: Output, found: Verification, data_dir: Path) -> Output:
    output.summary["verified"] = {"chunks": found.chunk_count, "releases": found.release_count}
    output.summary["damaged"] = [
        {
            "path": str(one.path.relative_to(data_dir)),
            "is_missing": one.is_missing,
            "remedy": one.remedy,
        }
        for one in found.damaged
    ]
    for one in found.damaged:
        output.parts += [
            f"{'MISSING' if one.is_missing else 'DAMAGED'}: {one.path}",
            f"  {one.remedy}",
        ]
    output.parts.append(
        f"Chunks checked: {found.chunk_count:,}. Releases checked: {found.release_count:,}. "
        f"Damaged or missing files: {len(found.damaged) or 'none'}."
    )
    if found.damaged:
        output.exit_status = WindIndexError.exit_status
    return output


def _confirmation(coverage: Coverage) -> list[str]:
    total, left = len(coverage.arco_months), len(coverage.unconfirmed_months)
    lines = [f"{total - left} of {total} months are confirmed from the queue"] if total else []
    if left:
        runs = math.ceil(left / MONTHS_CONFIRMED_PER_RUN)
        lines.append(
            f"{describe_months(coverage.unconfirmed_months)} will follow in "
            f"{'the next run' if runs == 1 else f'the next {runs} runs'}"
        )
    return lines

"""The commands that turn a release into a page or a spreadsheet."""

from typing import TYPE_CHECKING, Any

from flows.cli.invocation import Invocation, command
from windindex._options import declared

if TYPE_CHECKING:
    from flows.cli.output import Output


@command(declared.ReportOptions)
def report(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """Write the HTML report.

    Every release does so too. This brings in station, calibration and map results made since.
    """
    from flows.cli.output import Output
    from flows.report import report

    out = options.pop("out", None)
    path = invocation.run(report, out=out and out.absolute(), config=invocation.config, **options)
    return Output(
        {"paths": [str(out or path.relative_to(invocation.data_dir))]}, [f"The report: {path}"]
    )


@command(declared.ExportOptions)
def export(invocation: Invocation, options: dict[str, Any]) -> "Output":
    """Write the index and corrected production for a spreadsheet."""
    from flows.cli.output import Output
    from flows.export import export
    from windindex.jobs.report import basis_of

    out = options.pop("out")
    release = invocation.run(export, out=out.absolute(), **options)
    said = [
        f"Release {release.id}: {out.absolute()}",
        basis_of(release),
        release.metadata["notice"],
    ]
    return Output({"release_id": release.id, "out": str(out)}, [*said])


COMMANDS = [report, export]

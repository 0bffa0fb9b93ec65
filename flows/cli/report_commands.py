"""The commands that turn a release into a page or a spreadsheet."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.cli.invocation import Invocation, command
from flows.cli.options import FILE

if TYPE_CHECKING:
    from flows.cli.output import Output

language_option = click.option(
    "--language",
    type=click.Choice(["en", "da"]),
    help="Of the page: English or Danish. Default: the setting report.language.",
)


@command()
@click.option("--out", type=FILE, help="Default: published/report.html in the data folder.")
@language_option
def report(invocation: Invocation, out: Path | None, language: str | None) -> "Output":
    """Write the HTML report.

    Every release does so too. This brings in station, calibration and map results made since.
    """
    from flows.cli.output import Output
    from flows.report import report

    path = invocation.run(
        report, out=out and out.absolute(), config=invocation.config, language=language
    )
    return Output(
        {"paths": [str(out or path.relative_to(invocation.data_dir))]}, [f"The report: {path}"]
    )


@command()
@click.option(
    "--out", type=FILE, required=True, help="A .csv of the months, or an .xlsx of all tables."
)
@click.option("--region", "regions", metavar="ID", type=int, multiple=True, help="Only these.")
@click.option("--danish", is_flag=True, help="In a CSV, semicolons and decimal commas.")
@click.option("--name", help="Only this result of `correct` or `site`.")
def export(
    invocation: Invocation, out: Path, regions: tuple[int, ...], **options: object
) -> "Output":
    """Write the index and corrected production for a spreadsheet."""
    from flows.cli.output import Output
    from flows.export import export
    from windindex.jobs.report import basis_of

    release = invocation.run(export, out=out.absolute(), regions=list(regions), **options)
    said = [
        f"Release {release.id}: {out.absolute()}",
        basis_of(release),
        release.metadata["notice"],
    ]
    return Output({"release_id": release.id, "out": str(out)}, [*said])


COMMANDS = [report, export]

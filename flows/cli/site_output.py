"""How a site's result is shown."""

from pathlib import Path

from flows.cli.output import Output, records
from flows.cli.production_output import describe_correction
from windindex.production.schemas import NORMAL_YEAR
from windindex.production.site_schemas import SITE, SITE_INDEX
from windindex.store.subjects import Published
from windindex.wind.months import describe_months

_ORIGINS = {"fitted": "fitted to the production", "default": "a default", "user": "as given"}


def describe_site(published: Published, data_dir: Path) -> Output:
    has_production = NORMAL_YEAR.file_name in published.release.file_names
    output = describe_correction(published) if has_production else Output({})
    (facts,), index = records(published.read(SITE)), published.read(SITE_INDEX)
    newest = index.iloc[-1]
    output.summary |= facts | {
        "reference_years": [facts["first_year"], facts["last_year"]],
        "published_months": describe_months(index["month"]),
        "release_id": published.release.id,
    }
    output.parts += [
        f"Site {published.name}: the long term is {facts['first_year']}–{facts['last_year']}, and "
        f"the scale is {facts['scale']:.2f} ({_ORIGINS[facts['scale_origin']]}).",
        f"The index of {newest['month']} is {newest['index_pct']:.1f}, which is "
        f"{newest['anomaly_pct']:.0f} % of the normal for that month.",
    ]
    return output.with_release(published, data_dir)


def describe_sites(published: list[Published], data_dir: Path) -> Output:
    outputs = [describe_site(one, data_dir) for one in published]
    parts = [part for one in outputs for part in [*one.parts, ""]]
    return Output({"sites": [one.summary for one in outputs]}, parts[:-1])

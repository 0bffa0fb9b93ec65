"""Fits the losses behind P90 to the Danish register, and tests P90 on the regions left out.

Each meter is corrected from 12 or 24 months, against the metered index of its region and class. The
truth is what it metered in all later years, three or more, corrected for wind by the same index.
The even regions choose the constants, and the odd ones test those in windindex/data/defaults.toml.
"""

import contextlib
import functools
import sys
import tempfile
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

from config import load_settings
from flows.cli import main as windindex
from windindex.calibration.reference_index import FleetRules, classify
from windindex.errors import InputError
from windindex.formats.production.register import read_register
from windindex.production import outlook
from windindex.production._months import normal_months_pct
from windindex.production.correction import MonthOverrides, correct

RECORDS = [(2015, 2015), (2016, 2016), (2017, 2017), (2015, 2016), (2016, 2017)]
# A little under 10 %, since the test cannot see the error of the long-term wind.
AIM = 0.09
load_settings_once = functools.cache(load_settings)


def metered_index(denmark: Path) -> pd.DataFrame:
    files = ["--register", denmark / "anlaeg.xlsx"]
    files += ["--production", denmark / "dk_turbine_monthly_kwh_2015_2020.csv"]
    with tempfile.TemporaryDirectory() as folder:
        CliRunner().invoke(windindex, ["reference-index", *map(str, files), "--data-dir", folder])
        rows = pd.read_parquet(Path(folder, "published/reference/metered/reference_index.parquet"))
    return rows.set_index(pd.PeriodIndex(rows["month"], freq="M"))


def trials(production: "pd.Series[float]", index_pct: "pd.Series[float]", name: str) -> list[dict]:
    """One for each record that can be corrected."""
    settings, rows = load_settings_once().correction, []
    assumed = settings.method_uncertainty_pct, settings.year_to_year_pct
    uncertainty = outlook.Uncertainty.of(index_pct, (2004, 2018), *assumed)
    years, (normal_pct, _) = (
        production.index.year,
        normal_months_pct(index_pct.to_frame("index_pct"), (0, 0)),
    )
    for first, last in RECORDS:
        record = production[(years >= first) & (years <= last)]
        later = production[years > last].reindex(index_pct.index).dropna()
        with contextlib.suppress(InputError):
            figures, _ = correct(
                "",
                record,
                index_pct,
                MonthOverrides(),
                uncertainty,
                outlook.Losses(**dict(settings.losses[name])),
                normal_pct=normal_pct,
            )
            truth = 1200 * later.sum() / index_pct[later.index].sum()
            rows.append(figures | {"truth": truth, "months": len(record), "turbine_class": name})
    return rows


def onshore_meters(
    denmark: Path, every: int = 1, regions: Container[int] = range(9)
) -> Iterator[tuple[int, str, "pd.Series[float]", "pd.Series[float]"]]:
    """The region, class, production and index of each meter with a figure in all 72 months.

    Zero is a figure. `every` thins the meters out.
    """
    settings, index = load_settings_once(), metered_index(denmark)
    rules = FleetRules(**settings.fleet.model_dump())
    register = read_register(denmark / "anlaeg.xlsx").turbines
    turbines = classify(register, settings.index_method().series, rules)
    production = _monthly(denmark / "dk_turbine_monthly_kwh_2015_2020.csv", is_wide=True)
    for (region, name), members in turbines.groupby(["region_id", "turbine_class"]):
        index_pct = index.query("region_id == @region and turbine_class == @name")["index_pct"]
        meters = production.reindex(members.index).dropna().drop_duplicates()
        if region in regions and len(index_pct):
            yield from ((region, name, meter, index_pct) for _, meter in meters[::every].iterrows())


def onshore_trials(meters: Iterable[tuple]) -> pd.DataFrame:
    return pd.DataFrame(
        one | {"region_id": region}
        for region, name, meter, index_pct in meters
        for one in trials(meter, index_pct, name)
    )


def offshore_trials(denmark: Path) -> pd.DataFrame:
    """Each farm against the median of the others. Every second one, by name, chooses constants."""
    farms = _monthly(denmark / "dk_offshore_farm_monthly_mwh_2015_2020.csv").dropna(axis=1)
    rows = []
    for number, farm in enumerate(farms):
        others = farms.drop(columns=farm)
        index_pct = (100 * others / others.mean()).median(axis=1)
        rows += [one | {"region_id": number} for one in trials(farms[farm], index_pct, "offshore")]
    return pd.DataFrame(rows)


def fit_losses(rows: pd.DataFrame) -> outlook.Losses:
    """The mean and the skew of the losses, widened if more than `AIM` would fall under P90."""
    level = rows["expected_production"] / (1 - rows["usual_loss_pct"] / 100)
    loss = 1 - (rows["truth"] / level).clip(0, 1.2)
    mean = max(loss.mean(), 0.001)
    # Normal errors have no third moment, so all of it is the gamma distribution's: 2 sd⁴ / mean.
    sd = (max(((loss - loss.mean()) ** 3).mean(), 0) * mean / 2) ** 0.25
    errors = np.linspace(0.01, 0.4, 40)

    def share_under(losses: outlook.Losses) -> float:
        shares = [outlook.exceeded_share(90, error, losses) for error in errors]
        return (1 - loss < np.interp(rows["uncertainty_pct"] / 100, errors, shares)).mean()

    wider = [outlook.Losses(100 * mean * k, 100 * sd * k) for k in np.arange(1, 2, 0.02)]
    return next((one for one in wider if share_under(one) <= AIM), wider[-1])


def score(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(
        under_p90_pct=100 * (rows["truth"] < rows["p90"]),
        p90_over_truth=rows["p90"] / rows["truth"],
    )
    rows = pd.concat(
        [rows, rows.query("turbine_class != 'offshore'").assign(turbine_class="onshore")]
    )
    groups = rows.groupby(["turbine_class", "months"])
    table = groups.agg({"truth": "size", "under_p90_pct": "mean", "p90_over_truth": "median"})
    sums = groups[["expected_production", "truth"]].sum()
    table["expected_over_truth"] = sums["expected_production"] / sums["truth"]
    return table.rename(columns={"truth": "trials"})


def _monthly(path: Path, is_wide: bool = False) -> pd.DataFrame:
    table = pd.read_csv(path, index_col=0, dtype={"gsrn": str})
    return table.set_axis(pd.PeriodIndex(table.axes[is_wide], freq="M"), axis=int(is_wide))


def main(denmark: Path) -> None:
    rows = pd.concat(
        [onshore_trials(onshore_meters(denmark)), offshore_trials(denmark)], ignore_index=True
    )
    chosen = rows[rows["region_id"] % 2 == 0]
    onshore = chosen.query("turbine_class != 'offshore'")
    own = onshore["recurring_downtime_pct"] / 100 / outlook.RECURRING_DOWNTIME
    kept = onshore["normal_year_production"] * (1 - onshore["lasting_loss_pct"] / 100)
    loss = 1 - (onshore["truth"] / kept).clip(0, 1.2)
    print(f"Recurring share of a record's own downtime: {np.polyfit(own, loss, 1)[0]:.2f}")
    for name, part in [("onshore", onshore), *chosen.groupby("turbine_class")]:
        losses = fit_losses(part)
        print(f"{name} = {{ mean_pct = {losses.mean_pct:.1f}, sd_pct = {losses.sd_pct:.1f} }}")
    print("On the regions and farms left out:")
    print(score(rows[rows["region_id"] % 2 == 1]).round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data/denmark"))

"""From the turbines' figures to what a lender reads: the way to P50, and the other P-values."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from windindex._wording import joined, say
from windindex.production import outlook
from windindex.production._months import DOWNTIME_REASONS

HORIZONS_YEARS, PROBABILITIES_PCT = (1, 10, 20), (50, 75, 90, 99)
_OWN_LOSSES = ("lasting_loss", "recurring_downtime", "decline", "electrical_loss")
STEPS = (
    *("metered", "other_turbines", "other_months", "gaps_filled", "losses_added_back"),
    *("to_one_year", "to_normal_wind", *_OWN_LOSSES, "usual_loss", "mean_to_median"),
)


def exceedance(
    turbines: pd.DataFrame, horizons_years: Iterable[float] = HORIZONS_YEARS
) -> pd.DataFrame:
    """The table `exceedance`, from the table `normal_year`.

        error = sqrt(uncertainty² + year_to_year² / horizon)

    All are quantiles of the distribution of `exceeded_share`. An endless horizon gives `p50` and
    `p90`.
    """
    rows = []
    for turbine in turbines.to_dict("records"):
        losses = outlook.Losses(turbine["usual_loss_pct"], turbine["usual_loss_sd_pct"])
        level = turbine["expected_production"] / (1 - losses.mean_pct / 100)
        for years in horizons_years:
            error = (
                np.hypot(turbine["uncertainty_pct"], turbine["year_to_year_pct"] / years**0.5) / 100
            )
            rows += [
                (turbine["turbine"], years, pct, level * outlook.exceeded_share(pct, error, losses))
                for pct in PROBABILITIES_PCT
            ]
    return pd.DataFrame(rows, columns=["turbine", "horizon_years", "probability_pct", "production"])


def way_to_p50(
    performance: pd.DataFrame, months: pd.DataFrame, turbines: pd.DataFrame
) -> pd.DataFrame:
    """The table `way_to_p50`: the sum after each of `STEPS`, and the change that the step makes."""
    counted = months[~months["is_excluded"] | months["reason"].isin(DOWNTIME_REASONS)]
    unhindered = (counted["production"] + counted["lost_production"]).mask(
        counted["is_excluded"], counted["expected"]
    )
    totals = [
        performance["metered"].sum(),
        performance["metered"][performance["turbine"].isin(turbines["turbine"])].sum(),
        performance.merge(counted[["turbine", "month"]])["metered"].sum(),
        counted["production"].sum(),
        unhindered.sum(),
        12 * unhindered.groupby(counted["turbine"]).mean().sum(),
    ]
    level = turbines["normal_year_production"]
    for loss in (*_OWN_LOSSES, "usual_loss"):
        totals.append(level.sum())
        level = level * (1 - turbines[f"{loss}_pct"] / 100)
    totals += [level.sum(), turbines["p50"].sum()]
    changes = np.diff(totals, prepend=0)
    # Sums in another order differ in their last digits.
    changes[np.abs(changes) < 1e-9 * abs(totals[0])] = 0
    return pd.DataFrame({"step": STEPS, "change": changes, "total": totals})


def assumptions(turbines: pd.DataFrame, is_in_denmark: bool = True) -> list[str]:
    """What lies between the normal year and P90, as sentences, from the table `normal_year`.

    Outside Denmark the later losses are an assumption, and no finding about the site's country.
    """
    weights = turbines["normal_year_production"] / turbines["normal_year_production"].sum()
    pct = turbines.filter(regex="_pct$").mul(weights, axis=0).sum()
    own = [
        say(
            ", and by {pct:.1f} % for losses that keep coming back",
            pct=pct.get("lasting_loss_pct", 0),
        ),
        say(
            ", and by {pct:.1f} % for the record's own downtime", pct=pct["recurring_downtime_pct"]
        ),
        say(", and by {pct:.1f} % for its falling trend", pct=pct["decline_pct"]),
        say(", and by {pct:.1f} % for the electrical loss", pct=pct.get("electrical_loss_pct", 0)),
    ]
    return [
        "The normal year has normal wind and no major downtime.",
        say(
            "Expected production is the meter's mean over the next {years} years. It is less by "
            "{loss_pct:.1f} % for the downtime, curtailment and ageing that such turbines "
            "{note}{note2}.",
            years=outlook.YEARS_AHEAD,
            loss_pct=pct["usual_loss_pct"],
            note="have in the Danish register" if is_in_denmark else "are assumed to have",
            note2=joined([one for one in own if one.values["pct"] >= 0.05], ""),
        ),
        say(
            "P90 is exceeded 9 times in 10. It joins the skewed spread of those losses with an "
            "uncertainty of {uncertainty_pct:.1f} %. For one year, the wind adds {year_pct:.1f} %.",
            uncertainty_pct=pct["uncertainty_pct"],
            year_pct=pct["year_to_year_pct"],
        ),
    ]

"""Adds the monthly statement, exceedance and the way to P50 to a normal year."""

from dataclasses import dataclass, field, replace

import pandas as pd

from windindex.arrays import Floats
from windindex.production import _outcome, _performance, _statement
from windindex.production.correction import Corrected


@dataclass(frozen=True)
class Ledger:
    """The owner's own figures."""

    metered: pd.DataFrame
    """Turbines by months, as the file holds them."""
    production: pd.DataFrame
    """The same as whole months, with small gaps filled."""
    budget: "pd.Series[float]" = field(default_factory=lambda: pd.Series(dtype=float))
    price: "pd.Series[float]" = field(default_factory=lambda: pd.Series(dtype=float))
    """Of one unit of the production."""


def with_tables(
    result: Corrected,
    ledger: Ledger,
    index_pct: "pd.Series[float]",
    normal_pct: Floats,
    index_without: pd.DataFrame | None = None,
) -> Corrected:
    """The last three arguments are as for `judge_months`."""
    running, wind = list(result.turbines["turbine"]), (index_pct, normal_pct)
    performance = _performance.judge_months(
        ledger.metered, ledger.production, result.all_months, running, *wind, index_without
    )
    statement = _statement.monthly_statement(performance, ledger.budget, ledger.price)
    unhindered = _performance.unhindered_months(result.months)
    error_pct = _performance.fit_quality(unhindered, index_pct, index_without)[1]
    lost = result.months.groupby("month")["lost_production"].sum()
    statement.loc[statement.index[-1], list(_statement.YEAR_END)] = _statement.year_end(
        performance, result.turbines, lost, statement["month"].iloc[-1], *wind, error_pct / 100
    )
    return replace(
        result,
        months=_performance.with_incomplete_months(result.months, performance, index_pct),
        performance=performance,
        statement=statement,
        exceedance=_outcome.exceedance(result.turbines),
        way_to_p50=_outcome.way_to_p50(performance, result.months, result.turbines),
    )

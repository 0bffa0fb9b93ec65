"""How a farm's yield is shown."""

from pathlib import Path

from flows.cli.output import Output, records
from windindex.farm.schemas import FARM, FARM_MONTHS
from windindex.store.subjects import Published
from windindex.wind.months import describe_months


def describe_farm(published: Published, data_dir: Path) -> Output:
    (farm,), monthly = records(published.release.read(FARM)), published.release.read(FARM_MONTHS)
    outages = monthly["month"][monthly["is_outage"]]
    output = Output(farm | {"outage_months": list(map(str, outages))})
    output.parts += [
        f"{published.name}: {farm['turbine_count']} turbines of {farm['capacity_kw'] / 1000:,.1f} "
        f"MW in all, in a mean wind of {farm['mean_wind_speed_ms']:.2f} m/s.",
        f"Gross yield: {farm['gross_mwh']:,.0f} MWh a year",
        f"Net yield: {farm['net_mwh']:,.0f} MWh a year, after a wake loss of "
        f"{farm['wake_loss_pct']:.1f} %",
    ]
    if farm["goodness_pct"] is not None:
        output.parts += [
            f"With the speed scaled by {farm['scale']:.3f}, normal months meter "
            f"{farm['goodness_pct']:.1f} % of the net yield, with an uncertainty of "
            f"{farm['uncertainty_pct']:.1f} %.",
            f"Outages: {describe_months(outages)}, which cost {farm['outage_loss_pct']:.1f} %."
            if len(outages)
            else "No month has an outage.",
        ]
    return output.with_release(published, data_dir)

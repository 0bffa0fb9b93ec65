"""How the station flows' results are shown."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from flows.cli.output import Output, records, table
from windindex.downscaling.analysis import group_table
from windindex.downscaling.schemas import FACTORS
from windindex.durations.schemas import BY_CALENDAR_MONTH, DURATION_SUMMARY
from windindex.errors import InputError
from windindex.report.display import figure
from windindex.store.subjects import Published

_HEADLINES = {
    "hours_per_year": "Hours a year",
    "episodes_per_year": "Episodes a year",
    "weibull_shape": "Weibull shape",
    "weibull_scale_hours": "Scale, h",
}


def describe_stations(
    published: list[Published], describe: Callable[[Published], Output], data_dir: Path
) -> Output:
    if not published:
        raise InputError(
            "Give a station's file, or list stations in the settings: see docs/stations.md."
        )
    outputs = [describe(one).with_release(one, data_dir) for one in published]
    if len(outputs) == 1:
        return outputs[0]
    parts = [part for output in outputs for part in [*output.parts, ""]]
    return Output({"stations": [output.summary for output in outputs]}, parts)


def describe_durations(published: Published) -> Output:
    # An older release that still stands lacks the interval's columns.
    names = [column.name for column in DURATION_SUMMARY.columns]
    periods = records(published.read(DURATION_SUMMARY).reindex(columns=names))
    main = next(period for period in periods if period["is_main"])
    months = published.read(BY_CALENDAR_MONTH)
    period_rows = [
        [
            f"{one['first_month']} to "
            f"{one['last_month']}{' *' if one is main and len(periods) > 1 else ''}",
            f"{one['step_hours']} h{', one hour missing' if one['lacks_term'] else ''}",
            figure(one["observed_years"], 2),
            *(figure(one[name], 2 if "weibull" in name else 1) for name in _HEADLINES),
        ]
        for one in periods
    ]
    output = Output(
        {**main, "periods": periods},
        [
            f"Strong wind at {published.name}, at 1 h resolution",
            table(["Period", "Step", "Years", *_HEADLINES.values()], period_rows, 2),
            table(
                ["Month", *map(str, months["calendar_month"])],
                [
                    [name.title(), *(figure(value, 1) for value in months[name])]
                    for name in ("episodes", "hours")
                ],
            ),
        ],
    )
    output.parts += [
        f"Episodes a year from {one['step_hours']} h steps, 90 % interval: "
        f"{figure(one['episodes_per_year_low'], 1)} to {figure(one['episodes_per_year_high'], 1)}"
        for one in periods
        if one["episodes_per_year_low"]
    ]
    if published.earlier:
        (before,) = records(published.earlier.read(DURATION_SUMMARY).query("is_main"))
        output.parts.append(f"Since release {published.earlier.id}:")
        output.parts += [
            f"  {label}: {figure(before[name], 2)} → {figure(main[name], 2)}"
            for name, label in _HEADLINES.items()
        ]
    return output


def describe_downscaling(published: Published) -> Output:
    factors = published.read(FACTORS)
    groups = records(group_table(factors))
    ratio = records(factors)[0]["station_ratio"]
    rows = [
        [
            ", ".join(map(str, group["sectors"])),
            figure(group["factor"], 4),
            f"{figure(group['factor_low'], 3)} to {figure(group['factor_high'], 3)}"
            if group["factor_low"]
            else "–",
        ]
        for group in groups
    ]
    output = Output(
        {"groups": groups, "station_ratio": ratio},
        [
            f"Factors from {published.name} to 10 m over open sea",
            table(["Sectors", "Factor", "95 % interval"], rows),
        ],
    )
    if ratio:
        output.parts.append(f"Reference over station, through the origin: {figure(ratio, 4)}")
    if published.earlier:
        both = pd.DataFrame(
            {"old": published.earlier.read(FACTORS)["factor"], "new": factors["factor"]}
        )
        moved = (
            both.map(lambda value: figure(value, 4))
            .assign(sector=factors["sector"])
            .query("old != new")
        )
        output.parts.append(
            f"Since release {published.earlier.id}:{' no factor moved' if moved.empty else ''}"
        )
        output.parts += [
            f"  Sector {', '.join(map(str, rows['sector']))}: {old} → {new}"
            for (old, new), rows in moved.groupby(["old", "new"], sort=False)
        ]
    return output

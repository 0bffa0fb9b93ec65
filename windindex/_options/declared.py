"""The options of each job. What must hold between them is checked in `windindex.api._jobs`."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from windindex._options.fields import (
    Box,
    DateOrder,
    File,
    Files,
    Flag,
    Name,
    Part,
    Position,
    Positive,
    Rule,
    Scale,
    SourceName,
    Years,
    between,
    number,
    options_of,
)

Legend = Literal["corine", "esa-cci", "worldcover", "classes", "lengths"]
_Only = Annotated[tuple[str, ...], Flag("A column or turbine to read.", "NAME")]
_Unit = Annotated[
    Literal["W", "kW", "MW", "Wh", "kWh", "MWh", "GWh"] | None,
    Flag("Of the production: energy in each step, or mean power."),
]
_Language = Annotated[
    Literal["en", "da"] | None,
    Flag("Of the page: English or Danish. Default: the setting report.language."),
]
_Class = Annotated[str, Flag("The turbine class. Default: large.", "CLASS", "class")]
_Era5 = Annotated[
    tuple[File, ...], Flag("ERA5 files. Default: the archive.", "FILE...", takes_many=True)
]
_Bbox = Annotated[Box | None, Flag("Only this box: west, south, east and north, in degrees.")]
_Regions = Annotated[list[int] | None, Flag("Only these.", "ID", "region")]
SOURCE_HELP = (
    "Of ERA5. Open-Meteo needs no account, but is free only for non-commercial use. Default: the "
    "setting download.source, which is cds."
)
_Source = Annotated[SourceName | None, Flag(SOURCE_HELP)]
_FirstMonth = Annotated[str | None, Flag(metavar="YYYY-MM", name="from")]
_LastMonth = Annotated[str | None, Flag(metavar="YYYY-MM", name="to")]


@dataclass(frozen=True)
class TimeOptions:
    """What the reader of a table's times is told."""

    columns: tuple[str, ...] = ()
    """One column, or a date's and a clock's."""
    zone: str | None = None
    day_first: bool | None = None


class TableOptions:
    """What a user can say about the times in any table."""

    time_columns: Annotated[
        tuple[str, ...],
        Rule(max_length=2),
        Flag("The column of times, or two for a date and a clock.", "NAME", "time-column"),
    ] = ()
    zone: Annotated[
        str | None, Flag("Of times that have none: Europe/Copenhagen, UTC, +01:00.")
    ] = None
    date_order: Annotated[DateOrder | None, Flag("How to read a date like 01/02/2020.")] = None

    @property
    def time(self) -> TimeOptions:
        day_first = self.date_order == "day-first" if self.date_order else None
        return TimeOptions(self.time_columns, self.zone, day_first)


class MeterOptions(TableOptions):
    """What an owner can say about a file of production."""

    only: _Only = ()
    unit: _Unit = None
    rated_kw: Annotated[Positive | None, Flag("A turbine's rated power. More is refused.")] = None
    shift_months: Annotated[
        int, between(-1, 1), Flag("-1 if each figure is dated by its reading.")
    ] = 0


class NormalYearOptions(MeterOptions):
    exclude: Annotated[tuple[str, ...], Flag("Leave this month out.", "YYYY-MM")] = ()
    include: Annotated[tuple[str, ...], Flag("Keep this month, downtime or not.", "YYYY-MM")] = ()
    budget: Annotated[
        Positive | None, Flag("For a year, in the production's unit. Default: the file's.")
    ] = None
    price: Annotated[Positive | None, Flag("Of one MWh. Default: the file's.")] = None
    currency: Annotated[Name | None, Flag("Of the price, like EUR.")] = None
    electrical_loss_pct: Annotated[
        Annotated[float, between(0, 20)] | None,
        Flag("Between the file's meters and the grid.", "PCT", "electrical-loss"),
    ] = None


class CorrectionOptions(NormalYearOptions):
    file: Annotated[Files, Flag(is_argument=True)]
    region: Annotated[int, Flag("The region whose index is used.", "ID")]
    turbine_class: Annotated[str, Flag("Like large.", "CLASS", "class")]
    index: Annotated[File | None, Flag("An index to use in place of the published one.")] = None
    name: Annotated[Name | None, Flag("To publish under. Default: the file's name.")] = None


class WindOptions(TableOptions):
    """A station's file or an ERA5 file, or with `at` alone a cell of the archive."""

    file: Annotated[File | None, Flag(is_argument=True)] = None
    at: Annotated[Position | None, Flag("The ERA5 cell: in the file, or else the archive.")] = None
    station: Annotated[Name | None, Flag("Id or name, in a file of several.")] = None
    speed_column: Annotated[str | None, Flag("The column of speeds.", "NAME")] = None
    direction_column: Annotated[str | None, Flag("The column of directions.", "NAME")] = None
    unit: Annotated[str | None, Flag("Of the speeds: m/s, kt, km/h, mph or 0.1m/s.")] = None

    @property
    def era5_height_m(self) -> int:
        """Where ERA5 stands in for a station, it does so at a station's height."""
        return 10


class SiteOptions(NormalYearOptions):
    at: Annotated[Position, Flag("The site. Without it, the settings' sites are renewed.")]
    production: Annotated[
        Files | None,
        Flag("The site's metered production: files or a folder.", "FILE...", takes_many=True),
    ] = None
    era5: _Era5 = ()
    name: Annotated[Name | None, Flag("The site's name. Default: the position.")] = None
    turbine_class: _Class = "large"
    scale: Annotated[
        Annotated[float, between(0.2, 2)] | None,
        Flag("Of the wind speed. Default: fitted to the production."),
    ] = None
    hub_height_m: Annotated[
        Annotated[float, between(10, 300)] | None, Flag("In metres.", name="hub-height")
    ] = None
    rotor_m: Annotated[
        Annotated[float, between(1, 400)] | None,
        Flag("Its diameter in metres. It needs the rated power.", name="rotor"),
    ] = None
    turbines_per_meter: Annotated[
        int, number(ge=1), Flag("If several turbines share each figure.")
    ] = 1
    language: _Language = None
    long_term: Annotated[
        Years | None, Flag("Its first and last year. Default: the last 20 whole years.")
    ] = None
    check_wind: Annotated[
        WindOptions | None,
        Flag("A second source of hourly wind, like MERRA-2, to check the result."),
        Part("check", "For --check-wind."),
    ]


class NamedWindOptions(WindOptions):
    name: Annotated[
        Name | None, Flag("To publish under. Default: the station, or the file's name.")
    ] = None


_OTHER_FILES = Part("reference", "For the other files.", inherited=("date_order", "at"))


class DurationOptions(NamedWindOptions):
    threshold: Annotated[str | None, Flag("Like 22kt, the default, or 11.3m/s.", "SPEED")] = None
    references: Annotated[
        tuple[WindOptions, ...],
        Flag("An hourly station, for the step to 1 h.", name="reference"),
        _OTHER_FILES,
    ]
    neighbour: Annotated[
        WindOptions | None, Flag("A station to fill missing observations from."), _OTHER_FILES
    ]
    episode_ratio: Annotated[
        Annotated[float, between(1, 6)] | None, Flag("Hourly episodes for each one counted.")
    ] = None


class DownscalingOptions(NamedWindOptions):
    reference: Annotated[
        WindOptions | None, Flag("A sea station or ERA5 file of the same time."), _OTHER_FILES
    ]
    site: Annotated[File | None, Flag("A description of the station's site.", "TOML")] = None
    weibull_table: Annotated[File | None, Flag("A and k from a program like WAsP.", "CSV")] = None
    preset: Annotated[str | None, Flag("Published factors, like roesnaes.")] = None
    groups: Annotated[
        tuple[tuple[Annotated[int, number()], ...], ...],
        Flag("Sectors that share a factor.", "4,5", "group"),
    ] = ()


class GroundOptions:
    roughness: Annotated[
        Annotated[float, between(0, 5)] | File | None,
        Flag("Lengths, land cover, a WAsP .map, or one length.", "FILE|M"),
    ] = None
    land_cover: Annotated[
        Legend | File | None,
        Flag(
            "corine, esa-cci, worldcover, classes, lengths, or a table code,roughness_m.",
            "NAME|FILE",
        ),
    ] = None
    elevation: Annotated[File | None, Flag("A raster, contours, or a WAsP .map.")] = None
    elevation_unit: Annotated[Literal["m", "ft"] | None, Flag("Default: the file's, else m.")] = (
        None
    )
    no_data: Annotated[
        Literal["water", "outside"] | None, Flag("What the rasters' cells with no data are.")
    ] = None
    input_crs: Annotated[str | None, Flag("Of the input files that state none.", "CRS")] = None
    displacement: Annotated[
        Literal["land-cover"] | File | None,
        Flag("A raster of its height, or land-cover for 15 m in forest and town.", "RASTER"),
    ] = None
    canopy: Annotated[File | None, Flag("Forest or town height; ¾ displaces.", "RASTER")] = None


class TurbineOptions(GroundOptions, TableOptions):
    production: Annotated[tuple[File, ...], Flag(is_argument=True)]
    name: Annotated[Name, Flag("To publish under. Default: fleet.")] = "fleet"
    turbines: Annotated[
        File | None, Flag("A table of their positions and sizes, or the register.")
    ] = None
    curve: Annotated[File | None, Flag("A power curve, as CSV or .wtg. Default: learn each.")] = (
        None
    )
    wind: Annotated[
        WindOptions,
        Flag("Hourly wind. Default: the archive at each turbine."),
        Part(
            "wind",
            "For --wind.",
            own={"at": Flag("The ERA5 cell: in --wind, or else the archive.")},
            inherited=("date_order",),
        ),
    ]
    only: _Only = ()
    unit: _Unit = None


class FarmOptions(GroundOptions, TableOptions):
    layout: Annotated[File, Flag(is_argument=True)]
    farm: Annotated[
        str | None,
        Flag("In a list of several: its name, or the id of one of its turbines.", "NAME"),
    ] = None
    name: Annotated[Name | None, Flag("To publish under. Default: the farm's or the file's.")] = (
        None
    )
    curve: Annotated[
        File | None, Flag("A power curve: CSV, .wtg or .pow. Default: a generic one.")
    ] = None
    era5: _Era5 = ()
    climate: Annotated[
        File | None, Flag("A .lib or .gwc file, or a mast's .tab or station file.")
    ] = None
    wind: Annotated[
        WindOptions,
        Flag("Hourly wind other than ERA5, such as a mast's or WRF's."),
        Part(
            "wind",
            "For --wind or a mast.",
            own={"at": Flag("Where the wind is of. Default: the farm's middle.")},
            inherited=("date_order",),
        ),
    ]
    mast_height: Annotated[
        Annotated[float, between(2, 300)] | None,
        Flag("How high the wind is measured, if its file does not say.", "M"),
    ] = None
    wake_model: Annotated[
        Literal["jensen", "turbopark", "gaussian"], Flag("One of py-wake's. Default: jensen.")
    ] = "jensen"
    wake_decay: Annotated[
        Annotated[float, between(0.01, 0.2)] | None,
        Flag("Jensen's k. Default: 0.04 at sea and 0.075 on land.", "K"),
    ] = None
    production: Annotated[
        Files | None,
        Flag("The farm's metered production, to fit the wind's scale.", "FILE...", takes_many=True),
    ] = None
    only: _Only = ()
    unit: _Unit = None


class MapOptions(GroundOptions):
    era5: _Era5 = ()
    climate: Annotated[
        File | None, Flag("A .lib or .gwc file, or a mast's .tab or station file.")
    ] = None
    runs: Annotated[File | None, Flag("The table of mesoscale runs, from mesoscale-cases.")] = None
    heights: Annotated[
        tuple[Annotated[int, between(2, 999)], ...],
        Flag("In metres above ground.", "M...", "height", takes_many=True),
    ] = ()
    out: Annotated[
        tuple[File, ...],
        Flag(".gpkg, .shp, .parquet, .tif, .png, .wrg or .lib", takes_many=True, is_required=True),
    ] = ()
    regional_factor: Annotated[
        Scale | File, Flag("A correction of energy. Default: 1.", "RASTER|X")
    ] = 1.0
    cell_m: Annotated[
        float, between(25, 5000), Flag("Cell size, in a map from a climate. Default: 200.")
    ] = 200.0
    bbox: _Bbox = None
    clip: Annotated[File | None, Flag("Only within these polygons.")] = None
    crs: Annotated[str | None, Flag("Of the output, like EPSG:25832 or EPSG:4326.")] = None
    classes: Annotated[Positive | None, Flag("Merge cells into classes of this width.", "W/M2")] = (
        None
    )
    curve: Annotated[File | None, Flag("A power curve, for yearly production.")] = None
    rated_kw: Annotated[
        Positive | None, Flag("With the rotor, for a generic curve in its place.")
    ] = None
    rotor_m: Annotated[Positive | None, Flag("The rotor's diameter.", "M", "rotor")] = None
    hub_height: Annotated[
        Annotated[int, number()] | None,
        Flag("For production, classes and pictures. Default: the highest."),
    ] = None
    turbines: Annotated[
        File | None, Flag("Verify against a list of turbines, or the Danish register.")
    ] = None
    masts: Annotated[File | None, Flag("Verify against their long-term mean speeds.")] = None
    mast_height: Annotated[
        Annotated[float, between(2, 300)] | None,
        Flag("How high the mast measures, if its file does not say.", "M"),
    ] = None
    mast: Annotated[
        WindOptions,
        Part(
            help="For a mast's file.",
            own={"at": Flag("Where the mast stands, if its file does not say.")},
        ),
    ]


class GridOptions:
    era5: _Era5 = ()
    scale: Annotated[Scale | None, Flag("One speed scale for all cells.")] = None
    land_scale: Annotated[Scale | None, Flag("In its place, the scale over land.")] = None
    sea_scale: Annotated[Scale | None, Flag("And the scale over sea.")] = None
    land_fraction: Annotated[File | None, Flag("ERA5's land-sea mask, to blend those two.")] = None
    turbine_class: _Class = "large"
    bbox: _Bbox = None
    name: Annotated[Name, Flag("The grid's name. Default: grid.")] = "grid"


# The flows of the jobs below take each option as a parameter of its own, in this order.


@dataclass(frozen=True)
class IngestOptions:
    files: Annotated[list[Path], Flag(is_argument=True)]
    at: Annotated[tuple[float, float] | None, Flag("Position of a time series that has none.")] = (
        None
    )


@dataclass(frozen=True)
class BackfillOptions:
    config: Path | None = None
    first_month: Annotated[
        str | None, Flag("Default: the reference period's start.", "YYYY-MM", "from")
    ] = None
    last_month: Annotated[
        str | None, Flag("Default: the newest month in ERA5T.", "YYYY-MM", "to")
    ] = None
    dry_run: Annotated[bool, Flag("Only give the size and the time.")] = False
    source: _Source = None


@dataclass(frozen=True)
class RunOptions:
    config: Path | None = None
    month: Annotated[str | None, Flag("Default: the last month that has ended.", "YYYY-MM")] = None
    offline: Annotated[bool, Flag("Publish every complete month in the archive.")] = False
    regions: _Regions = None


@dataclass(frozen=True)
class RestoreOptions:
    config: Path | None = None
    mirror: Annotated[
        str | None, Flag("A folder or an address. Default: the setting publish.to.", "PLACE")
    ] = None


@dataclass(frozen=True)
class ReferenceOptions:
    config: Path | None = None
    register: Annotated[
        Path | None, Flag("The register's Vinddata.xlsx, or a table of turbines.")
    ] = None
    production: Annotated[list[Path] | None, Flag("Their monthly production.", takes_many=True)] = (
        None
    )
    fleet: Annotated[str, Flag("Without those, the fitted turbines of this name.")] = "fleet"
    assignments: Annotated[
        Path | None, Flag("turbine,region_id for those that you place yourself.")
    ] = None
    farms: Annotated[
        list[str] | None, Flag("Or these results of `farm`.", "NAME...", takes_many=True)
    ] = None


@dataclass(frozen=True)
class RegionOptions:
    reference: Annotated[
        Path | None,
        Flag("month,region_id,turbine_class,index_pct. Default: the metered Danish index."),
    ] = None
    config: Path | None = None
    regions: _Regions = None
    first_month: _FirstMonth = None
    last_month: _LastMonth = None
    validate: Annotated[bool, Flag("Only compare, with the settings as they are.")] = False
    keep_seasons: Annotated[bool, Flag("Fit the scales only.")] = False
    rule: Annotated[
        Literal["held-out", "slope-1"],
        Flag(
            "What does best on years left out, the default, or EMD's slope of 1 whatever its error."
        ),
    ] = "held-out"
    adopt: Annotated[bool, Flag("Use the result in this data folder from the next run.")] = False


@dataclass(frozen=True)
class CaseOptions:
    out: Annotated[Path, Flag("The CSV to write.")]
    config: Path | None = None
    at: Annotated[tuple[float, float] | None, Flag("Where to compute the weights.")] = None
    geopotential: Annotated[
        list[Path] | None, Flag("ERA5 at 850 hPa. Default: download it.", takes_many=True)
    ] = None
    first_month: _FirstMonth = None
    last_month: _LastMonth = None


@dataclass(frozen=True)
class ReportOptions:
    out: Annotated[Path | None, Flag("Default: published/report.html in the data folder.")] = None
    config: Path | None = None
    language: _Language = None


@dataclass(frozen=True)
class ExportOptions:
    out: Annotated[Path, Flag("A .csv of the months, or an .xlsx of all tables.")]
    regions: _Regions = None
    danish: Annotated[bool, Flag("In a CSV, semicolons and decimal commas.")] = False
    name: Annotated[str | None, Flag("Only this result of `correct` or `site`.")] = None


def settings_terms(declaration: type) -> tuple[set[str], dict[str, str]]:
    """The options of a job that the settings list, and their keys. A second file has its own."""
    keys = set(options_of(declaration))
    return keys, {key: key.removeprefix("reference_") for key in keys}


@functools.cache
def flag_names() -> dict[str, str]:
    """The flag of each key. A key is spelt alike in all commands."""
    declarations = [one for one in globals().values() if isinstance(one, type)]
    return {key: one.flag_name for kind in declarations for key, one in options_of(kind).items()}

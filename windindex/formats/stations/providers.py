"""What is known of each provider's tables. A new provider is a new row in `PROVIDERS`.

Columns are given as regular expressions for their names in lower case, without punctuation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from windindex.formats.tables.columns import matching


@dataclass(frozen=True)
class Flag:
    """Rows with one of these values in a column are left out, or only counted."""

    column: str
    values: str
    reason: str
    is_kept: bool = False


@dataclass(frozen=True)
class Provider:
    name: str = ""
    proof: tuple[str, ...] = ()
    """Columns that the header must have besides the speed."""
    speed: str = ""
    direction: str = ""
    unit: str | None = None
    usual_unit: str | None = None
    """For a header that only suggests the provider, or a provider that offers several units."""
    unit_codes: Mapping[str, str] = field(default_factory=dict)
    """What the codes in a column of units mean."""
    zone: str | None = None
    utc_plus_one_before: str | None = None
    is_zero_variable: bool = False
    """Whether north is 360, and 0 means calm or variable wind."""
    missing_words: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()
    remark: str = ""
    has_whole_speeds: bool = False
    """In its own unit."""


_HOURLY_MEANS = "holds hourly means, which give fewer episodes than 10-minute means"
_KNMI = Provider(
    "KNMI", ("yyyymmdd", "hh?|hour"), "ff", "dd", "0.1m/s", zone="UTC", is_zero_variable=True
)
_DWD = Provider("DWD", ("stationsid", "messdatum"), "ff", "dd", "m/s", zone="UTC")
_IOWA = Provider(
    "Iowa Mesonet", (), "sknt", "drct", "kt", is_zero_variable=True, has_whole_speeds=True
)
_MIDAS = Provider(
    "MIDAS",
    ("obtime", "srcid|metdomainname|windspeedunitid"),
    "windspeed",
    "winddirection",
    "kt",
    has_whole_speeds=True,
    unit_codes={"0": "m/s", "1": "m/s", "3": "kt", "4": "kt"},
    zone="UTC",
    is_zero_variable=True,
    flags=(
        Flag("versionnum", "0", "from before MIDAS's quality control", is_kept=True),
        Flag("obhourcount", r"[2-9]|\d\d+", "that are means over more than an hour"),
    ),
)

# The first row that fits is taken.
PROVIDERS = (
    _KNMI,
    replace(_KNMI, speed="fh", remark=f"FH {_HOURLY_MEANS}"),
    _DWD,
    replace(_DWD, speed="f", direction="d", remark=f"F {_HOURLY_MEANS}"),
    replace(_DWD, speed="ff10", direction="dd10", utc_plus_one_before="2000-01-01"),
    _IOWA,
    replace(_IOWA, speed="sped", unit="mph", has_whole_speeds=False),
    _MIDAS,
    replace(
        _MIDAS,
        proof=("obendtime",),
        speed="meanwindspeed",
        direction="meanwinddir",
        remark=f"mean_wind_speed {_HOURLY_MEANS}",
    ),
    Provider(
        "SMHI",
        (r"kvalitet\d?",),
        "vindhastighet",
        "vindriktning",
        "m/s",
        zone="UTC",
        is_zero_variable=True,
        flags=(
            Flag(r"kvalitet\d?", "R", "that SMHI marks R (wrong)"),
            Flag(r"kvalitet\d?", "Y", "that SMHI marks Y (unchecked or suspect)", is_kept=True),
        ),
    ),
    Provider(
        "Met Éireann",
        ("ind|wddir",),
        "wdsp",
        "wddir",
        "kt",
        zone="UTC",
        is_zero_variable=True,
        has_whole_speeds=True,
    ),
    Provider(
        "NDBC",
        ("yy|yyyy", "mm", "dd", "hh", "wdir|wd|dir"),
        "wspd|spd",
        "wdir|wd|dir",
        "m/s",
        zone="UTC",
        missing_words=("MM",),
    ),
    Provider(
        "Meteostat",
        ("wpgt|coco|wspdsource", "temp|tavg|wdir"),
        "wspd",
        "wdir",
        "km/h",
        flags=(
            Flag("wspdsource", ".*(MOSMIX|FORECAST).*", "that come from a model", is_kept=True),
        ),
    ),
    Provider("NRG", (), r"ch\d+anem.*avg.*", r"ch\d+vane.*avg.*"),
    Provider("NRG", ("datetimestamp",), r"ch\d+avg"),
    Provider(
        "Campbell",
        ("timestamp", "record"),
        r"(ws|wspd|windspeed|windspd|wndspd)(\d+m?)?(ms|mph|kmh|kph|knots?|kts?)?(\d+m?)?"
        r"(avg|swvt|wvc)?",
        r"(wd|wdir|winddir|winddirection|wnddir)(\d+m?)?(deg)?(avg|d[1u]wvt)?",
        missing_words=("INF", "-INF"),
    ),
    Provider("Open-Meteo", ("date|time",), r"windspeed(10|80|100|120|180)m", usual_unit="km/h"),
    Provider("Meteostat", ("time", "wdir"), "wspd", usual_unit="km/h"),
    Provider("KNMI", ("stn|yyyymmdd",), "ff|fh", usual_unit="0.1m/s"),
)


def find_provider(header: list[str], speed_column: int | None = None) -> Provider:
    """The provider that the header proves, or one of which nothing is known."""
    proven = [
        one
        for one in PROVIDERS
        if all(matching(header, shape) for shape in (one.speed, *one.proof))
    ]
    if not proven:
        return Provider()
    for one in proven:
        if speed_column is None or speed_column in matching(header, one.speed):
            return one
    # The user chose another column, which need not have the speed's unit.
    first = proven[0]
    return replace(first, unit=None, usual_unit=first.unit or first.usual_unit, remark="")

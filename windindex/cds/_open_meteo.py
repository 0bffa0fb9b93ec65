"""Single calls to Open-Meteo's archive, which has ERA5 for one place at a time with no account."""

import os
import re
import time
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import requests

from windindex.arrays import Integers
from windindex.cds._quota import weight_of
from windindex.cds.errors import JobError, OutageError
from windindex.errors import InputError, WindIndexError, without_controls
from windindex.formats.era5.contents import Contents
from windindex.formats.era5.reader import read_era5
from windindex.wind.grid import cell_centres, describe_area, describe_cell
from windindex.wind.hourly import COMPONENTS_BY_HEIGHT_M, WindBlock

FREE_URL = "https://archive-api.open-meteo.com/v1/archive"
PAID_URL = "https://customer-archive-api.open-meteo.com/v1/archive"
URL_VARIABLE, KEY_VARIABLE = "WINDINDEX_OPEN_METEO_URL", "WINDINDEX_OPEN_METEO_KEY"
_TRANSFER_SECONDS = 600
_MAX_BYTES_AN_HOUR = 100


class QuotaError(WindIndexError):
    """Open-Meteo has counted more than we have, as when others share our address."""

    def __init__(self, span: str) -> None:
        super().__init__(f"its {span.lower()} limit is reached")
        self.span = span


@dataclass(frozen=True)
class Service:
    url: str
    key: str | None = field(repr=False)

    @classmethod
    def find(cls) -> "Service":
        """A key is used only for the paid host, so it never reaches another."""
        url, key = (os.environ.get(name, "").strip() for name in (URL_VARIABLE, KEY_VARIABLE))
        if url and not re.fullmatch(r"https?://[!-~]+", url):
            raise InputError(
                f"{URL_VARIABLE} is not an address. Set it like {FREE_URL}, or unset it."
            )
        if key and not re.fullmatch(r"[!-~]+", key):
            raise InputError(f"{KEY_VARIABLE} holds a space or a strange character. Correct it.")
        url = url or (PAID_URL if key else FREE_URL)
        return cls(url, key if key and urlsplit(url)[:2] == urlsplit(PAID_URL)[:2] else None)


@dataclass(frozen=True)
class Call:
    cell: int
    first_day: date
    last_day: date
    has_directions: bool

    @property
    def variables(self) -> list[str]:
        kinds = ("speed", "direction") if self.has_directions else ("speed",)
        return [f"wind_{kind}_{height}m" for height in COMPONENTS_BY_HEIGHT_M for kind in kinds]

    @property
    def hours(self) -> Integers:
        first, last = (
            np.datetime64(day, "h").astype(np.int64) for day in (self.first_day, self.last_day)
        )
        return np.arange(first, last + 24)

    @property
    def weight(self) -> float:
        return weight_of((self.last_day - self.first_day).days + 1, len(self.variables))

    def parameters(self) -> dict[str, str]:
        """Its defaults would give km/h, a cell on land, and another model from 2017."""
        latitude, longitude = (axis.item() for axis in cell_centres(np.array([self.cell])))
        return {
            "latitude": f"{latitude:g}",
            "longitude": f"{longitude:g}",
            "start_date": str(self.first_day),
            "end_date": str(self.last_day),
            "hourly": ",".join(self.variables),
            "models": "era5",
            "cell_selection": "nearest",
            "wind_speed_unit": "ms",
            "format": "csv",
        }


def fetch_reply(service: Service, call: Call) -> bytes:
    """Raises `OutageError` or `QuotaError` if another try may help."""

    def authorise(request: requests.PreparedRequest) -> requests.PreparedRequest:
        # Without an `auth`, requests would send what ~/.netrc has for the host.
        request.headers.update({"X-Api-Key": service.key} if service.key else {})
        return request

    deadline, body = time.monotonic() + _TRANSFER_SECONDS, bytearray()
    try:
        with requests.get(
            service.url,
            call.parameters(),
            auth=authorise,
            allow_redirects=False,
            stream=True,
            timeout=60,
        ) as reply:
            if reply.status_code != 200:
                raise _refusal(reply, service)
            for part in reply.iter_content(2**16):
                body += part
                if time.monotonic() > deadline:
                    raise OutageError(f"no whole reply in {_TRANSFER_SECONDS} s")
                if len(body) > 2**16 + _MAX_BYTES_AN_HOUR * 24 * (
                    (call.last_day - call.first_day).days + 1
                ):
                    raise JobError("it is far longer than those hours need")
    except requests.RequestException as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            raise WindIndexError("Open-Meteo's certificate was refused. Check the proxy.") from None
        raise OutageError(type(error).__name__) from None
    return bytes(body)


def read_reply(path: Path, call: Call) -> list[WindBlock]:
    """A `JobError` unless it has just the place, the unit and the hours that were asked for."""
    data = path.read_bytes()
    header = re.search(rb"(?m)^time,.*", data[:5000])
    if header is None:
        raise JobError("it is no table of hours")
    # Replies are streamed, so a cut one can look whole.
    row_count = data.rstrip().count(b"\n", header.end())
    if row_count < len(call.hours) or not data.endswith(b"\n"):
        raise OutageError(f"the reply was cut after {row_count:,} lines")
    names = header[0].decode(errors="replace").strip().split(",")
    for variable in call.variables:
        unit = "m/s" if "speed" in variable else "°"
        if f"{variable} ({unit})" not in names:
            raise JobError(f"it has no {variable} in {unit}")
    try:
        blocks = list(read_era5(path, Contents("the reply")))
    except InputError as error:
        if _is_all_missing(data[header.end() :]):
            return []
        raise JobError(str(error).partition(". ")[0]) from None
    for block in blocks:
        if block.cells.tolist() != [call.cell]:
            raise JobError(f"it is of {describe_area(block.cells)}, not {describe_cell(call.cell)}")
    hours = np.unique(np.concatenate([block.hours for block in blocks]))
    if row_count != len(call.hours) or not np.array_equal(hours, call.hours):
        raise JobError("it has other hours than were asked for")
    return blocks


def _is_all_missing(rows: bytes) -> bool:
    return not re.search(rb",-?\d", rows)


def _refusal(reply: requests.Response, service: Service) -> WindIndexError:
    try:
        reason = str(reply.json()["reason"])
    except (ValueError, KeyError, TypeError):
        reason = str(reply.reason)
    reason = reason.replace(service.key, "[key]") if service.key else reason
    status, text = reply.status_code, without_controls(" ".join(reason.split())[:200])
    if status == 429 and (span := re.match("Minutely|Hourly|Daily", reason)):
        return QuotaError(span[0])
    if status in (408, 429) or status >= 500:
        return OutageError(f"HTTP {status}: {text}")
    if 300 <= status < 400:
        return InputError(
            f"Open-Meteo redirects us (HTTP {status}), and we do not follow. Check {URL_VARIABLE}."
        )
    if service.key and (status in (401, 403) or re.search("(?i)api.?key", reason)):
        return InputError(
            f"Open-Meteo refused the key (HTTP {status}: {text}). Check {KEY_VARIABLE}."
        )
    return WindIndexError(
        f"Open-Meteo refused the call (HTTP {status}: {text}). Check {URL_VARIABLE}, if it is "
        "set, and this machine's date."
    )

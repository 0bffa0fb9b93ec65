"""Tries each service that the settings use, with the smallest requests. It stores nothing."""

import re
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from windindex.cds.credentials import HOW_TO_SET_KEY, find_credentials, has_key
from windindex.cds.errors import JobError, LicenceError, OutageError
from windindex.cds.plan import OPEN_METEO
from windindex.cds.request import Area, Request
from windindex.errors import InputError, WindIndexError, without_controls
from windindex.index.schemas import INDEX_TABLES
from windindex.jobs.index.mirror import STATE_FILES
from windindex.store import mirror
from windindex.store.places import Place, PlaceError
from windindex.store.releases import index_releases
from windindex.wind.grid import Point, nearest_node
from windindex.wind.months import describe_hour

SECONDS = 55.0
_DAY = date(2020, 1, 1)
_KEY, _LICENCE, _STORE, _OPEN_METEO, _MIRROR = (
    "CDS key",
    "ERA5 licence",
    "ARCO store",
    "Open-Meteo",
    "Mirror",
)
_TRY_LATER = "Check the network and any proxy, and try again later."


@dataclass(frozen=True)
class ServiceCheck:
    service: str
    is_ok: bool
    finding: str
    """With what to do. It holds no key, address or path."""


def check_services(
    data_dir: Path, point: Point, source: str, address: str | None
) -> list[ServiceCheck]:
    """All at once, so that none waits for another."""
    cell = nearest_node(point)
    trials: dict[str, Callable[[], list[ServiceCheck]]] = {}
    if source != OPEN_METEO or has_key():
        trials[_KEY] = lambda: _try_queue(cell)
    if source == OPEN_METEO:
        trials[_OPEN_METEO] = lambda: _try_open_meteo(cell)
    else:
        trials[_STORE] = lambda: _try_store(cell)
    if address:
        trials[_MIRROR] = lambda: _try_mirror(data_dir, address)
    found: dict[str, list[ServiceCheck]] = {}

    def run(service: str) -> None:
        try:
            found[service] = trials[service]()
        except (OutageError, PlaceError) as error:
            found[service] = [
                ServiceCheck(service, False, f"it does not answer ({error}). {_TRY_LATER}")
            ]
        except WindIndexError as error:
            found[service] = [ServiceCheck(service, False, str(error))]
        except Exception as error:  # Its text is not ours, so it may hold anything.
            found[service] = [
                ServiceCheck(service, False, f"{type(error).__name__}. Please report this.")
            ]

    threads = [threading.Thread(target=run, args=[one], daemon=True) for one in trials]
    deadline = time.monotonic() + SECONDS
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    silence = f"it gave no whole answer in {SECONDS:g} s. {_TRY_LATER}"
    return [
        ServiceCheck(one.service, one.is_ok, _safe_to_paste(one.finding, address))
        for service in trials
        for one in found.get(service, [ServiceCheck(service, False, silence)])
    ]


def _try_queue(cell: int) -> list[ServiceCheck]:
    from windindex.cds.client import CdsClient

    untried = ServiceCheck(_LICENCE, False, "it cannot be tried until the key works.")
    if not has_key():
        advice = 'Or set download.source = "open-meteo", which is free only for non-commercial use.'
        return [ServiceCheck(_KEY, False, f"there is none. {HOW_TO_SET_KEY} {advice}"), untried]
    accepted = ServiceCheck(_KEY, True, "the CDS accepts it.")
    try:
        request = Request(_DAY, _DAY, Area.around(np.array([cell])))
        CdsClient(find_credentials()).try_to_submit(request)
    except LicenceError as error:
        return [accepted, ServiceCheck(_LICENCE, False, str(error))]
    except InputError as error:
        return [ServiceCheck(_KEY, False, str(error)), untried]
    except OutageError as error:
        return [
            ServiceCheck(_KEY, False, f"the CDS does not answer ({error}). {_TRY_LATER}"),
            untried,
        ]
    return [accepted, ServiceCheck(_LICENCE, True, "it is accepted, and the queue takes requests.")]


def _try_store(cell: int) -> list[ServiceCheck]:
    from windindex.cds.arco_store import ArcoStore, UnusableStoreError, store_url

    try:
        credentials = find_credentials()
    except InputError:
        return [ServiceCheck(_STORE, False, "it cannot be tried until the key works.")]
    if (url := store_url(credentials)) is None:
        return [ServiceCheck(_STORE, True, "it is turned off, so the queue serves all months.")]
    try:
        store = ArcoStore(url, credentials)
        store.chunks_for(store.hours[-1:], np.array([cell]))
    except UnusableStoreError as error:
        advice = "Runs use the slow queue meanwhile. Check the key and the licence, or report this."
        return [ServiceCheck(_STORE, False, f"it {error}. {advice}")]
    finding = f"its layout is as expected, and it reaches {describe_hour(store.hours[-1])} UTC."
    return [ServiceCheck(_STORE, True, finding)]


def _try_open_meteo(cell: int) -> list[ServiceCheck]:
    from windindex.cds._open_meteo import Call, QuotaError, Service, fetch_reply, read_reply

    call, service = Call(cell, _DAY, _DAY, has_directions=True), Service.find()
    with tempfile.TemporaryDirectory(prefix="windindex-") as folder:
        path = Path(folder, "reply.csv")
        try:
            path.write_bytes(fetch_reply(service, call))
            if not read_reply(path, call):
                raise JobError("it has no wind")
        except QuotaError as error:
            return [ServiceCheck(_OPEN_METEO, False, f"{error}. Try again when that has passed.")]
        except JobError as error:
            finding = f"its reply cannot be trusted, since {error}. Use the CDS, and report this."
            return [ServiceCheck(_OPEN_METEO, False, finding)]
    use = "with the paid key" if service.key else "for non-commercial use"
    return [ServiceCheck(_OPEN_METEO, True, f"it gives the place, the unit and the hours, {use}.")]


def _try_mirror(data_dir: Path, address: str) -> list[ServiceCheck]:
    def result(is_ok: bool, finding: str) -> list[ServiceCheck]:
        return [ServiceCheck(_MIRROR, is_ok, finding)]

    place, own = Place(address), index_releases(data_dir).latest_if_readable()
    if (stored := place.read(mirror.LATEST)) is None:
        return result(own is None, "it holds no release. The next `windindex run` fills it.")
    latest = mirror.Latest.parse(stored, address)
    for name, entry in (latest.files | latest.top_files).items():
        if mirror.describe_file(place.read(name) or b"") != entry:
            return result(False, f"its {name} is missing or damaged. `windindex run` mends it.")
    for name in STATE_FILES.values():
        if (data := place.read(name)) is not None and not mirror.is_whole(name, data):
            return result(False, f"its {name} is damaged. `windindex run` mends it.")
    if own and own.id == latest.release_id:
        if mirror.is_another_release(place, own, [one.file_name for one in INDEX_TABLES]):
            return result(
                False, f"its release {own.id} is another data folder's. Check publish.to."
            )
    elif own and own.id > latest.release_id:
        return result(False, f"it lacks release {own.id}. `windindex run` uploads it.")
    finding = f"release {latest.release_id} is whole, up to {latest.newest_month}."
    is_ahead = own is None or own.id < latest.release_id
    return result(True, finding + " `windindex restore` takes it into this data folder." * is_ahead)


def _safe_to_paste(text: str, address: str | None) -> str:
    """Keys are gone already. The errors of other libraries quote addresses and paths."""
    if address:
        text = text.replace(address, "[mirror]")
        bucket = address.partition("://")[2].partition("/")[0]
        text = re.sub(rf"(?<!\w){re.escape(bucket)}(?!\w)", "[mirror]", text) if bucket else text
    public = r"https://(cds\.climate\.copernicus\.eu|archive-api\.open-meteo\.com)"
    text = re.sub(rf"(?!{public})\b\w+://[^\s'\")]+|host='[^']*'", "[address]", text)
    text = re.sub(r"(?<![\w~:/\]])/[^\s'\",)]+", "[path]", text)
    return " ".join(without_controls(text).split())

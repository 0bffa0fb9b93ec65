"""The CDS address and token, from the places where cdsapi looks for them."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from windindex._wording import say
from windindex.errors import InputError
from windindex.formats.files import decode, open_input
from windindex.limits import MAX_SETTINGS_BYTES

HOW_TO_SET_KEY = (
    "Put the lines 'url: https://cds.climate.copernicus.eu/api' and 'key: TOKEN' in ~/.cdsapirc, "
    "with the token from your CDS profile, or set CDSAPI_URL and CDSAPI_KEY."
)


class NoKeyError(InputError):
    """There is none at all, as against a wrong one."""


@dataclass(frozen=True)
class Credentials:
    url: str
    token: str = field(repr=False)
    verifies_tls: bool


def find_credentials() -> Credentials:
    """No message may quote a value: a token pasted on the wrong line is still a token."""
    path = Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()
    found = {name: os.environ.get(f"CDSAPI_{name.upper()}", "").strip() for name in ("url", "key")}
    found = {name: value for name, value in found.items() if value}
    if len(found) < 2 and path.exists():
        found = _read(path) | found
    for name in ("key", "url"):
        if not found.get(name):
            raise NoKeyError(
                say(
                    "There is no CDS {name} in {path}. {advice}[ Or give <source=open-meteo>, "
                    "which needs no account, but is free only for non-commercial use.]",
                    name=name,
                    path=path,
                    advice=HOW_TO_SET_KEY,
                )
            )
    url, token = found["url"].rstrip("/"), found["key"]
    if ":" in token or url.endswith("/api/v2"):
        raise InputError(f"The CDS key or url is of the kind retired in 2024. {HOW_TO_SET_KEY}")
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError(f"The CDS key holds a space or a strange character. {HOW_TO_SET_KEY}")
    if not re.fullmatch(r"https?://[!-~]+", url) or token in url.split("/"):
        raise InputError(f"The CDS url is not the address of an API. {HOW_TO_SET_KEY}")
    return Credentials(url, token, found.get("verify") != "0")


def has_key() -> bool:
    """True for a wrong one too, so that its user hears of it."""
    try:
        find_credentials()
    except InputError as error:
        return not isinstance(error, NoKeyError)
    return True


def _read(path: Path) -> dict[str, str]:
    with open_input(path) as file:
        text, _ = decode(file.read(MAX_SETTINGS_BYTES), str(path))
    lines = re.findall(r"(?im)^\s*(url|key|verify)[^\S\n]*[:=](.*?)(?:[^\S\n]#.*)?$", text)
    return {name.lower(): value.strip().strip("'\"“”‘’") for name, value in lines}

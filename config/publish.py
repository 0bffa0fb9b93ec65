"""Where the published files are mirrored for readers."""

import re
from pathlib import Path
from urllib.parse import unquote

from pydantic import ValidationInfo, field_validator

from windindex.api._jobs import Section

# A secret key may hold a slash, so the usual parsers of addresses can miss it.
_SECRET = re.compile(r"://.*(:.*@|\?)|^[^/]*:[^/]*@", re.DOTALL)


class PublishSettings(Section):
    to: str | None = None
    """An absolute folder, or an address such as s3://bucket/folder."""

    @field_validator("to", mode="before")
    @classmethod
    def _check_place(cls, place: object, info: ValidationInfo) -> str | None:
        """No message repeats the value, which may hold a secret."""
        if place is None:
            return None
        if not isinstance(place, str) or not place.strip() or not place.isprintable():
            raise ValueError('must be one folder or address, like "s3://bucket/folder"')
        place = place.strip()
        if _SECRET.search(place):
            raise ValueError(
                "must hold no password, key or query. Give S3's keys in the environment, as "
                "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        scheme, separator, rest = place.partition("://")
        if not separator or scheme.lower() == "file":
            folder = Path(unquote(rest.removeprefix("localhost")) if separator else place)
            # A scheduled run has no working folder of its own.
            return str((info.context or Path.cwd()) / folder.expanduser())
        if scheme.lower() in ("http", "https"):
            raise ValueError("cannot be a web address. Give the folder that the web server serves")
        if not scheme.isalnum() or "::" in rest or not rest.strip("/"):
            raise ValueError('must be one folder or address, like "s3://bucket/folder"')
        return f"{scheme.lower()}://{rest.rstrip('/')}"

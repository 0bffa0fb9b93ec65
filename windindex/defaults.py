"""The defaults that the Python API and the commands' settings share."""

import tomllib
from importlib import resources
from typing import Any


def read_defaults() -> dict[str, Any]:
    """The tables of data/defaults.toml."""
    return tomllib.loads(
        resources.files("windindex").joinpath("data/defaults.toml").read_text("utf-8")
    )

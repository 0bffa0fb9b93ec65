"""Wind energy indices from ERA5."""

from windindex._moved import keep_old_names

__version__ = "0.1.0"

keep_old_names()

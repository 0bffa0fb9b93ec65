"""Typed settings, and their defaults for Denmark."""

from config.loading import load_settings
from config.settings import Settings

__all__ = ["Settings", "load_settings"]

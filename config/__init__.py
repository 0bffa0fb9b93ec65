"""Typed settings, and their defaults for Denmark."""

from config.loading import adoption_notes, load_settings
from config.settings import Settings

__all__ = ["Settings", "adoption_notes", "load_settings"]

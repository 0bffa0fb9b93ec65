"""Settings as TOML, with calibrated figures in place."""

from collections.abc import Mapping

import tomli_w

from config.loading import load_settings
from config.settings import Settings


def calibrated_toml(
    settings: Settings,
    scales: Mapping[tuple[int, str], float],
    seasonal_factors: Mapping[str, list[float]],
) -> str:
    """A whole settings file. Other sections are kept where they differ from the defaults."""
    values, defaults = (
        one.model_dump(mode="json", exclude_none=True) for one in (settings, load_settings())
    )
    for name, factors in seasonal_factors.items():
        values["classes"][name]["seasonal_factors"] = factors
    for region, written in zip(settings.regions, values["regions"], strict=True):
        origins = {name: region.origin_of(name) for name in region.scale}
        for name in region.scale:
            if scale := scales.get((region.id, name)):
                written["scale"][name], origins[name] = scale, "calibrated"
        is_mixed = len(set(origins.values())) > 1
        written["scale_origin"] = origins if is_mixed else origins.popitem()[1]
    always = ("reference", "classes", "regions")
    kept = {key: value for key, value in values.items() if key in always or value != defaults[key]}
    return "# Written by `windindex calibrate-regions`. Review it before use.\n\n" + tomli_w.dumps(
        kept
    )

"""How today's settings differ from a release's, in what they mean for the index."""

import json
from typing import Any

_LONGEST_VALUE_SHOWN = 40


def describe_changes(released_json: str, current_json: str) -> list[str]:
    """A phrase for each difference. Both arguments are as `Settings.index_json` gives them.

    The order of regions and points, and classes that no region uses, make no difference.
    """
    released, current = json.loads(released_json), json.loads(current_json)
    old_regions, new_regions = _regions_by_id(released), _regions_by_id(current)
    changes = []
    for section in ("reference", "gaps"):
        changes += _differences(section, released[section], current[section])
    for name in sorted(_classes_in_use(released) & _classes_in_use(current)):
        changes += _differences(
            f"classes.{name}", released["classes"][name], current["classes"][name]
        )
    # The area is stamped only when it keeps the seasonal factors from some region.
    if not changes and old_regions == new_regions:
        changes += _differences("seasons", released.get("seasons", {}), current.get("seasons", {}))
    for ids, fate in [
        (old_regions.keys() - new_regions.keys(), "left out"),
        (new_regions.keys() - old_regions.keys(), "new"),
    ]:
        if ids:
            listed = ", ".join(map(str, sorted(ids)))
            changes.append(
                f"regions {listed} are {fate}" if len(ids) > 1 else f"region {listed} is {fate}"
            )
    for region_id in sorted(old_regions.keys() & new_regions.keys()):
        found = _differences("", old_regions[region_id], new_regions[region_id])
        changes += [f"in region {region_id}, {one}" for one in found]
    return changes


def _regions_by_id(settings: dict[str, Any]) -> dict[int, dict[str, Any]]:
    regions = {}
    for region in settings["regions"]:
        origin = region["scale_origin"]
        regions[region["id"]] = region | {
            "points": sorted(region["points"]),
            "scale_origin": {
                name: origin.get(name, "user") if isinstance(origin, dict) else origin
                for name in region["scale"]
            },
        }
    return regions


def _classes_in_use(settings: dict[str, Any]) -> set[str]:
    return {name for region in settings["regions"] for name in region["scale"]}


def _differences(name: str, old: object, new: object) -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key in sorted(old.keys() | new.keys())
            for found in _differences(f"{name}.{key}".lstrip("."), old.get(key), new.get(key))
        ]
    if old == new:
        return []
    was, now = ("not set" if value is None else repr(value) for value in (old, new))
    if max(len(was), len(now)) > _LONGEST_VALUE_SHOWN:
        return [f"{name} has changed"]
    return [f"{name} was {was} and is {now}"]

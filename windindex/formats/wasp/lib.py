"""WAsP's generalised wind climate: as text (.lib) or as XML (.gwc)."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from windindex.arrays import Floats
from windindex.errors import InputError
from windindex.formats.files import decode, read_input, read_start
from windindex.formats.wasp.tab import is_tab, number_rows
from windindex.limits import MAX_SETTINGS_BYTES, require_at_most
from windindex.resource.generalised import GeneralisedClimate
from windindex.wind.profiles import SEA_ROUGHNESS_M


def is_lib(path: Path) -> bool:
    """Its second line counts the roughnesses, heights and sectors."""
    start = read_start(path)
    counts = re.match(
        rb"[^\r\n]*[\r\n]\s*(\d+)[ \t]+(\d+)[ \t]+\d+\s*[\r\n]", start.replace(b"\0", b"")
    )
    return path.suffix.lower() in (".lib", ".gwc") or bool(counts and not is_tab(start))


def read_lib(path: Path) -> GeneralisedClimate:
    """For each roughness it has the sectors' frequencies, and then A and k for each height."""
    data = read_input(path)
    values = np.concatenate([[], *(row for _, row in number_rows(data, str(path)))])
    sizes = values[:3].clip(0, 1000).astype(int)
    roughness_count, height_count, sector_count = sizes if len(sizes) == 3 else (0, 0, 0)
    start = 3 + roughness_count + height_count
    expected = start + roughness_count * (1 + 2 * height_count) * sector_count
    if len(values) != expected or roughness_count < 2 or not height_count * sector_count:
        raise InputError(
            f"{path}: has {len(values)} figures, where its second line promises {expected}. It may "
            "be cut short, or no .lib file. Get it again."
        )
    roughness_m = values[3 : 3 + roughness_count]
    height_m = values[3 + roughness_count : start]
    blocks = values[start:].reshape(roughness_count, -1, sector_count)
    place = re.search(r"<coordinates>\s*(-?\d+\.?\d*),\s*(-?\d+\.?\d*)", decode(data, str(path))[0])
    position = (float(place[2]), float(place[1])) if place else None
    return _checked(
        path, roughness_m, height_m, blocks[:, 0], blocks[:, 1::2], blocks[:, 2::2], position
    )


def read_gwc(path: Path) -> GeneralisedClimate:
    """It has a wind rose for each roughness and height, with the first sector centred on north."""
    data = read_input(path)
    require_at_most(len(data), MAX_SETTINGS_BYTES, "bytes", path)
    try:
        root = ElementTree.fromstring(data)
        roses = {
            (float(rose.attrib["RoughnessLength"]), float(rose.attrib["ReferenceHeight"])): [
                [float(one.attrib[name]) for name in ("SectorFrequency", "WeibullA", "WeibullK")]
                for one in sorted(
                    rose.iter("WeibullWind"), key=lambda one: int(one.attrib["Index"])
                )
            ]
            for rose in root.iter("WindAtlasWeibullWindRose")
        }
        roughness_m, height_m = map(np.unique, zip(*roses, strict=True))
        table = np.array([[roses[z0, height] for height in height_m] for z0 in roughness_m])
        frequency, scale_ms, shape = np.moveaxis(table, -1, 0)
        if len(roughness_m) < 2 or float(root.get("SectorOneCentreAngle", 0)):
            raise ValueError("it needs two roughnesses, and a first sector centred on north")
        places = [
            one.attrib for one in root.iter() if {"Latitude", "Longitude"} <= one.attrib.keys()
        ]
        position = (float(places[0]["Latitude"]), float(places[0]["Longitude"])) if places else None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(
            f"{path}: is no whole generalised wind climate ({error}). Export it again from WAsP."
        ) from None
    return _checked(path, roughness_m, height_m, frequency[:, 0], scale_ms, shape, position)


def encode_lib(climate: GeneralisedClimate, title: str) -> bytes:
    title = " ".join(title.replace("<", " ").split())
    if climate.position:
        title += "<coordinates>{1:.5f},{0:.5f},0.0</coordinates>".format(*climate.position)
    roughness_m = np.where(climate.roughness_m > SEA_ROUGHNESS_M, climate.roughness_m, 0)
    rows = [roughness_m, climate.height_m]
    for frequency, scales_ms, shapes in zip(
        climate.frequency, climate.scale_ms, climate.shape, strict=True
    ):
        rows += [
            100 * frequency,
            *np.stack([scales_ms, shapes], axis=1).reshape(-1, len(frequency)),
        ]
    lines = ["".join(f"{value:9.3f}" for value in row) for row in rows]
    return "\r\n".join([title, " ".join(map(str, climate.scale_ms.shape)), *lines, ""]).encode()


def _checked(
    path: Path,
    roughness_m: Floats,
    height_m: Floats,
    frequency: Floats,
    scale_ms: Floats,
    shape: Floats,
    position: tuple[float, float] | None,
) -> GeneralisedClimate:
    roughness_m = np.maximum(roughness_m, SEA_ROUGHNESS_M)
    is_ordered = all((np.diff(axis, prepend=0) > 0).all() for axis in (roughness_m, height_m))
    is_weibull = ((scale_ms >= 0) & (scale_ms < 50) & (shape > 0.5) & (shape < 20)).all()
    if not (is_ordered and is_weibull and (frequency >= 0).all() and frequency.sum(axis=1).all()):
        raise InputError(
            f"{path}: its roughnesses and heights must rise, with sound A and k. Get it again."
        )
    if position and not (any(position) and abs(position[0]) <= 90 and abs(position[1]) <= 360):
        position = None
    shares = frequency / frequency.sum(axis=1, keepdims=True)
    return GeneralisedClimate(roughness_m, height_m, shares, scale_ms, shape, position)

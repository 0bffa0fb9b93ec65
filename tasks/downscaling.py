"""The steps from a station's file to its published factors to the open sea."""

from pathlib import Path

from config import DownscalingStation, WindFile
from config.loading import load_file
from config.stations import DownscalingSettings, SiteSettings, describe_site
from tasks.engine import task
from windindex.api import _wind
from windindex.downscaling.analysis import Climate, Downscaling
from windindex.jobs import downscaling
from windindex.store.subjects import Published


@task
def read_climate(data_dir: Path, wind: WindFile, main: WindFile | None = None) -> Climate | None:
    return _wind.read_climate(wind, main, _wind.wind_reader(data_dir))


@task
def fit_factors(
    station: DownscalingStation,
    climate: Climate | None,
    reference: Climate | None,
    settings: DownscalingSettings,
) -> Downscaling:
    site = describe_site(load_file(station.site, SiteSettings)) if station.site else None
    preset = settings.preset(station.preset) if station.preset else None
    return _wind.station_factors(station, climate, reference, site, preset)


@task
def publish_factors(
    data_dir: Path, station: DownscalingStation, climate: Climate | None, result: Downscaling
) -> Published:
    reference_file = station.reference.file if station.reference else None
    inputs = [station.file, reference_file, station.site, station.weibull_table]
    used = station.model_dump_json(exclude_defaults=True)
    return downscaling.publish_factors(data_dir, station.label, climate, result, used, inputs)

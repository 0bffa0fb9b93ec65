"""The steps from a station's file to its published factors to the open sea."""

from pathlib import Path

from config.loading import load_file
from config.stations import DownscalingSettings, DownscalingStation, SiteSettings, WindFile
from tasks.engine import task
from windindex.downscaling import analysis
from windindex.downscaling.analysis import Climate, Downscaling, Site
from windindex.errors import InputError
from windindex.formats.stations.weibull_table import read_weibull_table
from windindex.jobs import downscaling, surroundings
from windindex.notes import Note
from windindex.store.subjects import Published


@task
def read_climate(data_dir: Path, wind: WindFile, main: WindFile | None = None) -> Climate | None:
    return downscaling.read_climate(data_dir, wind.source(), main.source() if main else None)


@task
def fit_factors(
    station: DownscalingStation,
    climate: Climate | None,
    reference: Climate | None,
    settings: DownscalingSettings,
) -> Downscaling:
    if station.weibull_table:
        result = analysis.from_fits(read_weibull_table(station.weibull_table), station.groups)
    elif station.preset:
        result = analysis.from_preset(settings.preset(station.preset))
    elif climate and station.site:
        site, notes = _describe_site(load_file(station.site, SiteSettings))
        result = analysis.from_site(climate, site, station.groups)
        result.notes += notes
    elif climate and reference:
        result = analysis.against_reference(climate, reference, station.groups)
    else:
        raise InputError("Give the station's file, and the reference's.")
    return analysis.with_input_notes(result, climate, reference)


def _describe_site(given: SiteSettings) -> tuple[Site, list[Note]]:
    site, of_maps, of_obstacles = given.site(), list[Note](), list[Note]()
    if given.longitude_deg is not None and (given.elevation or given.roughness):
        maps = surroundings.SiteMaps(
            given.longitude_deg, given.elevation, given.roughness, given.input_crs, given.land_cover
        )
        site, of_maps = surroundings.with_maps(site, maps)
    if given.obstacles:
        site, of_obstacles = surroundings.with_obstacles(site, given.obstacles)
    return site, of_maps + of_obstacles


@task
def publish_factors(
    data_dir: Path, station: DownscalingStation, climate: Climate | None, result: Downscaling
) -> Published:
    reference_file = station.reference.file if station.reference else None
    inputs = [station.file, reference_file, station.site, station.weibull_table]
    used = station.model_dump_json(exclude_defaults=True)
    return downscaling.publish_factors(data_dir, station.label, climate, result, used, inputs)

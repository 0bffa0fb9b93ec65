"""Keeps the old names of moved modules importable, with a DeprecationWarning."""

import importlib
import importlib.abc
import sys
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module, and the modules that now hold its contents. A leading dot stands for windindex.
MOVED = {
    ".boundary_layer": ".wind.profiles",
    ".calibration.correction": ".production.correction .production.outlook",
    ".calibration.cumulative": ".production.screening",
    ".calibration.downtime": ".production.screening",
    ".coast": ".report.coast",
    ".display": ".report.display",
    ".downscaling.histogram": ".wind.histogram",
    ".durations.threshold": ".durations.episodes",
    ".formats.clutter": ".formats.tables.clutter",
    ".formats.columns": ".formats.tables.columns",
    ".formats.dates": ".formats.tables.dates",
    ".formats.hourly_production": ".formats.production.hourly",
    ".formats.index_file": ".formats.production.index_file",
    ".formats.masts": ".formats.stations.masts",
    ".formats.mesoscale_runs": ".formats.gis.mesoscale_runs",
    ".formats.month_labels": ".formats.tables.months",
    ".formats.monthly_production": ".formats.production.monthly",
    ".formats.numbers": ".formats.tables.numbers",
    ".formats.power_curves": ".formats.production.power_curves",
    ".formats.production_columns": ".formats.production.columns",
    ".formats.register": ".formats.production.register",
    ".formats.spreadsheets": ".formats.tables.export",
    ".formats.table": ".formats.tables.table",
    ".formats.temperature": ".formats.stations.temperature",
    ".formats.text": ".formats.files",
    ".formats.timestamps": ".formats.tables.times",
    ".formats.unpacking": ".formats.files",
    ".formats.utc": ".formats.tables.times",
    ".formats.wasp_lib": ".formats.wasp.lib",
    ".formats.wasp_tab": ".formats.wasp.tab",
    ".formats.weibull_table": ".formats.stations.weibull_table",
    ".formats.workbook": ".formats.tables.workbook",
    ".grid": ".wind.grid",
    ".hourly_wind": ".wind.hourly",
    ".index.cell_month": ".index.energy",
    ".index.gaps": ".index.energy",
    ".index.month_table": ".report.display",
    ".index.streaming": ".index.cells",
    ".months": ".wind.months",
    ".plots": ".report.plots.canvas",
    ".plots.calibration": (
        ".report.plots.calibration .report.plots.turbines .report.plots.production"
    ),
    ".plots.maps": ".report.plots.resource",
    ".plots.stations": ".report.plots.downscaling .report.plots.durations",
    ".profile": ".wind.profiles",
    ".report.coverage": ".report.summary",
    ".store.calibration_tables": ".calibration.schemas .turbines.schemas .production.schemas",
    ".store.cds_jobs": ".cds.queue",
    ".store.cell_series": ".jobs.wind",
    ".store.dictionary": ".report.dictionary",
    ".store.grid_index": ".jobs.index.grid",
    ".store.index_release": ".jobs.index.release .store.releases",
    ".store.index_tables": ".index.schemas",
    ".store.map_tables": ".resource.schemas .index.schemas",
    ".store.point_months": ".jobs.index.points",
    ".store.scale_trials": ".jobs.calibration.regions",
    ".store.station_tables": ".durations.schemas .downscaling.schemas",
    ".synthetic": ".wind.synthetic",
    ".turbines.tables": ".turbines.fitting",
    ".units": ".wind.units",
    ".weibull": ".wind.weibull",
    ".wind_series": ".wind.series",
    "config.suggestions": "config.fields",
    "config.writing": "config.loading",
    "tasks.batches": ".jobs.batches",
    "tasks.correction": ".jobs.production",
    "tasks.demo": ".jobs.ingest",
    "tasks.grid_index": ".jobs.index.grid",
    "tasks.ingest": ".jobs.ingest",
    "tasks.map_exports": ".jobs.resource.exports",
    "tasks.map_layers": ".jobs.resource.layers",
    "tasks.map_sources": ".jobs.resource.sources",
    "tasks.map_sources.common": ".jobs.resource.sources",
    "tasks.map_sources.era5": ".jobs.resource.sources",
    "tasks.map_sources.generalised": ".jobs.resource.terrain",
    "tasks.map_sources.runs": ".jobs.resource.sources",
    "tasks.map_tiles": ".jobs.resource.tiles",
    "tasks.map_verification": ".jobs.resource.verification",
    "tasks.mesoscale": ".jobs.resource.mesoscale",
    "tasks.notify": "tasks.engine.notify",
    "tasks.parallel": ".jobs.batches",
    "tasks.presenting": ".jobs.report",
    "tasks.reference_index": ".jobs.calibration.reference_index",
    "tasks.regions": ".jobs.calibration.regions",
    "tasks.serve": "deployments.serve",
    "tasks.status": ".jobs.index.status",
    "tasks.turbine_staging": ".jobs.turbines.staging",
    "tasks.wind_files": ".jobs.wind",
}
# Functions and classes that have another name in their new module.
RENAMED = {"Overrule": "MonthOverrides"}


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_moved = name.removeprefix("windindex") in MOVED
        return ModuleSpec(name, self, is_package=True) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        new_names = MOVED[module.__name__.removeprefix("windindex")].split()
        homes = [importlib.import_module(name, "windindex") for name in new_names]
        for home in reversed(homes):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})
        for old, new in RENAMED.items():
            if hasattr(module, new):
                vars(module).setdefault(old, getattr(module, new))
        places = " and ".join(home.__name__ for home in homes)
        warnings.warn(f"{module.__name__} has moved to {places}", DeprecationWarning, stacklevel=2)


def keep_old_names() -> None:
    # First in line, so that the files which an upgrade leaves behind are never found.
    sys.meta_path.insert(0, _Finder())

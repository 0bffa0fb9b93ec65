"""The steps of the list of mesoscale runs. Unlike a map, they work without the `gis` extra."""

from tasks.engine import task
from windindex.jobs.resource import mesoscale

months_to_weigh = task(mesoscale.months_to_weigh)
download_geopotential = task(mesoscale.download_geopotential)
weigh_cases = task(mesoscale.weigh_cases)
write_cases = task(mesoscale.write_cases)

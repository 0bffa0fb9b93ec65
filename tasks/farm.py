"""The steps of a farm's yield."""

from tasks.engine import task
from windindex.api import _farm_yield
from windindex.api._farm import layout, result, wind
from windindex.jobs import _farm

require_wakes = task(_farm_yield.require_wakes)
read_layout = task(layout.read_layout)
read_metered_mwh = task(result.read_metered_mwh)
read_farm_wind = task(wind.read_farm_wind)
compute_yield = task(result.compute_yield)
publish_farm = task(_farm.publish_farm)

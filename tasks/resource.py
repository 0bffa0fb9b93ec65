"""The steps of a resource map."""

from tasks.engine import task
from windindex.api._resource import exports, plan, tiles, verification
from windindex.jobs.resource import _release

check_map = task(plan.check_map)
map_recipe = task(_release.map_recipe)
read_observations = task(verification.read_observations)
plan_map = task(plan.plan_map)
compute_map = task(tiles.compute_map)
summarise_fields = task(exports.summarise_fields)
verify_map = task(verification.verify_map)
publish_map = task(_release.publish_map)

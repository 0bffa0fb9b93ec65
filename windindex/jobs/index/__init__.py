"""From ERA5 to a published index."""

"""ERA5 wind as the Copernicus Climate Data Store delivers it, and as people keep it."""

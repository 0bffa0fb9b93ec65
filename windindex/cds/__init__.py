"""Downloads of ERA5: the Copernicus Climate Data Store (CDS), its ARCO store, and Open-Meteo."""

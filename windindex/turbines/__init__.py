"""A turbine's hourly production, modelled from a wind series."""

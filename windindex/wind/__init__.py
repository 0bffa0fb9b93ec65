"""What all subjects share: series, units, profiles, Weibull fits, the grid and months."""

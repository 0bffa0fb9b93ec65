"""The index against real production, after EMD, "DK-Vindindeks 2020"."""

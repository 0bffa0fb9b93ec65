"""Factors from a station to the open sea, after Laursen, DMI Technical Report 03-17."""

"""A wind farm's yield, with its wakes."""

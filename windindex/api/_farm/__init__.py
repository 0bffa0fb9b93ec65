"""A farm's yield, from its files. Its work needs the `wakes` extra."""

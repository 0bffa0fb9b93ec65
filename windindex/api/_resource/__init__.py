"""A wind resource map, from its input files to its values and its output files."""

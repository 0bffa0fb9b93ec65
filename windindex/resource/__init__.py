"""Wind resource maps: the arithmetic on arrays of cells."""

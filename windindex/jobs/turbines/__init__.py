"""From a fleet's files to its published fits."""

"""From a wind climate and terrain to the files of a resource map."""

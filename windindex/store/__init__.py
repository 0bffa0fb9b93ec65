"""Everything under the data folder. See docs/storage.md."""

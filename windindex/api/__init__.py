"""The public functions. Import them from `windindex` itself."""

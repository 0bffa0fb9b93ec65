"""The library under the pipeline: science, file formats and the store. It holds no Prefect."""

__version__ = "0.1.0"

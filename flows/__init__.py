"""One Prefect flow a file, and the command line."""

import windindex  # noqa: F401  (keeps released names importable)

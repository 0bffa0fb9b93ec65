"""One Prefect flow a file, and the command line."""

import tasks  # noqa: F401  (turns Prefect's telemetry off before a flow imports it)

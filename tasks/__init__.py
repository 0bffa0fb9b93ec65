"""Prefect tasks: the steps that fetch, read, store or publish.

Prefect reads its settings when it is imported, so its telemetry is turned off here, before any of
our modules can import it. A variable that the user has set stays as it is.
"""

import os

import windindex  # noqa: F401  (keeps the old names of moved modules importable)

for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # A temporary server with a new database can take longer than Prefect's 20 s to start.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
    "PREFECT_LOGGING_EXTRA_LOGGERS": "windindex,tasks,flows",
}.items():
    os.environ.setdefault(_name, _value)

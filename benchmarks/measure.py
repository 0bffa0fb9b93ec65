"""Wall time and peak memory of a command in a process of its own."""

import subprocess
import sys
import time

# Linux starts a child's peak memory at its parent's, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(*python_arguments: object) -> tuple[float, float]:
    """Seconds and megabytes."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, python_arguments)]
    start = time.perf_counter()
    peak = int(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure_windindex(*arguments: object) -> tuple[float, float]:
    return measure("-m", "flows.cli", *arguments)

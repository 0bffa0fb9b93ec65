"""Timing a function beside a peer's, and a command in a process of its own."""

import subprocess
import sys
import time
import timeit
from collections.abc import Callable

import numpy as np

# Linux starts a child's peak memory at its parent's, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def compare(label: str, ours: Callable[[], np.ndarray], peer: Callable[[], np.ndarray]) -> None:
    """Best of 7, taken in turns."""
    difference = np.abs(ours() / peer() - 1).max()
    rounds = [[timeit.timeit(job, number=1) for job in (ours, peer)] for _ in range(7)]
    ours_ms, peer_ms = 1000 * np.min(rounds, axis=0)
    print(
        f"  {label:24}windindex {ours_ms:.1f} ms, peer {peer_ms:.1f} ms, "
        f"{peer_ms / ours_ms:.1f} ×, "
        f"largest relative difference {difference:.1e}"
    )


def measure(*python_arguments: object) -> tuple[float, float]:
    """Seconds and megabytes."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, python_arguments)]
    start = time.perf_counter()
    peak = int(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure_windindex(*arguments: object) -> tuple[float, float]:
    return measure("-m", "flows.cli", *arguments)

"""Timing a function beside a peer's, and a command in a process of its own."""

import contextlib
import select
import subprocess
import sys
import time
import timeit
from collections.abc import Callable

import numpy as np
import psutil

# Linux starts a child's peak memory at its parent's, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_SAMPLE_SECONDS = 0.1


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


def measure(*python_arguments: object, together: bool = False) -> tuple[float, float]:
    """Seconds, and peak megabytes of the largest process or of all its processes `together`."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, python_arguments)]
    start = time.perf_counter()
    sum_mb = 0.0
    with psutil.Popen(command, stdout=subprocess.PIPE) as launcher:
        # The launcher prints as soon as the command ends.
        while not select.select([launcher.stdout], [], [], _SAMPLE_SECONDS)[0]:
            if together:
                sum_mb = max(sum_mb, _memory_of_children_mb(launcher))
        seconds = time.perf_counter() - start
        peak = launcher.stdout.read()
    if launcher.returncode:
        raise subprocess.CalledProcessError(launcher.returncode, command)
    return seconds, max(sum_mb, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6)


def _memory_of_children_mb(parent: psutil.Process) -> float:
    size_bytes = 0
    with contextlib.suppress(psutil.NoSuchProcess):
        for child in parent.children(recursive=True):
            size_bytes += child.memory_info().rss
    return size_bytes / 1e6


def measure_windindex(*arguments: object, together: bool = False) -> tuple[float, float]:
    return measure("-m", "flows.cli", *arguments, together=together)

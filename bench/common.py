"""What the benchmark and the trial of the limits share: running a command and measuring it."""

import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Cost:
    code: int
    wall: float
    cpu: float
    megabytes: float


def binary(given):
    """The given binary, or else a fresh release build."""
    if given:
        return str(Path(given).resolve())
    target = ROOT / "target"
    subprocess.run(["cargo", "build", "--release", "--target-dir", target], cwd=ROOT, check=True)
    return str(target / "release/aodv-conform")


def measure(command, output=subprocess.DEVNULL, folder=None, limits=None, seconds=0):
    """Runs a command, under `limits` for setrlimit, and for at most `seconds` if those are given."""

    def restrict():
        for kind, value in (limits or {}).items():
            resource.setrlimit(kind, (value, value))
        signal.alarm(seconds)

    start = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output, preexec_fn=restrict
    )
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(process.returncode, wall, usage.ru_utime + usage.ru_stime, peak / 1e6)


def apart(function, *arguments):
    """Calls a function in a process of its own.

    A command's peak memory is never reported as less than that of the script that started it, so
    the script itself has to stay small.
    """
    child = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    child.start()
    child.join()
    if child.exitcode != 0:
        sys.exit(f"{function.__name__} failed")

#!/usr/bin/env python3
"""Takes the binary past each of its limits, under a cap on memory, time and open files."""

import argparse
import re
import resource
import signal
import sys
import tempfile
from pathlib import Path

from common import apart, binary, measure
from trials import TRIALS

# A report may be huge. What a trial looks for is at its start or its end.
READ = 1 << 16


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("pattern", nargs="?", default="", help="run only the trials whose name matches this")
    option("--binary", help="the binary to try, instead of a fresh release build")
    option("--megabytes", type=int, default=1024, help="cap on address space (%(default)s)")
    option("--seconds", type=int, default=60, help="cap on CPU time; on wall time it is ten times that (%(default)s)")
    option("--keep", type=Path, help="keep the inputs and outputs in this folder, and use those already there")
    options = parser.parse_args()
    tool = binary(options.binary)
    trials = [trial for trial in TRIALS if re.search(options.pattern, trial.name)]
    if not trials:
        sys.exit(f"no trial matches {options.pattern!r}")

    print(f"{'trial':32}{'command':46}{'exit':>4}{'CPU s':>8}{'peak MB':>9}")
    failures = 0
    for trial in trials:
        with tempfile.TemporaryDirectory() as scratch:
            folder = options.keep / re.sub(r"\W+", "-", trial.name) if options.keep else Path(scratch)
            if not (folder / "in").exists():
                apart(write, trial.make, folder / "in")
            failures += sum(not passes(tool, trial, command, folder, options) for command in trial.commands)
    sys.exit(f"{failures} failed" if failures else 0)


def write(make, path):
    made = make()
    files = {path / name: pieces for name, pieces in made.items()} if isinstance(made, dict) else {path: made}
    for path, pieces in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "wb") as out:
            out.writelines(pieces)


def passes(tool, trial, command, folder, options):
    limits = {
        resource.RLIMIT_AS: options.megabytes << 20,
        resource.RLIMIT_CPU: options.seconds,
        resource.RLIMIT_NOFILE: 256,
        resource.RLIMIT_CORE: 0,
    }
    (folder / "out").unlink(missing_ok=True)
    with open(folder / "printed", "w+b") as printed:
        cost = measure([tool, *command.split()], printed, folder, limits, 10 * options.seconds)
        size = printed.seek(0, 2)
        printed.seek(0)
        text = printed.read(READ)
        printed.seek(max(len(text), size - READ))
        text = (text + printed.read()).decode(errors="replace")

    if cost.code < 0:
        fault = f"ended by {signal.Signals(-cost.code).name}"
    elif cost.code not in trial.codes:
        fault = "wrong exit code"
    else:
        fault = "" if re.search(trial.says, text) else f"does not say {trial.says!r}"
    print(f"{trial.name:32}{command:46}{cost.code:4}{cost.cpu:8.2f}{cost.megabytes:9.0f}  {fault}".rstrip(), flush=True)
    if fault:
        print("".join(f"    {line[:200]}\n" for line in text.splitlines()[-3:]), end="")
    return not fault


if __name__ == "__main__":
    main()

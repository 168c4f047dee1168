#!/usr/bin/env python3
"""Times the full check beside tcpdump, tshark and awk, and prints the ratios."""

import argparse
import gzip
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import repeat
from common import Cost, apart, binary, measure

TSHARK_FIELDS = ["ip.src", "aodv.type", "aodv.hopcount", "aodv.dest_ip", "aodv.dest_seqno", "aodv.orig_ip"]
COUNT_LINES = '{ count[$1 " " $7]++ } END { for (key in count) print key, count[key] }'


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    option = parser.add_argument
    option("--binary", help="the binary to time, instead of a fresh release build")
    option("--capture", help="an uncompressed capture to use, instead of a repeated run")
    option("--interpretation", default="aodv-uu", help="what the capture follows (%(default)s)")
    option("--run", help="a folder with each node's uncompressed 802.11 capture, instead of a recorded run")
    option("--run-interpretation", default="ns3", help="what those nodes follow (%(default)s)")
    option("--trace", help="an uncompressed ns-2 trace to use, instead of a repeated run")
    option("--frames", type=int, default=2_000_000, help="size of the capture that is made (%(default)s)")
    option("--megabytes", type=float, default=100, help="size of the trace that is made (%(default)s)")
    option("--slice", type=int, default=50_000, help="how many frames tshark gets (%(default)s)")
    option("--runs", type=int, default=5, help="timed runs of each command (%(default)s)")
    options = parser.parse_args()
    if not shutil.which("tcpdump"):
        sys.exit("the benchmark needs tcpdump")
    tool = binary(options.binary)
    with tempfile.TemporaryDirectory() as folder:
        time_capture(tool, options, Path(folder))
        time_nodes(tool, options, Path(folder))
        time_trace(tool, options, Path(folder))


def time_capture(tool, options, folder):
    whole = options.capture or folder / "air.pcap"
    if not options.capture:
        apart(repeat.capture, whole, options.frames)
    check = lambda path: [tool, "check", path, "--interpretation", options.interpretation]
    frames = describe(check(whole), whole, "frames")

    tenth = first_frames(whole, max(1, frames // 10), folder / "tenth.pcap")
    full, part, tcpdump = side_by_side(
        options.runs,
        {
            "check": check(whole),
            "check, first tenth": check(tenth),
            "tcpdump, filter only": ["tcpdump", "-r", whole, "-w", "-", "udp port 654"],
        },
    )
    ratio("check / tcpdump", full, tcpdump)
    ratio("whole / tenth", full, part)

    if not shutil.which("tshark"):
        return print("tshark is not installed, and is left out\n")
    count = min(options.slice, frames)
    print(f"Its first {count:,} frames")
    start = first_frames(whole, count, folder / "slice.pcap")
    fields = [word for field in TSHARK_FIELDS for word in ("-e", field)]
    tshark = ["tshark", "-n", "-r", start, "-Y", "aodv", "-T", "fields", *fields]
    ratio("check / tshark", *side_by_side(options.runs, {"check": check(start), "tshark, fields": tshark}))


def time_nodes(tool, options, folder):
    run = Path(options.run or folder / "mobile-15-nodes")
    if not options.run:
        run.mkdir()
        for packed in (Path(__file__).parent.parent / "traces/ns3" / run.name).glob("*.pcap.gz"):
            (run / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    check = [tool, "check", run, "--interpretation", options.run_interpretation]
    describe(check, run, "frames")
    each = 'for file; do tcpdump -r "$file" -w - udp port 654 || exit; done'
    tcpdump = ["sh", "-c", each, "sh", *sorted(run.glob("*.pcap"))]
    ratio("check / tcpdump", *side_by_side(options.runs, {"check": check, "tcpdump, each file": tcpdump}))


def time_trace(tool, options, folder):
    trace = options.trace or folder / "run.tr"
    if not options.trace:
        apart(repeat.trace, trace, options.megabytes * 1e6)
    check = [tool, "check", trace, "--interpretation", "ns2"]
    describe(check, trace, "lines")
    awk = Path(shutil.which("awk")).resolve().name
    commands = {"check": check, f"{awk}, counts only": ["awk", COUNT_LINES, trace]}
    ratio("check / awk", *side_by_side(options.runs, commands))


def describe(check, path, unit):
    """Prints what the check makes of a file or folder, which also warms the cache. Returns its frames."""
    with tempfile.TemporaryFile() as report:
        if subprocess.run([*check, "--format", "json"], stdout=report).returncode not in (0, 1):
            sys.exit(f"{path} cannot be checked")
        report.seek(0)
        # Only the kind of each finding is kept, so that this script stays small.
        report = json.load(report, object_hook=lambda item: item["kind"] if "rule" in item and "kind" in item else item)
    frames, kinds = sum(file["frames"] for file in report["files"]), report["findings"]
    size = sum(os.path.getsize(file["path"]) for file in report["files"])
    found = ", ".join(f"{kinds.count(kind):,} {kind}s" for kind in ("divergence", "hazard", "notice"))
    print(f"{Path(path).name}: {frames:,} {unit}, {size / 1e6:.1f} MB; {found}")
    return frames


def first_frames(capture, count, path):
    with open(path, "wb") as out:
        command = ["tcpdump", "-r", capture, "-c", str(count), "-w", "-"]
        tcpdump = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, text=True)
    if tcpdump.returncode != 0:
        sys.exit(f"{capture} has to be an uncompressed capture. {tcpdump.stderr.strip()}")
    return path


def side_by_side(runs, commands):
    """Runs the commands in turn, so that a busy moment slows them alike. Returns their medians."""
    rounds = [[measure(command) for command in commands.values()] for _ in range(runs)]
    print(f"  {'':24}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}   range of wall s")
    medians = []
    for name, costs in zip(commands, zip(*rounds)):
        # Exit code 1 of a check is a finding.
        if any(cost.code not in ((0, 1) if name.startswith("check") else (0,)) for cost in costs):
            sys.exit(f"this failed: {' '.join(map(str, commands[name]))}")
        walls = [cost.wall for cost in costs]
        wall, cpu = statistics.median(walls), statistics.median(cost.cpu for cost in costs)
        peak = max(cost.megabytes for cost in costs)
        print(f"  {name:24}{wall:8.3f}{cpu:8.3f}{peak:9.0f}   {min(walls):.3f} to {max(walls):.3f}")
        medians.append(Cost(0, wall, cpu, peak))
    return medians


def ratio(name, ours, theirs):
    print(f"  {name:24}{ours.wall / theirs.wall:8.2f}{ours.cpu / theirs.cpu:8.2f}\n", flush=True)


if __name__ == "__main__":
    main()

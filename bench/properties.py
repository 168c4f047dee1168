#!/usr/bin/env python3
"""Prints which of the report's improvements keep which of its properties, as a Markdown table.

Usage: bench/properties.py [BINARY]
"""

import subprocess
import sys

# A property, and the most packets and link changes in a run of three nodes.
SEARCHES = [
    ("route-discovery", 2, 0),
    ("route-discovery", 2, 1),
    ("reply-issued", 2, 1),
    ("packet-delivery-1", 2, 1),
    ("packet-delivery-2", 2, 1),
    ("packet-delivery", 2, 1),
    ("packet-delivery", 1, 2),
]
CHANGES = [
    "default",
    "skip-rreq-id",
    "forward-rrep",
    "2e",
    "broadcast-rerr",
    "forward-rreq",
    "10-above-asked",
    "forward-rrep,broadcast-rerr",
]


def verdict(binary, change, name, packets, link_changes):
    command = [binary, "explore", "--interpretation", f"{change},untimed", "--property", name]
    command += ["--packets", str(packets), "--link-changes", str(link_changes)]
    code = subprocess.run(command, stdout=subprocess.DEVNULL).returncode
    if code not in (0, 1):
        sys.exit(f"{' '.join(command)} did not finish")
    return "fails" if code else "holds"


def row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    binary = sys.argv[1] if len(sys.argv) > 1 else "target/release/aodv-conform"
    row(["Model"] + [f"`{name}` ({packets}, {changes})" for name, packets, changes in SEARCHES])
    row(["---"] * (len(SEARCHES) + 1))
    for change in CHANGES:
        row([f"`{change}`"] + [verdict(binary, change, *search) for search in SEARCHES])


if __name__ == "__main__":
    main()

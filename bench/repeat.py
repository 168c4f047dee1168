"""Makes long inputs by repeating a recorded run, each time after the last has ended."""

import gzip
import itertools
import re
import struct

from common import ROOT

CAPTURE = ROOT / "traces/aodv-uu/mobile-20/air.pcap.gz"
TRACE = ROOT / "traces/ns2/mobile-16-cbr/trace.tr.gz"
# Long enough for every route to be deleted, so that the nodes can start again.
PAUSE = 60


def capture(path, frames):
    """Writes a monitor's capture of AODV-UU with this many frames."""
    recorded = gzip.decompress(CAPTURE.read_bytes())
    records, at = [], 24
    while at < len(recorded):
        second, _, length = struct.unpack_from("<III", recorded, at)
        records.append((second, recorded[at + 4 : at + 16 + length]))
        at += 16 + length
    period = records[-1][0] - records[0][0] + PAUSE
    repeated = (
        struct.pack("<I", second + shift) + rest
        for shift in itertools.count(0, period)
        for second, rest in records
    )
    with open(path, "wb") as out:
        out.write(recorded[:24])
        out.writelines(itertools.islice(repeated, frames))


def trace(path, size):
    """Writes an ns-2 trace of at least this many bytes.

    ns-2's nodes neither restart nor forget a number, so each repetition has nodes of its own.
    """
    lines = gzip.decompress(TRACE.read_bytes()).decode().splitlines()
    lines = [line.split(" ", 2) for line in lines if line[0] in "srfD"]
    nodes = 1 + max(int(rest.split("_")[1]) for _, _, rest in lines)
    period = int(float(lines[-1][1])) + PAUSE
    templates = [(event, *time.split("."), with_node_fields(event, rest)) for event, time, rest in lines]
    with open(path, "w") as out:
        for turn in itertools.count():
            numbers = range(turn * nodes, (turn + 1) * nodes)
            for event, second, fraction, rest in templates:
                out.write(f"{event} {int(second) + turn * period}.{fraction} {rest.format(*numbers)}\n")
            if out.tell() >= size:
                return


def with_node_fields(event, line):
    """A line of the old format, from its node on, with a format field for each node number."""
    line = re.sub(r"^_(\d+)_", r"_{\1}_", line)
    line = re.sub(
        r"\[(\w+) (\w+) (\w+) 800\]",
        lambda mac: f"[{mac[1]} {link_field(mac[2])} {link_field(mac[3])} 800]",
        line,
    )
    # The next hop reads 0 until routing has set it, and on a broadcast.
    is_unrouted = " -1:" in line or (" [0 0 0 0] " in line and (event in "rD" or " AGT " in line))
    line = re.sub(r"(\d+):(?=\d)(?<!-1:)", r"{\1}:", line)
    if not is_unrouted:
        line = re.sub(r"(:\d+ \d+) (\d+)\]", r"\1 {\2}]", line)
    line = re.sub(r"(\[0x8 (?!1 )\d+ \[\d+) (\d+)\]", r"\1 {\2}]", line)
    return re.sub(r"\[(\d+) (\S+?)\]", r"[{\1} \2]", line)


def link_field(address):
    return address if address == "ffffffff" else f"{{{int(address, 16)}:x}}"

"""Inputs that go past each limit of docs/limits.md, and what the tool has to say to them."""

import gzip
import lzma
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from forge import *

MILLION = 1_000_000
OWN = "check in --node 10.0.0.1=in"


@dataclass
class Trial:
    name: str
    # Gives the pieces of the file `in`, or a dict of names and pieces for the folder `in`.
    make: Callable
    # A regular expression that the output has to match.
    says: str = ""
    codes: tuple = (0, 1)
    commands: tuple = ("check in",)


def refused(name, make, says, command="check in"):
    return Trial(name, make, says, (2,), (command,))


def capture(frames, gap=100):
    return lambda: pcap(frames(), gap)


def each(frame_of, count=MILLION):
    """A frame for each of so many forged nodes, between hellos of nodes 1 and 2."""

    def frames():
        for node in range(10, 10 + count):
            if node % 5000 == 10:
                yield from (hello(1), hello(2))
            yield frame_of(node)

    return frames


# Files

GOOD = pcapng_header() + packet_block(0, hello(1))
FILLER = block(0x99, bytes(1 << 20))


def xz_with_window(content, window_log):
    packed = bytearray(lzma.compress(content, preset=0))
    packed[16] = (window_log - 12) * 2
    packed[20:24] = struct.pack("<I", zlib.crc32(packed[12:20]))
    return packed


def node_files(count, seconds, pack=bytes):
    """A chain in which each node's file has its own hellos and those of its neighbours."""

    def file(node):
        near = range(max(1, node - 1), min(count, node + 1) + 1)
        stamp = lambda second, sender: second * MILLION + sender * 1000 + (sender != node) * 100
        records = (record(stamp(second, sender), hello(sender)) for second in range(seconds) for sender in near)
        return [pack(PCAP_HEADER + b"".join(records))]

    return lambda: {f"node-{node}.pcap": file(node) for node in range(1, count + 1)}


def interfaces(count, first=1):
    yield pcapng_header(count)
    yield from (packet_block(index, hello(first + index), index) for index in range(count))


def big_blocks(window_log):
    """Small files that each ask for a window and hold a block of 15 MiB."""
    size = 15 << 20
    start, end = struct.pack("<II", 0x99, size + 12), struct.pack("<I", size + 12)
    file = lambda node: [
        zstd(pcapng_header() + packet_block(node, hello(node))),
        zstd(start, size, window_log),
        zstd(end + packet_block(MILLION + node, hello(node))),
    ]
    return lambda: {f"{node}.pcapng": file(node) for node in range(1, 501)}


def stamps(micros):
    """A discovery and its data at each of these times."""
    frames = lambda n: [hello(1, n), hello(2, n), rreq(1, 1, 3, n), rrep(2, 1, 3, 1, n, 1, 2**32 - 1), data(1, 2, 1, 3, n)]
    blocks = (packet_block(time, frame) for n, time in enumerate(micros, 1) for frame in frames(n))
    return [pcapng_header(), *blocks]


EVERY_VIEW = ("check in", OWN, f"{OWN} -i untimed", f"{OWN} --html out")

FILES = [
    refused("frame size", lambda: [PCAP_HEADER, struct.pack("<IIII", 0, 0, 1 << 31, 1 << 31)], "limit is 1048576"),
    refused("block size", lambda: [GOOD, struct.pack("<III", 6, 1 << 31, 0)], "limit is 16777216"),
    refused("interfaces of a file", lambda: [pcapng_header(MILLION)], "limit of 4096 interfaces"),
    Trial("4,096 interfaces", lambda: interfaces(4096)),
    refused("interfaces of all files", lambda: {f"{n}.pcapng": interfaces(4000, n * 4000) for n in (1, 2, 3)}, "limit of 10000"),
    refused("files", node_files(10_001, 1), "limit of 10000 files"),
    Trial("500 files", node_files(500, 60), "500 nodes"),
    Trial("500 gzip files", node_files(500, 60, gzip.compress), "500 nodes"),
    Trial("500 xz -9 files", node_files(500, 60, lambda content: xz_with_window(content, 26)), "500 nodes"),
    refused("500 bombs of a block", big_blocks(20), "expands more than 500"),
    refused("500 bombs of a window", big_blocks(24), "expands more than 500"),
    refused("zstd window", lambda: [zstd(GOOD, window_log=31)], "limit of 128 MiB"),
    refused("xz window", lambda: [xz_with_window(GOOD, 31)], "limit of 128 MiB"),
    refused("gzip bomb, 10 GiB", lambda: [gzip.compress(GOOD), gzip.compress(FILLER) * 10_240], "expands more than 500"),
    refused("xz bomb, 10 GiB", lambda: [lzma.compress(GOOD), lzma.compress(FILLER) * 10_240], "expands more than 500"),
    refused("zstd bomb, 10 GiB", lambda: [zstd(GOOD), (zstd(FILLER[:8], 1 << 20) + zstd(FILLER[-4:])) * 10_240], "expands more than 500"),
    # What can be read has far too many hellos, which is a divergence.
    Trial(
        "xz bomb of hellos, 10 GiB",
        lambda: [lzma.compress(PCAP_HEADER), lzma.compress(record(0, hello(1)) * 140_000) * 1000],
        "expands more than 500",
        (1,),
    ),
    refused("gzip bomb of blank lines", lambda: [gzip.compress(b"\n" * (1 << 20)) * 10_240], "expands more than 500|limit"),
    Trial("fragments", capture(each(lambda n: frame(n, EVERYONE, bytes(16), ident=n, fragment=0x2000))), "fragments are missing"),
    Trial("one stamp for all", capture(each(lambda n: rreq(2, 2, 3, n)), gap=0), commands=("check in", OWN, "decode in")),
    Trial("huge stamps", lambda: stamps([0, 1, 2**53, 2**63 - 1, 2**63, 2**64 - 1]), commands=EVERY_VIEW),
    Trial("gaps of a day", lambda: stamps(range(0, 10_000 * 86_400 * MILLION, 86_400 * MILLION)), commands=EVERY_VIEW),
    Trial("time runs backwards", lambda: stamps(range(50_000 * MILLION, 0, -MILLION)), "out of order", commands=("check in", OWN)),
]

# ns-2 traces

NS2 = "check in -i ns2"
LINE = ns2_request(0, 1, 1, 2)

TRACES = [
    refused("ns-2 line length", lambda: [LINE, b"s " * (50 << 20)], "65,?536", NS2),
    refused("ns-2 damaged lines", lambda: [LINE, LINE.replace(b"0x2 1", b"0x2 x") * 100_000], "damaged", NS2),
    Trial("ns-2 nodes", lambda: (ns2_request(n, n, n, 0) for n in range(1, MILLION)), "100000 nodes", (1, 2), (NS2,)),
    Trial("ns-2 originators", lambda: (ns2_request(n * 100, 1, n, 0, "r") for n in range(2, MILLION)), commands=(NS2,)),
]

# The replay


def offers_and_errors(routes):
    """Node 1 hears offers of routes that expire at once, and errors for them all."""
    dests = range(10, 10 + routes)
    for turn in range(1, 41):
        yield hello(1)
        for neighbour in range(2, 10):
            yield from (rrep(neighbour, 1, dest, 1, turn * 8 + neighbour, 10 - neighbour, 1) for dest in dests)
            yield rerr(neighbour, dests, turn * 8 + neighbour + 1)
        yield rerr(1, dests, turn * 8)


FORGED = {
    "senders": lambda n: hello(n),
    "originators": lambda n: rreq(2, n, 3, hops=1),
    "own requests": lambda n: rreq(1, 1, n, n),
    "RREP destinations": lambda n: rrep(2, 1, n, 1, hops=1),
    "RERR destinations": lambda n: rerr(1 + n % 2, range(n * 8, n * 8 + 8)),
    "data ends": lambda n: data(1 + n % 2, 2 - n % 2, n, n + MILLION, n),
}
ALL_REPORTS = ("", "-f json", "-f junit", "--html out", "--annotate out")

REPLAY = [
    *(
        Trial(f"forged {name}", capture(each(frame_of)), commands=(*EVERY_VIEW, "identify in --node 10.0.0.1=in"))
        for name, frame_of in FORGED.items()
    ),
    Trial("nodes", capture(each(hello, 110_000)), "(?s)limit of 100000 addresses.*limit of 8192 addresses"),
    Trial("entries", capture(each(FORGED["RREP destinations"], 20_000)), "limit of 4096 a node", commands=(f"{OWN} -i untimed",)),
    Trial("candidates", capture(lambda: offers_and_errors(6), gap=1000), commands=EVERY_VIEW),
    Trial("work", capture(lambda: offers_and_errors(255), gap=10), "limit on work", commands=(OWN,)),
    Trial("queue", capture(each(lambda n: rreq(2, 2, 3, n), 100_000)), commands=(f"{OWN} -i untimed",)),
    Trial("copies of one flood", capture(each(lambda n: rreq(10 + n % 8000, 2, 3, hops=1 + n % 30), 100_000))),
    Trial(
        "findings",
        capture(each(lambda n: frame(2, EVERYONE, b"\x01" + bytes(n % 20), ident=n))),
        "limits of 200000 failures",
        (1,),
        tuple(f"check in {report}" for report in ALL_REPORTS),
    ),
]

# YAML, the simulator and golden files


def yaml(*pieces):
    return lambda: [f"version: 1\n{''.join(pieces)}\n".encode()]


def scenario(nodes=2, steps=("send A B",), more=""):
    names = ["A", "B", *(f"N{n}" for n in range(2, nodes))]
    head = f"interpretation: default\nnodes: [{', '.join(names)}]\nlinks: [{'-'.join(names)}]\nsteps:\n"
    return yaml(head, *(f"  - {step}\n" for step in steps), more)


SPEC, SIMULATE = "check none -i ./in", "simulate in --quiet"
LAUGHS = "".join(f"k{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(30))

AWN = "simulate discovery-fails --model in --quiet"


def specification(old, new):
    return lambda: [(Path(__file__).parent.parent / "specs/aodv.awn").read_text().replace(old, new).encode()]


DOCUMENTS = [
    refused("YAML size", lambda: [b"#" * (100 << 20)], "limit of 1048576 bytes", SPEC),
    refused("YAML brackets", yaml("choices: ", "[" * MILLION), "limit of 32", SPEC),
    refused("YAML brackets behind quotes", yaml("choices: ", '["]",' * 200_000), "limit of", SPEC),
    refused("YAML brackets behind comments", yaml("choices: ", "[ #]\n" * 200_000), "limit of", SPEC),
    refused("YAML block nesting", yaml("choices:\n zero:\n  ", "- " * 500_000), "limit", SPEC),
    refused("YAML aliases", yaml("k0: &a0 x\n", LAUGHS), "aliases", SPEC),
    refused("YAML keys", yaml("choices:\n", *(f" k{n}: v\n" for n in range(80_000))), "unknown key", SPEC),
    refused("scenario nodes", scenario(nodes=65), "64", SIMULATE),
    refused("scenario steps", scenario(steps=["wait 1s"] * 50_001), "limit of 50000", SIMULATE),
    refused("scenario wait", scenario(steps=["wait 3601s"]), "at most 3600s", SIMULATE),
    refused("scenario transitions", scenario(64, ["wait 3600s"] * 1000, "hellos: true"), "limit of 1000000", SIMULATE),
    refused("scenario variants", scenario(more="variants:\n" + " - {interpretation: ns2, expect: []}\n" * 33), "limit of 32", SIMULATE),
    refused("scenario expectations", scenario(more="expect:\n" + " - no loop\n" * 201), "limit of 200", SIMULATE),
    refused("AWN nesting", lambda: [b"node(ip) = " + b"(" * MILLION], "limit of 100", AWN),
    refused("AWN recursion", specification("inc(sn) = if sn != 0", "inc(sn) = if inc(sn) != 0"), "limit of 400", AWN),
    refused("AWN endless requests", specification("store := unsetRRF(store, dip);", ""), "more than the limit", AWN),
    refused("exhaustive search", yaml(), "5", "explore --nodes 6"),
    refused("golden file size", lambda: [b"# aodv-conform golden report, version 1\n", b"\n" * (257 << 20)], "limit", "check none --golden in"),
]

TRIALS = FILES + TRACES + REPLAY + DOCUMENTS

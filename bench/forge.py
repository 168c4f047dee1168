"""Builds frames and capture files that no network would send. Nodes are numbers from 1."""

import struct

EVERYONE = None
START = 1_700_000_000


def address(node):
    return 0x0A00_0000 + node


def frame(sender, to, payload, ttl=1, ends=None, port=654, ident=0, fragment=0):
    """A UDP datagram on Ethernet. `ends` are its IP source and destination, if not the hop's."""
    source, destination = ends or (sender, to)
    link = b"\xff" * 6 if to is EVERYONE else struct.pack(">HI", 0x200, address(to))
    target = 0xFFFF_FFFF if destination is EVERYONE else address(destination)
    headers = struct.pack(
        ">HIH BBHHHBBHII HHHH",
        *(0x200, address(sender), 0x800),
        *(0x45, 0, 28 + len(payload), ident & 0xFFFF, fragment, ttl, 17, 1, address(source), target),
        *(port, port, 8 + len(payload), 0),
    )
    return link + headers + payload


def rreq(sender, origin, dest, number=1, hops=0, ttl=30):
    fields = (1, 0x08, 0, hops, number, address(dest), 0, address(origin), number)
    return frame(sender, EVERYONE, struct.pack(">BBBBIIIII", *fields), ttl, ident=number)


def rrep(sender, to, dest, origin, number=1, hops=0, lifetime=6000):
    fields = (2, 0, 0, hops, address(dest), number, address(origin), lifetime)
    return frame(sender, to, struct.pack(">BBBBIIII", *fields), ident=number)


def hello(sender, number=1):
    return rrep(sender, EVERYONE, sender, sender, number, lifetime=2000)


def rerr(sender, dests, number=2):
    listed = b"".join(struct.pack(">II", address(dest), number) for dest in dests)
    return frame(sender, EVERYONE, struct.pack(">BBBB", 3, 0, 0, len(dests)) + listed, ident=number)


def data(sender, to, source, dest, ident=0, ttl=64):
    return frame(sender, to, struct.pack(">I", ident), ttl, (source, dest), 9000, ident)


PCAP_HEADER = struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 262_144, 1)


def record(micros, frame):
    second, fraction = divmod(micros, 1_000_000)
    return struct.pack("<IIII", START + second, fraction, len(frame), len(frame)) + frame


def pcap(frames, gap=100):
    """The pieces of a file, with `gap` microseconds between frames."""
    yield PCAP_HEADER
    yield from (record(index * gap, frame) for index, frame in enumerate(frames))


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def pcapng_header(interfaces=1):
    section = block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    return section + block(1, struct.pack("<HHI", 1, 0, 0)) * interfaces


def packet_block(micros, frame, interface=0):
    return block(6, struct.pack("<IIIII", interface, *divmod(micros, 1 << 32), len(frame), len(frame)) + frame)


def zstd(start, zeros=0, window_log=20):
    """A zstd frame that holds a few bytes and then this many zeros."""
    header = lambda kind, size, is_last=0: (size << 3 | kind << 1 | is_last).to_bytes(3, "little")
    runs, rest = divmod(zeros, 1 << 17)
    blocks = header(0, len(start)) + start + (header(1, 1 << 17) + b"\0") * runs + header(1, rest, 1) + b"\0"
    return b"\x28\xb5\x2f\xfd\0" + bytes([window_log - 10 << 3]) + blocks


def ns2_request(micros, node, origin, dest, event="s", number=2):
    time, link = f"{micros / 1e6:.9f}", "0 0 0 0" if event == "s" else f"0 ffffffff {origin:x} 800"
    fields = f"[{origin}:255 -1:255 30 0] [0x2 1 {number} [{dest} 0] [{origin} {number}]]"
    return f"{event} {time} _{node}_ RTR  --- 0 AODV 48 [{link}] ------- {fields} (REQUEST)\n".encode()

//! The packets of an ns-2 trace in the format of RFC 3561, each node on an interface of its own.

use std::io;
use std::net::Ipv4Addr;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::pcapng::Writer;
use super::{Comments, MOST_COMMENTS};
use crate::address::Address;
use crate::capture::write::Datagram;
use crate::capture::{Direction, Frame, LinkType};
use crate::trace::{Addressee, Body, Event, EventKind, Packet, ReadOptions, Trace};
use crate::wire::{self, Hello, Message};

pub(super) const CAVEATS: &str = "\
These packets were rebuilt from an ns-2 trace. Each node is an interface, with what it sent and what it received.
Node 7 is 10.1.0.7, and node 123 is 10.1.1.23.
The trace did not record:
- the sequence numbers of an ERROR or its destinations after the second, so such a RERR is cut short before its first number;
- flags, link addresses or checksums, which are made up;
- the content of data packets, which are shown as UDP to port 9 and cut short.
A comment on a line that holds no packet, such as a drop, is on the frame before it.";

const DISCARD_PORT: u16 = 9;
const ETHERNET: usize = 14;
const IP_AND_UDP: usize = 28;
/// A RERR up to the end of its first destination.
const RERR_BEFORE_NUMBER: usize = 8;
const RERR_HEADER: usize = 4;
const RERR_ENTRY: usize = 8;

/// A frame that is held back, since the lines after it may add comments.
struct Held {
    frame: Frame<'static>,
    bytes: Vec<u8>,
}

pub(super) fn write(
    path: &Path,
    options: &ReadOptions,
    mut comments: Comments,
    mut writer: Writer,
) -> io::Result<()> {
    let mut trace = Trace::open(&[path.to_owned()], options).map_err(io::Error::other)?;
    let mut interfaces = FxHashMap::default();
    let (mut events, mut more) = (Vec::new(), true);
    let (mut held, mut on_held) = (None, Vec::new());
    while more {
        more = trace.read(&mut events);
        for event in events.drain(..) {
            if let Some(mut next) = rebuild(&event) {
                next.frame.interface = match interfaces.get(&event.node) {
                    Some(&interface) => interface,
                    None => {
                        let name = format!("node {}", event.node);
                        let interface = writer.interface(LinkType::ETHERNET, &name)?;
                        *interfaces.entry(event.node).or_insert(interface)
                    }
                };
                release(held.replace(next), &mut on_held, &mut writer)?;
            }
            on_held.extend(comments.take(event.frame));
        }
    }
    on_held.extend(comments.take_rest());
    release(held, &mut on_held, &mut writer)
}

fn release(held: Option<Held>, comments: &mut Vec<String>, writer: &mut Writer) -> io::Result<()> {
    let Some(Held { frame, bytes }) = held else { return Ok(()) };
    comments.truncate(4 * MOST_COMMENTS);
    writer.frame(&Frame { bytes: &bytes, ..frame }, &std::mem::take(comments))
}

fn rebuild(event: &Event) -> Option<Held> {
    let (packet, direction) = match &event.kind {
        EventKind::Sent(packet) => (packet, Direction::Out),
        EventKind::Heard(packet) => (packet, Direction::In),
        _ => return None,
    };
    let (payload, recorded) = payload(packet);
    let (port, id) = match packet.body {
        Body::Data(id) => (DISCARD_PORT, id.0),
        _ => (wire::PORT, packet.transmission.0),
    };
    let nobody = Address::from(Ipv4Addr::UNSPECIFIED);
    let mut bytes = Vec::new();
    Datagram {
        sender: packet.sender.map_or(nobody, ip),
        addressee: match packet.addressee {
            Addressee::Everyone => None,
            Addressee::One(node) => Some(ip(node)),
            Addressee::Unknown => Some(nobody),
        },
        source: ip(packet.source),
        destination: packet.destination.map(ip),
        ttl: packet.ttl,
        id: id as u16,
        port,
        payload: &payload,
    }
    .emit(&mut bytes);
    let frame = Frame {
        number: event.frame.number,
        time: event.time,
        link: LinkType::ETHERNET,
        interface: 0,
        direction: Some(direction),
        bytes: &[],
        length: bytes.len() as u32,
    };
    bytes.truncate(ETHERNET + IP_AND_UDP + recorded);
    Some(Held { frame, bytes })
}

/// The UDP payload, and how many of its first bytes the trace vouches for.
fn payload(packet: &Packet) -> (Vec<u8>, usize) {
    let mut bytes = Vec::new();
    let whole = usize::from(packet.size).saturating_sub(IP_AND_UDP);
    let (length, recorded) = match &packet.body {
        Body::Control(message) => {
            wire::emit(&with_ip_addresses(message), &mut bytes);
            match message {
                Message::Rerr(rerr) => {
                    bytes[RERR_HEADER - 1] = rerr.count;
                    let numbered = rerr.dests.iter().all(|lost| lost.sqn.is_some());
                    let recorded = if numbered { bytes.len() } else { RERR_BEFORE_NUMBER };
                    (RERR_HEADER + RERR_ENTRY * usize::from(rerr.count), recorded)
                }
                _ => (bytes.len(), bytes.len()),
            }
        }
        Body::Data(id) => {
            bytes.extend(id.0.to_be_bytes());
            (whole, bytes.len())
        }
        Body::Malformed(_) => (whole, 0),
    };
    bytes.resize(length.max(bytes.len()), 0);
    (bytes, recorded)
}

fn with_ip_addresses(message: &Message) -> Message {
    let mut message = message.clone();
    let convert = |address: &mut Address| *address = ip(*address);
    match &mut message {
        Message::Rreq(rreq) => [&mut rreq.dest, &mut rreq.origin].into_iter().for_each(convert),
        Message::Rrep(rrep) | Message::Hello(Hello { rrep, .. }) => {
            [&mut rrep.dest, &mut rrep.origin].into_iter().for_each(convert);
        }
        Message::Rerr(rerr) => rerr.dests.iter_mut().map(|lost| &mut lost.dest).for_each(convert),
        Message::RrepAck => {}
    }
    message
}

/// Two decimal digits a byte keep the node's number legible, and never make a broadcast address.
fn ip(node: Address) -> Address {
    match node.bits() {
        number @ ..2_000_000 if node.is_numbered() => {
            let [high, middle, low] = [1 + number / 10_000, number / 100 % 100, number % 100];
            Ipv4Addr::new(10, high as u8, middle as u8, low as u8).into()
        }
        bits => Address::v4(bits),
    }
}

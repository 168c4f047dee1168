//! The promises of the event stream, on recorded runs and on small ones built here.

mod damage;
mod flaws;
mod folding;
mod live;
mod owners;
mod rounds;
mod senders;

use std::collections::HashSet;
use std::fs;

use super::*;
use crate::address::Address;
use crate::capture::LinkType;
use crate::capture::write::{Datagram, PcapWriter};
use crate::time::{Duration, Time};
use crate::wire::{self, Message, Rerr, Rrep, Rreq, RreqId, Sqn, Unreachable};

fn node(number: u32) -> Address {
    Address::v4(0x0a00_0000 + number)
}

fn millis(millis: i64) -> Time {
    Time::ZERO + Duration::from_millis(millis)
}

fn recorded(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("traces").join(path)
}

/// A frame whose IP identification is always 0.
fn frame(
    hop: (u32, Option<u32>),
    ends: (u32, Option<u32>),
    ttl: u8,
    port: u16,
    payload: &[u8],
) -> Vec<u8> {
    let (sender, addressee) = (node(hop.0), hop.1.map(node));
    let (source, destination) = (node(ends.0), ends.1.map(node));
    let mut bytes = Vec::new();
    Datagram { sender, addressee, source, destination, ttl, id: 0, port, payload }.emit(&mut bytes);
    bytes
}

fn payload(message: &Message) -> Vec<u8> {
    let mut bytes = Vec::new();
    wire::emit(message, &mut bytes);
    bytes
}

/// Node 1's request for node 9, as the node at this distance sends it.
fn request(hops: u8) -> Vec<u8> {
    let (dest, origin, sender) = (node(9), node(1), u32::from(hops) + 1);
    let (flags, id) = (Default::default(), RreqId(1));
    let rreq = Rreq { flags, hops, id, dest, dest_sqn: Sqn(0), origin, origin_sqn: Sqn(2) };
    frame((sender, None), (sender, None), 30 - hops, wire::PORT, &payload(&Message::Rreq(rreq)))
}

/// A RREQ of `origin` for `dest`.
fn rreq(origin: u32, id: u32, dest: u32, hops: u8) -> Vec<u8> {
    let (flags, id, origin, dest) = (Default::default(), RreqId(id), node(origin), node(dest));
    let rreq = Rreq { flags, hops, id, dest, dest_sqn: Sqn(0), origin, origin_sqn: Sqn(2) };
    payload(&Message::Rreq(rreq))
}

/// A RREP about `dest` for `origin`.
fn rrep(dest: u32, origin: u32, hops: u8) -> Vec<u8> {
    payload(&Message::Rrep(Rrep {
        repair: false,
        ack_required: false,
        prefix_size: 0,
        hops,
        dest: node(dest),
        dest_sqn: Sqn(1),
        origin: node(origin),
        lifetime_ms: 2000,
    }))
}

/// The frame of a message to one neighbour or to all.
fn message(from: u32, to: Option<u32>, payload: &[u8]) -> Vec<u8> {
    frame((from, to), (from, to), 9, wire::PORT, payload)
}

fn sent(events: &[Event]) -> Vec<&Packet> {
    let packets = events.iter().map(|event| match &event.kind {
        EventKind::Sent(packet) => Some(packet),
        _ => None,
    });
    packets.flatten().collect()
}

/// Each reception, with the number of its node.
fn heard(events: &[Event]) -> Vec<(u32, &Packet)> {
    let packets = events.iter().map(|event| match &event.kind {
        EventKind::Heard(packet) => Some((event.node.bits() & 0xff, packet)),
        _ => None,
    });
    packets.flatten().collect()
}

fn error() -> Vec<u8> {
    let dests = [Unreachable { dest: node(9), sqn: Some(Sqn(3)) }].into_iter().collect();
    payload(&Message::Rerr(Rerr { no_delete: false, count: 1, dests }))
}

fn read(paths: &[PathBuf]) -> Result<(Vec<Event>, Summary), ReadError> {
    let (mut trace, mut events) = (Trace::open(paths, &ReadOptions::default())?, Vec::new());
    while trace.read(&mut events) {}
    assert_ordered(&events);
    Ok((events, trace.finish()?))
}

/// Each frame comes with its time in milliseconds.
type Frames<'a> = &'a [(i64, &'a Vec<u8>)];

/// Reads a file for each node, from node 1 on.
fn read_nodes(files: &[Frames]) -> (Vec<Event>, Summary) {
    read_named((1..).map(|number| format!("node-{number}")).zip(files.iter().copied()))
}

fn read_monitor(frames: Frames) -> (Vec<Event>, Summary) {
    read_named([("air", frames)])
}

fn read_named<'a>(
    files: impl IntoIterator<Item = (impl std::fmt::Display, Frames<'a>)>,
) -> (Vec<Event>, Summary) {
    let folder = tempfile::tempdir().unwrap();
    for (name, frames) in files {
        let file = fs::File::create(folder.path().join(format!("{name}.pcap"))).unwrap();
        let mut writer = PcapWriter::new(file, LinkType::ETHERNET).unwrap();
        frames.iter().for_each(|(time, frame)| writer.write(millis(*time), frame).unwrap());
    }
    read(&[folder.path().to_owned()]).unwrap()
}

/// Time never steps back, a transmission is sent once and before it is heard, and a node hears
/// only while its capture runs.
fn assert_ordered(events: &[Event]) {
    assert!(events.is_sorted_by_key(|event| event.time));
    let (mut known, mut capturing) = (HashSet::new(), HashSet::new());
    for event in events {
        match &event.kind {
            EventKind::Sent(packet) => assert!(known.insert(packet.transmission), "{event:?}"),
            EventKind::Heard(packet) => {
                assert!(!known.insert(packet.transmission) || packet.sender.is_none(), "{event:?}");
                assert!(capturing.contains(&event.node), "{event:?}");
            }
            EventKind::CaptureBegins => assert!(capturing.insert(event.node), "{event:?}"),
            EventKind::CaptureEnds => assert!(capturing.remove(&event.node), "{event:?}"),
            _ => {}
        }
    }
    assert!(capturing.is_empty());
}

#[test]
fn each_node_of_a_recorded_run_keeps_its_order_and_misses_nothing() {
    let cases = [
        "aodv-uu/mobile-20",
        "ns3/mobile-15-nodes",
        "ns3/chain-4-raw-ip",
        "ns3/ring-5-csma-two-interfaces",
    ];
    for case in cases {
        let (events, summary) = read(&[recorded(case)]).unwrap();
        let mut last = vec![0; summary.files.len()];
        for Event { frame, node, kind, .. } in &events {
            assert_ne!(*kind, EventKind::CaptureMissedFrame, "{case}");
            let file = frame.file as usize;
            assert_eq!(summary.files[file].viewpoint, Viewpoint::Node(*node), "{case}");
            assert!(std::mem::replace(&mut last[file], frame.number) <= frame.number, "{case}");
        }
    }
}

#[test]
fn retries_and_address_queries_are_told_once() {
    let (events, _) = read(&[recorded("ns3/chain-4-wifi")]).unwrap();
    let asks = EventKind::AddressQuery { target: node(4) };
    assert_eq!(events.iter().filter(|it| it.node == node(3) && it.kind == asks).count(), 1);

    let (events, _) = read(&[recorded("ns3/chain-5-node-leaves")]).unwrap();
    let retries = events.iter().filter(|it| matches!(it.kind, EventKind::Resent { .. }));
    // As tshark counts each node's own IP frames with the retry bit.
    assert_eq!(retries.count(), 6);
}

#[test]
fn progress_ends_at_the_total() {
    let mut trace = Trace::open(&[recorded("aodv-uu/chain-3")], &ReadOptions::default()).unwrap();
    while trace.read(&mut Vec::new()) {}
    assert_eq!(Some(trace.progress().read()), trace.progress().total());
}

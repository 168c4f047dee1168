use super::*;
use crate::flows::{Arrival, Discovery, Latency};
use crate::report::fixture::{at, node, packet, report, rrep};
use crate::trace::{Addressee, FrameRef, PacketId};
use crate::wire::{Rreq, RreqFlags, RreqId, Sqn};

fn event(millis: i64, by: u32, kind: EventKind) -> Event {
    Event { time: at(millis), frame: FrameRef::default(), node: node(by), kind }
}

/// Node 1 asks for `dest`.
fn request(millis: i64, dest: u32, ttl: u8) -> Event {
    let rreq = Rreq {
        flags: RreqFlags::default(),
        hops: 0,
        id: RreqId(1),
        dest: node(dest),
        dest_sqn: Sqn(0),
        origin: node(1),
        origin_sqn: Sqn(1),
    };
    let body = Body::Control(Message::Rreq(rreq));
    let packet = Packet { addressee: Addressee::Everyone, ttl, ..packet(1, 0, body) };
    event(millis, 1, EventKind::Sent(packet))
}

/// One hop of a data packet from node 1 to node 3.
fn data(id: u64, from: u32, to: u32) -> Packet {
    let hop = packet(from, to, Body::Data(PacketId(id)));
    Packet { source: node(1), destination: Some(node(3)), ..hop }
}

/// The figures of a run of 45 s, from the captures of these nodes or else from a monitor's.
fn figures(capturing: &[u32], events: &[Event]) -> Figures {
    let summary = report(vec![]).summary;
    let mut meter = Meter::new(&Sight { has_monitor: capturing.is_empty(), ..Sight::default() });
    for &owner in capturing {
        meter.observe(&[event(0, owner, EventKind::CaptureBegins)]);
    }
    meter.observe(events);
    meter.finish(&summary, &Outcome::default())
}

#[test]
fn retries_belong_to_one_discovery() {
    let reply = packet(2, 1, rrep(3, 1, 1));
    let events = [
        request(0, 3, 1),
        request(240, 3, 3),
        event(249, 2, EventKind::Sent(reply.clone())),
        event(250, 1, EventKind::Heard(reply)),
        request(1_000, 4, 35),
        request(5_000, 4, 1),
        request(44_000, 4, 1),
    ];
    let discovery = figures(&[1], &events).flows.discovery.unwrap();
    let Discovery { started, succeeded, failed, unfinished, .. } = discovery;
    assert_eq!([started, succeeded, failed, unfinished], [4, 1, 2, 1]);
    assert_eq!(discovery.latency, Some(Latency { mean: 0.25, median: 0.25, max: 0.25 }));
}

#[test]
fn delivery_is_given_only_as_far_as_the_capture_shows_it() {
    let sent = |millis, id, from, to| event(millis, from, EventKind::Sent(data(id, from, to)));
    let on_air = [
        sent(0, 1, 1, 2),
        sent(10, 1, 2, 3),
        // Lost on its last hop.
        sent(20, 2, 1, 2),
        sent(30, 2, 2, 3),
        // Caught in a loop.
        sent(40, 3, 1, 2),
        sent(50, 3, 2, 1),
        sent(60, 3, 1, 2),
    ];
    let heard = [&on_air[..], &[event(70, 3, EventKind::Heard(data(1, 2, 3)))]].concat();
    let outcome =
        |figures: Figures| figures.flows.delivery.map(|d| (d.sent.likely, d.delivered, d.arrival));

    assert_eq!(outcome(figures(&[1, 2, 3], &heard)), Some((3, 1, Arrival::Received)));
    assert_eq!(outcome(figures(&[], &on_air)), Some((3, 2, Arrival::LastHop)));
    assert_eq!(outcome(figures(&[1], &on_air)), None);
}

#[test]
fn forged_senders_fill_no_more_than_the_limit() {
    let forged = |by| event(0, by, EventKind::Sent(packet(by, 0, rrep(1, 1, 1))));
    let events: Vec<_> = (1..=MOST_NODES as u32 + 5).map(forged).collect();
    let figures = figures(&[], &events);
    assert_eq!(figures.nodes.len(), MOST_NODES);
    assert_eq!(figures.overhead.control_packets, events.len() as u64);
}

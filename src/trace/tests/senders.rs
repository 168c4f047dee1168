//! Frames with another node's link source, or with a port other than AODV's.

use super::*;
use crate::capture::link::Mac;

fn with_link_source(mut frame: Vec<u8>, of: u32) -> Vec<u8> {
    frame[6..12].copy_from_slice(&Mac::numbered(node(of)).0);
    frame
}

fn data_hops(events: &[Event]) -> Vec<(Option<Address>, Addressee)> {
    let data = sent(events).into_iter().filter(|it| matches!(it.body, Body::Data(_)));
    data.map(|it| (it.sender, it.addressee)).collect()
}

fn hop(from: u32, to: u32) -> (Option<Address>, Addressee) {
    (Some(node(from)), Addressee::One(node(to)))
}

#[test]
fn a_forwarder_that_keeps_the_link_source_is_warned_of_and_misleads_nothing() {
    let own = message(1, None, &rreq(1, 1, 4, 0));
    let [second, third] =
        [2, 3].map(|by| with_link_source(message(by, None, &rreq(1, 1, 4, by as u8 - 1)), 1));
    let [r4, r3, r2] = [4, 3, 2].map(|by| message(by, Some(by - 1), &rrep(4, 1, 4 - by as u8)));
    let [d1, d2, d3] =
        [1, 2, 3].map(|by| frame((by, Some(by + 1)), (1, Some(4)), 65 - by as u8, 9, b"data"));
    let frames: Vec<_> = (0..).zip([&own, &second, &third, &r4, &r3, &r2, &d1, &d2, &d3]).collect();

    let (events, summary) = read_monitor(&frames);
    assert_eq!(data_hops(&events), [hop(1, 2), hop(2, 3), hop(3, 4)]);
    let [warning] = &summary.warnings[..] else { panic!("{:?}", summary.warnings) };
    assert!(warning.contains("air.pcap: 2 frames of the run, from frame 2 on"), "{warning}");

    // The last node never hears the owner of the link address.
    let (events, _) = read_named([("10.0.0.4", &[(0, &third), (1, &r4), (2, &d3)][..])]);
    assert_eq!(data_hops(&events), [hop(3, 4)]);
}

#[test]
fn a_hello_in_anothers_name_does_not_move_a_link_address() {
    let [first, second, third] = [1, 2, 3].map(|by| message(by, None, &rrep(by, by, 0)));
    let forged = with_link_source(third.clone(), 1);
    let data = frame((1, Some(2)), (1, Some(2)), 64, 9, b"data");
    let (events, summary) =
        read_monitor(&[(0, &first), (1, &second), (2, &third), (900, &forged), (901, &data)]);
    assert_eq!(data_hops(&events), [hop(1, 2)]);
    assert_eq!(summary.warnings.len(), 1);
}

/// What is made of each datagram between nodes 1 and 2, given as its sender, its ports and its payload.
fn kinds(datagrams: &[(u32, [u16; 2], &[u8])]) -> Vec<&'static str> {
    let mut frames: Vec<_> = [1, 2].map(|by| message(by, None, &rrep(by, by, 0))).into();
    for &(from, ports, payload) in datagrams {
        let mut frame = message(from, Some(3 - from), payload);
        frame[34..38].copy_from_slice(ports.map(u16::to_be_bytes).as_flattened());
        frames.push(frame);
    }
    let (events, _) = read_monitor(&(0..).zip(&frames).collect::<Vec<_>>());
    let kind = |packet: &&Packet| match packet.body {
        Body::Control(_) => "aodv",
        Body::Malformed(_) => "malformed",
        Body::Data(_) => "data",
    };
    sent(&events)[2..].iter().map(kind).collect()
}

#[test]
fn a_daemon_may_send_from_any_port() {
    let (reply, ports) = (rrep(1, 7, 0), [40_001, wire::PORT]);
    assert_eq!(
        kinds(&[(1, ports, &reply[..16]), (1, ports, &reply), (1, ports, &[77, 0])]),
        ["malformed", "aodv", "malformed"]
    );
}

#[test]
fn a_client_that_was_given_the_port_sends_and_receives_data() {
    let (query, answer) = (&[4, 9, 9, 9][..], &[2, 9, 9, 9][..]);
    let conversation = [(1, [wire::PORT, 2049], query), (2, [2049, wire::PORT], answer)];
    assert_eq!(kinds(&conversation), ["data"; 2]);
    assert_eq!(
        kinds(&[(2, [53, wire::PORT], answer), (2, [5000, wire::PORT], b"text")]),
        ["data"; 2]
    );
}

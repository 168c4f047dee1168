//! Tiny runs, in which sender and receiver stamp a frame alike.

use super::*;

/// Such as "1 sends", "2 hears data".
fn story(events: &[Event]) -> Vec<String> {
    let line = |event: &Event| {
        let kind =
            |packet: &Packet| if matches!(packet.body, Body::Data(_)) { " data" } else { "" };
        let (verb, kind) = match &event.kind {
            EventKind::Sent(packet) => ("sends", kind(packet)),
            EventKind::Heard(packet) => ("hears", kind(packet)),
            EventKind::CaptureMissedFrame => ("missed a frame", ""),
            _ => return None,
        };
        Some(format!("{} {verb}{kind}", event.node.bits() & 0xff))
    };
    events.iter().filter_map(line).collect()
}

fn data_ids(events: &[Event]) -> Vec<PacketId> {
    let id = |event: &Event| match event.kind {
        EventKind::Sent(Packet { body: Body::Data(id), .. }) => Some(id),
        _ => None,
    };
    events.iter().filter_map(id).collect()
}

#[test]
fn files_that_are_empty_or_hold_only_receptions_get_their_nodes() {
    let (_, summary) = read_nodes(&[&[(0, &request(0))], &[(0, &request(0))], &[]]);
    let viewpoints: Vec<_> = summary.files.into_iter().map(|file| file.viewpoint).collect();
    assert_eq!(viewpoints, [1, 2, 3].map(|number| Viewpoint::Node(node(number))));
}

#[test]
fn with_one_stamp_for_everything_causes_still_come_first() {
    let [first, second, third] = [0, 1, 2].map(request);
    let (events, _) = read_nodes(&[
        &[(5, &first), (5, &second)],
        &[(5, &first), (5, &second), (5, &third)],
        &[(5, &second), (5, &third)],
    ]);
    let expected = ["1 sends", "2 hears", "2 sends", "1 hears", "3 hears", "3 sends", "2 hears"];
    assert_eq!(story(&events), expected);
}

#[test]
fn the_same_message_twice_is_two_transmissions_and_a_failed_one_is_not_heard() {
    let rerr = frame((2, Some(1)), (2, Some(1)), 1, wire::PORT, &error());
    let start = (0, &request(0));
    let (events, summary) = read_nodes(&[
        &[start, (1, &rerr), (1, &rerr), (900, &rerr)],
        &[start, (1, &rerr), (1, &rerr), (400, &rerr), (900, &rerr)],
    ]);
    assert_eq!(summary.messages.rerr, 4);
    let heard = events.iter().filter_map(|event| match &event.kind {
        EventKind::Heard(packet) => Some(packet.transmission.0),
        _ => None,
    });
    assert_eq!(heard.collect::<Vec<_>>(), [0, 1, 2, 4]);
}

#[test]
fn a_frame_that_only_its_receiver_has_shows_a_gap_in_the_senders_capture() {
    let rerr = frame((1, Some(2)), (1, Some(2)), 1, wire::PORT, &error());
    let (start, end) = ((0, &request(0)), (2000, &request(1)));
    let (events, _) = read_nodes(&[&[start, end], &[start, (1000, &rerr), end]]);
    assert_eq!(story(&events)[2..5], ["1 missed a frame", "1 sends", "2 hears"]);
}

#[test]
fn a_message_that_ip_relays_is_data_to_the_relay() {
    let first = frame((1, Some(2)), (1, Some(3)), 2, wire::PORT, &error());
    let last = frame((2, Some(3)), (1, Some(3)), 1, wire::PORT, &error());
    let [a, b] = [0, 1].map(request);
    let (events, _) = read_nodes(&[
        &[(0, &a), (1, &b), (2, &first)],
        &[(0, &a), (1, &b), (2, &first), (3, &last)],
        &[(1, &b), (3, &last)],
    ]);
    assert_eq!(story(&events)[5..], ["1 sends", "2 hears data", "2 sends data", "3 hears"]);
    let heard = events.iter().rev().find_map(|event| match &event.kind {
        EventKind::Heard(packet) => Some((packet.sender, packet.source)),
        _ => None,
    });
    assert_eq!(heard, Some((Some(node(2)), node(1))));
}

#[test]
fn identical_packets_have_different_ids_and_keep_them_round_a_loop() {
    let hop = |from, to, ttl| frame((from, Some(to)), (1, Some(9)), ttl, 9, b"same");
    let [a, b] = [0, 1].map(request);
    let (out, back, again) = (hop(1, 2, 64), hop(2, 1, 63), hop(1, 2, 62));
    let both = [(0, &a), (1, &b), (2, &out), (3, &back), (4, &again), (500, &out), (501, &back)];
    let ids = data_ids(&read_nodes(&[&both, &both]).0);
    assert_eq!(ids, [ids[0], ids[0], ids[0], ids[3], ids[3]]);
    assert_ne!(ids[0], ids[3]);
}

#[test]
fn a_short_message_is_malformed_only_if_the_frame_is_whole() {
    let short = frame((1, None), (1, None), 1, wire::PORT, &[1; 20]);
    let (start, mut cut) = (request(0), request(0));
    cut.truncate(60);
    let (events, _) = read_nodes(&[&[(0, &start), (1, &short), (2, &cut)], &[(0, &start)]]);
    let mut kinds = events.iter().filter(|it| it.node == node(1)).map(|it| &it.kind).skip(2);
    let malformed = Body::Malformed("a RREQ is shorter than 24 bytes");
    assert!(matches!(kinds.next(), Some(EventKind::Sent(packet)) if packet.body == malformed));
    assert_eq!(kinds.next(), Some(&EventKind::Unreadable));
}

//! Broadcasts that are sent as a unicast to each neighbour.

use super::*;
use crate::capture::packet::Substitute;

fn is_round(packet: &Packet) -> bool {
    (packet.addressee, packet.destination, packet.flaws.instead_of_broadcast)
        == (Addressee::Everyone, None, Some(Substitute::UnicastToEach))
}

/// For each transmission that a monitor sees, whether it is a round.
fn rounds(frames: Frames) -> Vec<bool> {
    sent(&read_monitor(frames).0).into_iter().map(is_round).collect()
}

/// Node 2's frames of a message to nodes 1 and 3.
fn to_each(payload: &[u8]) -> [Vec<u8>; 2] {
    [1, 3].map(|to| message(2, Some(to), payload))
}

#[test]
fn a_request_or_hello_to_each_neighbour_is_one_transmission_in_every_view() {
    // Forwarded, the node's own with the sought neighbour first and last, and a hello.
    for payload in [rreq(7, 1, 9, 1), rreq(2, 1, 1, 0), rreq(2, 1, 3, 0), rrep(2, 2, 0)] {
        let [a, b] = to_each(&payload);
        let both = [(0, &a), (30, &b)];
        let (events, summary) = read_nodes(&[&[(1, &a)], &both, &[(31, &b)]]);
        let [packet] = sent(&events)[..] else { panic!("{events:?}") };
        assert!(is_round(packet));
        assert_eq!(heard(&events), [(1, packet), (3, packet)]);
        assert_eq!(summary.messages.rreq + summary.messages.hello, 1);

        let (events, summary) = read_named([("10.0.0.2", &both[..])]);
        assert_eq!(summary.files[0].viewpoint, Viewpoint::Node(node(2)));
        assert_eq!(sent(&events), [packet]);
        assert_eq!(rounds(&both), [true]);
    }
}

#[test]
fn one_neighbour_makes_a_round() {
    let [a, _] = to_each(&rreq(2, 1, 9, 0));
    let (events, _) = read_named([("10.0.0.1", &[(0, &a)][..])]);
    assert!(matches!(heard(&events)[..], [(1, packet)] if is_round(packet)));
}

#[test]
fn a_second_forwarding_is_a_second_transmission() {
    let ([a, b], [_, further]) = (to_each(&rreq(7, 1, 9, 1)), to_each(&rreq(7, 1, 9, 2)));
    assert_eq!(rounds(&[(0, &a), (1, &b), (2, &a), (3, &b)]), [true; 2]);
    assert_eq!(rounds(&[(0, &a), (1, &a), (2, &b), (3, &b)]), [true; 2]);
    assert_eq!(rounds(&[(0, &a), (1, &further)]), [true; 2]);
    assert_eq!(rounds(&[(0, &a), (1000, &b)]), [true; 2]);
}

#[test]
fn probes_errors_and_replies_stay_unicasts() {
    let ([probe, _], [other, _]) = (to_each(&rreq(2, 1, 1, 0)), to_each(&rreq(2, 2, 9, 0)));
    assert_eq!(rounds(&[(0, &probe)]), [false]);
    assert_eq!(rounds(&[(0, &probe), (1, &other), (900, &probe)]), [false, true, false]);
    for payload in [error(), rrep(2, 7, 0)] {
        let [a, b] = to_each(&payload);
        assert_eq!(rounds(&[(0, &a), (1, &b)]), [false; 2]);
    }
}

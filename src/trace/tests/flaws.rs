//! Messages that can be read although something is wrong with them.

use super::*;
use crate::capture::link::Mac;
use crate::capture::packet::Substitute;
use crate::capture::write::Envelope;

const IP_SOURCE: usize = 26;
const UDP_CHECKSUM: std::ops::Range<usize> = 40..42;

fn with_checksum(frame: &[u8], checksum: u16) -> Vec<u8> {
    let mut frame = frame.to_vec();
    frame[UDP_CHECKSUM].copy_from_slice(&checksum.to_be_bytes());
    frame
}

#[test]
fn a_multicast_is_a_broadcast_with_a_flaw() {
    let (from, to) = (Mac::numbered(node(1)), Mac([1, 0, 0x5e, 0, 0, 109]));
    let destination = Address::v4(0xe000_006d);
    let envelope = Envelope { from, to, source: node(1), destination, ttl: 1, id: 0 };
    for payload in [rreq(1, 1, 9, 0), rrep(1, 1, 0), error()] {
        let (multicast, plain) = (envelope.udp(wire::PORT, &payload), message(1, None, &payload));
        let (events, _) = read_monitor(&[(0, &multicast), (1000, &plain)]);
        let shape = |it: &Packet| (it.addressee, it.destination, it.flaws.instead_of_broadcast);
        assert_eq!(
            sent(&events).into_iter().map(shape).collect::<Vec<_>>(),
            [Some(Substitute::Multicast), None].map(|flaw| (Addressee::Everyone, None, flaw))
        );
    }
}

#[test]
fn a_checksum_that_is_omitted_offloaded_or_edited_is_not_wrong() {
    let is_wrong = |frame: Vec<u8>| sent(&read_monitor(&[(0, &frame)]).0)[0].flaws.wrong_checksum;
    let right = message(1, Some(2), &rrep(1, 7, 0));
    let pseudo_header = 0x0a00 + 1 + 0x0a00 + 2 + 17 + 28;
    let mut edited = right.clone();
    edited[IP_SOURCE] = 11;
    assert!(is_wrong(with_checksum(&right, 0x1234)));
    assert!(!is_wrong(with_checksum(&right, 0)));
    assert!(!is_wrong(with_checksum(&right, pseudo_header)));
    assert!(!is_wrong(edited));
    for length in 2..6 {
        assert!(!is_wrong(message(1, Some(2), &[4, 0, 7, 8, 9][..length])), "{length} bytes");
    }
}

#[test]
fn a_senders_wrong_checksum_needs_another_copy_to_bear_it_out() {
    let right = request(0);
    let wrong = with_checksum(&right, 0x1234);
    for (received, expected) in [(&right, false), (&wrong, true)] {
        let (events, _) = read_nodes(&[&[(0, &wrong)], &[(1, received)]]);
        assert_eq!(sent(&events)[0].flaws.wrong_checksum, expected);
        assert_eq!(heard(&events)[0].1.flaws.wrong_checksum, expected);
    }
    let (events, _) = read_named([("10.0.0.1", &[(0, &wrong)][..])]);
    assert!(!sent(&events)[0].flaws.wrong_checksum);
}

#[test]
fn a_long_acknowledgment_has_extra_bytes() {
    let [exact, long] = [&[4, 0][..], &[4, 0, 0]].map(|bytes| message(1, Some(2), bytes));
    let (events, summary) = read_monitor(&[(0, &exact), (1, &long)]);
    assert_eq!(summary.messages.rrep_ack, 2);
    assert_eq!(
        sent(&events).iter().map(|it| it.flaws.extra_bytes).collect::<Vec<_>>(),
        [false, true]
    );
}

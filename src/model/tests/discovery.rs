//! TTLs, ring search, retries and the limit on requests (RFC 3561, sections 6.3 to 6.5).

use super::*;

#[test]
fn a_forwarded_request_or_packet_loses_1_from_its_ttl() {
    let mut n = timed().with("(d, 5, kno, val, 2, b, {})");
    n.hears('a', "rreq(1, 7, x, 0, unk, s, 4) ttl 2");
    assert_eq!(n.last_ttl(), 1);
    n.hears('a', "pkt(1, d, s) ttl 9");
    assert_eq!(n.last_ttl(), 8);
    assert_eq!(n.hears('a', "pkt(2, d, s) ttl 1"), NOTHING);
}

#[test]
fn a_request_with_ttl_1_is_handled_but_not_forwarded() {
    let mut n = timed();
    assert_eq!(n.hears('a', "rreq(1, 7, d, 0, unk, s, 4) ttl 1"), NOTHING);
    assert_eq!(n.entry('s'), "(s, 4, kno, val, 2, a, {})");
    assert_eq!(n.hears('b', "rreq(1, 7, d, 0, unk, s, 4) ttl 5"), NOTHING);
    assert_eq!(n.hears('a', "rreq(1, 8, n, 0, unk, s, 5) ttl 1"), ["a: rrep(0, n, 1, s)"]);
}

#[test]
fn rings_grow_to_the_threshold_and_then_the_whole_network_is_tried_three_times() {
    // A ring waits 80 ms for each of its hops and for two more. Then 2.8 s, doubled each time.
    let tries = vec![(0, 1), (240, 3), (640, 5), (1200, 7), (1920, 35), (4720, 35), (10_320, 35)];
    assert_eq!(Story::under("expanding-ring=on").searches_in_vain_for('d'), (tries, 21_520));
}

#[test]
fn without_rings_every_try_is_network_wide() {
    let tries = vec![(0, 35), (2800, 35), (8400, 35)];
    assert_eq!(Story::under("expanding-ring=off").searches_in_vain_for('d'), (tries, 19_600));
}

#[test]
fn the_first_ring_reaches_two_hops_beyond_the_last_known_distance() {
    let mut n = Story::under("expanding-ring=on").with("(d, 6, kno, inv, 3, b, {}) life 15000");
    assert_eq!(n.searches_in_vain_for('d').0[..3], [(0, 5), (560, 7), (1280, 35)]);
}

#[test]
fn each_try_takes_a_new_id_and_own_number_and_packets_between_tries_take_none() {
    let mut n = Story::under("expanding-ring=on");
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(0, 1, d, 0, unk, n, 2)"]);
    n.waits_until(239);
    assert_eq!(n.sends_packet_to('d'), NOTHING);
    n.waits_until(240);
    assert_eq!(n.proceeds(), ["*: rreq(0, 2, d, 0, unk, n, 3)"]);
}

#[test]
fn a_failed_discovery_drops_its_packets_and_the_next_starts_afresh() {
    let mut n = Story::under("expanding-ring=on");
    n.is_given_packet_for('d');
    n.searches_in_vain_for('d');
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(0, 8, d, 0, unk, n, 9)"]);
    assert_eq!((n.last_ttl(), n.stored_for('d')), (1, 1));
}

#[test]
fn an_entry_that_waits_for_a_reply_is_kept_for_two_net_traversals() {
    let mut n = timed().with("(d, 6, kno, inv, 3, b, {}) life 100");
    n.sends_packet_to('d');
    assert_eq!(n.lifetime('d'), 5600);
}

#[test]
fn a_node_originates_at_most_ten_requests_in_a_second_but_forwards_any_number() {
    let mut n = timed();
    assert_eq!(('a'..='l').flat_map(|dest| n.asks_for(dest, "")).count(), 10);
    let forwarded =
        (1..=15).flat_map(|id| n.hears('a', &format!("rreq(1, {id}, x, 0, unk, s, {id})")));
    assert_eq!(forwarded.count(), 15);
    n.waits_until(1000);
    assert_eq!(n.asks_for('y', "").len(), 1);
}

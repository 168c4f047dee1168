//! The flags G, D, U, A and N, the blacklist and local repair (RFC 3561, sections 6.3, 6.6, 6.8 and 6.12).

use super::*;

const ROUTE: &str = "(d, 5, kno, val, 3, b, {}) life 4000";

#[test]
fn the_originator_chooses_g_and_d_and_a_forwarder_keeps_them() {
    assert_eq!(timed().asks_for('d', "G D"), ["*: rreq(0, 1, d, 0, unk, n, 2) G D"]);
    assert_eq!(
        timed().hears('a', "rreq(1, 7, d, 0, unk, s, 4) G D"),
        ["*: rreq(2, 7, d, 0, unk, s, 4) G D"]
    );
}

#[test]
fn with_g_an_intermediate_node_also_tells_the_destination_of_the_originator() {
    let mut n = Story::under("timer-tolerance=0").with(ROUTE);
    assert_eq!(
        n.hears('a', "rreq(1, 7, d, 0, unk, s, 4) G"),
        ["a: rrep(3, d, 5, s)", "b: rrep(2, s, 4, d)"]
    );
    assert_eq!(n.offered_lifetimes(), [4000, 5600 - 2 * 2 * 40]);
}

#[test]
fn a_gratuitous_reply_carries_the_number_of_the_request_and_the_length_of_the_entry() {
    let mut n = timed().with(ROUTE).with("(s, 9, kno, val, 4, a, {})");
    assert_eq!(n.hears('a', "rreq(1, 7, d, 0, unk, s, 4) G")[1], "b: rrep(4, s, 4, d)");
}

#[test]
fn g_means_nothing_to_the_destination() {
    assert_eq!(timed().hears('a', "rreq(1, 7, n, 0, unk, s, 4) G"), ["a: rrep(0, n, 1, s)"]);
}

#[test]
fn with_d_only_the_destination_answers() {
    assert_eq!(
        timed().with(ROUTE).hears('a', "rreq(1, 7, d, 4, kno, s, 4) D"),
        ["*: rreq(2, 7, d, 5, kno, s, 4) D"]
    );
    assert_eq!(timed().hears('a', "rreq(1, 7, n, 0, unk, s, 4) D"), ["a: rrep(0, n, 1, s)"]);
}

#[test]
fn u_is_set_exactly_when_no_number_is_known() {
    assert_eq!(timed().sends_packet_to('d'), ["*: rreq(0, 1, d, 0, unk, n, 2)"]);
    let mut n = timed().with("(d, 0, kno, inv, 2, b, {})");
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(0, 1, d, 0, kno, n, 2)"]);
}

#[test]
fn a_reply_with_a_is_acknowledged_even_if_it_brings_nothing_new() {
    let mut n = timed().with("(s, 4, kno, val, 2, a, {})");
    assert_eq!(n.hears('b', "rrep(1, d, 5, s) A"), ["b: ack", "a: rrep(2, d, 5, s)"]);
    assert_eq!(n.hears('c', "rrep(1, d, 5, s) A"), ["c: ack"]);
}

#[test]
fn a_neighbour_that_does_not_acknowledge_is_blacklisted_for_a_while() {
    let mut n = Story::under("timer-tolerance=0");
    n.awaits_ack_from('a');
    n.waits_until(5600);
    assert_eq!(n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)"), NOTHING);
    assert_eq!(n.hears('b', "rreq(2, 7, n, 0, unk, s, 4)"), ["b: rrep(0, n, 1, s)"]);
    // NEXT_HOP_WAIT, and BLACKLIST_TIMEOUT as section 10 lengthens it for ring search.
    n.waits_until(50 + ((7 - 1) / 2 + 1 + 2) * 2800);
    assert_eq!(n.hears('a', "rreq(1, 8, n, 0, unk, s, 5)"), ["a: rrep(0, n, 1, s)"]);
}

#[test]
fn a_neighbour_that_acknowledges_is_not_blacklisted() {
    let mut n = timed();
    n.awaits_ack_from('a');
    assert_eq!(n.hears('a', "ack"), NOTHING);
    n.waits_until(1000);
    assert_eq!(n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)"), ["a: rrep(0, n, 1, s)"]);
}

#[test]
fn an_error_with_n_leaves_the_route_and_is_passed_on_only_from_the_next_hop() {
    let stored = "(d, 5, kno, val, 3, b, {a})";
    let mut n = timed().with(stored);
    assert_eq!(n.hears('c', "rerr(d 6) N"), NOTHING);
    assert_eq!(n.hears('b', "rerr(d 6) N"), ["{a}: rerr(d 6) N"]);
    assert_eq!(n.entry('d'), stored);
}

#[test]
fn only_after_an_error_with_n_may_a_node_ask_for_a_route_that_it_has() {
    let mut n = timed().with(ROUTE);
    assert_eq!(n.asks_for('d', ""), NOTHING);
    assert_eq!(n.hears('b', "rerr(d 6) N"), NOTHING);
    assert_eq!(n.asks_for('d', ""), ["*: rreq(0, 1, d, 5, kno, n, 2)"]);
}

/// A relay whose route of three hops has just broken, and which has asked for another.
fn repairing() -> Story {
    let mut n = Story::under("local-repair=holds-error")
        .with("(d, 5, kno, val, 3, b, {a})")
        .cut_off_from('b');
    assert_eq!(n.hears('a', "pkt(1, d, s)"), ["b: pkt(1, d, s)"]);
    assert_eq!(n.asks_for('d', ""), ["*: rreq(0, 1, d, 6, kno, n, 2)"]);
    n
}

#[test]
fn a_repair_that_finds_a_route_no_longer_than_the_old_one_is_silent() {
    let mut n = repairing();
    assert_eq!(n.hears('c', "rrep(2, d, 6, n)"), NOTHING);
    assert_eq!(n.entry('d'), "(d, 6, kno, val, 3, c, {a})");
    assert_eq!(n.waits_until(30_000), NOTHING);
}

#[test]
fn a_repair_that_finds_a_longer_route_says_so_with_n() {
    let mut n = repairing();
    assert_eq!(n.hears('c', "rrep(3, d, 6, n)"), ["{a}: rerr(d 6) N"]);
    assert_eq!(n.entry('d'), "(d, 6, kno, val, 4, c, {a})");
}

#[test]
fn a_repair_that_finds_nothing_ends_in_the_error() {
    let mut n = repairing();
    assert_eq!(n.waits_until(6000), ["{a}: rerr(d 6)"]);
    assert_eq!(n.entry('d'), "(d, 6, kno, inv, 3, b, {a})");
}

#[test]
fn only_a_route_within_max_repair_ttl_is_repaired() {
    let mut n = Story::under("local-repair=holds-error")
        .with("(d, 5, kno, val, 10, b, {a})")
        .with("(x, 5, kno, val, 11, b, {a})")
        .cut_off_from('b');
    assert_eq!(n.hears('a', "pkt(1, d, s)"), ["b: pkt(1, d, s)", "{a}: rerr(x 6)"]);
}

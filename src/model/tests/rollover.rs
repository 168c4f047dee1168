//! Numbers that wrap around or start again (RFC 3561, sections 6.1 and 6.13).

use super::*;

const LAST: u32 = u32::MAX;
const LAST_POSITIVE: u32 = i32::MAX.cast_unsigned();

/// Whether a reply with the number `offered` replaces a route with the number `stored`.
fn replaces(spec: &str, stored: u32, offered: u32) -> bool {
    let mut n = Story::under(spec).with(&format!("(d, {stored}, kno, val, 2, b, {{}})"));
    n.hears('c', &format!("rrep(2, d, {offered}, n)"));
    n.entry('d') == format!("(d, {offered}, kno, val, 3, c, {{}})")
}

#[test]
fn the_own_number_counts_as_unsigned() {
    assert_eq!(timed().numbered(LAST).sends_packet_to('d'), ["*: rreq(0, 1, d, 0, unk, n, 0)"]);
    assert_eq!(
        timed().numbered(LAST_POSITIVE).sends_packet_to('d'),
        ["*: rreq(0, 1, d, 0, unk, n, 2147483648)"]
    );
}

#[test]
fn numbers_compare_by_their_signed_difference() {
    for (older, newer) in [(LAST, 0), (LAST - 1, 2), (0, 1), (LAST_POSITIVE, LAST_POSITIVE + 1)] {
        assert!(replaces("default", older, newer), "{older} to {newer}");
        assert!(!replaces("default", newer, older), "{newer} to {older}");
    }
}

#[test]
fn a_break_and_an_error_carry_a_stored_number_across_the_wrap() {
    let relay = || timed().with("(d, 4294967295, kno, val, 2, b, {a})");
    assert_eq!(
        relay().cut_off_from('b').hears('a', "pkt(1, d, s)"),
        ["b: pkt(1, d, s)", "{a}: rerr(d 0)"]
    );
    assert_eq!(relay().hears('b', "rerr(d 0)"), ["{a}: rerr(d 0)"]);
}

#[test]
fn requests_are_answered_and_forwarded_across_the_wrap() {
    let request = "rreq(1, 7, d, 1, kno, s, 4)";
    let mut behind = timed().with("(d, 4294967295, kno, val, 2, b, {})");
    assert_eq!(behind.hears('a', request), ["*: rreq(2, 7, d, 1, kno, s, 4)"]);
    let mut ahead = timed().with("(d, 1, kno, val, 2, b, {})");
    assert_eq!(ahead.hears('a', "rreq(1, 7, d, 4294967295, kno, s, 4)"), ["a: rrep(2, d, 1, s)"]);
    assert_eq!(
        timed().numbered(LAST).hears('a', "rreq(1, 7, n, 0, kno, s, 4)"),
        ["a: rrep(0, n, 0, s)"]
    );
}

#[test]
fn the_lack_of_a_number_is_not_newer_than_a_high_one() {
    let high = "(d, 4000000000, kno, val, 2, b, {})";
    assert_eq!(
        timed().with(high).hears('a', "rreq(1, 7, d, 0, unk, s, 4)"),
        ["a: rrep(2, d, 4000000000, s)"]
    );
    let mut n = timed().numbered(4_000_000_000);
    assert_eq!(n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)"), ["a: rrep(0, n, 4000000000, s)"]);
    n.hears('d', "rrep(0, d, 4000000000, n)");
    assert_eq!(n.entry('d'), "(d, 4000000000, kno, val, 1, d, {})");
}

#[test]
fn the_other_orders_each_fail_at_one_boundary() {
    let crosses =
        |spec| [replaces(spec, LAST_POSITIVE, LAST_POSITIVE + 1), replaces(spec, LAST, 1)];
    assert_eq!(crosses("sqn-order=signed"), [false, true]);
    assert_eq!(crosses("sqn-order=unsigned"), [true, false]);
}

#[test]
fn a_reserved_zero_is_skipped() {
    let mut n = Story::under("zero=reserved").numbered(LAST);
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(0, 1, d, 0, unk, n, 1)"]);
}

#[test]
fn a_restarted_node_takes_up_its_old_number_from_a_request() {
    let mut n = Story::under("initial-sqn=0");
    assert_eq!(n.own_sqn(), 0);
    assert_eq!(n.hears('a', "rreq(1, 7, n, 41, kno, s, 4)"), ["a: rrep(0, n, 41, s)"]);
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(0, 1, d, 0, unk, n, 42)"]);
}

//! The process `RERR` (TR 5513, section 6.5), and how the RFC sends errors (section 6.11).

use super::*;

#[test]
fn an_error_is_passed_on_for_those_broken_routes_that_have_precursors() {
    let mut n = printed()
        .with("(d, 5, kno, val, 2, b, {a})")
        .with("(x, 5, kno, val, 2, b, {c})")
        .with("(y, 5, kno, val, 2, b, {})");
    assert_eq!(n.hears('b', "rerr(d 6, x 8, y 6, z 6)"), ["{a, c}: rerr(d 6, x 8)"]);
    assert_eq!([n.entry('y'), n.entry('z')], ["(y, 6, kno, inv, 2, b, {})", "none"]);
}

#[test]
fn an_error_touches_only_a_valid_route_through_its_sender_with_a_lower_number() {
    for stored in [
        "(d, 5, kno, val, 2, c, {a})",
        "(d, 5, kno, inv, 2, b, {a})",
        "(d, 6, kno, val, 2, b, {a})",
        "(d, 7, kno, val, 2, b, {a})",
    ] {
        let mut n = printed().with(stored);
        assert_eq!(n.hears('b', "rerr(d 6)"), NOTHING, "{stored}");
        assert_eq!(n.entry('d'), stored);
    }
}

#[test]
fn after_an_error_stored_packets_need_a_new_request() {
    let mut n = printed();
    n.sends_packet_to('d');
    n.hears('b', "rrep(1, d, 5, n)");
    n.hears('b', "rerr(d 6)");
    assert_eq!(n.proceeds(), ["*: rreq(0, 2, d, 6, kno, n, 3)"]);
}

#[test]
fn the_rfc_tells_one_precursor_directly_and_several_by_a_broadcast_with_ttl_1() {
    assert_eq!(
        timed().with("(d, 5, kno, val, 2, b, {a})").hears('b', "rerr(d 6)"),
        ["{a}: rerr(d 6)"]
    );
    let mut n = timed().with("(d, 5, kno, val, 2, b, {a, c})");
    assert_eq!(n.hears('b', "rerr(d 6)"), ["*: rerr(d 6)"]);
    assert_eq!(n.last_ttl(), 1);
}

#[test]
fn at_most_ten_errors_leave_in_a_second() {
    let burst = |n: &mut Story| (0..15).flat_map(|_| n.hears('a', "pkt(1, d, s)")).count();
    let broken = "(d, 6, kno, inv, 2, b, {a})";
    let mut n = timed().with(broken);
    assert_eq!(burst(&mut n), 10);
    n.waits_until(999);
    assert_eq!(burst(&mut n), 0);
    n.waits_until(1000);
    assert_eq!(burst(&mut n), 10);
    assert_eq!(burst(&mut printed().with(broken)), 15);
}

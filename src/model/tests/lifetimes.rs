//! Lifetimes, expiry and deletion (RFC 3561, sections 6.2, 6.5 to 6.7 and 6.11), with the values of section 10.

use super::*;

#[test]
fn a_route_to_the_previous_hop_lives_for_the_active_route_timeout() {
    let mut n = timed();
    n.waits_until(500);
    n.hears('a', "rerr(x 1)");
    assert_eq!(n.lifetime('a'), 3500);
}

#[test]
fn a_reverse_route_lives_for_two_net_traversals_less_its_own_round_trip() {
    let mut n = timed();
    n.hears('a', "rreq(2, 7, d, 0, unk, s, 4)");
    assert_eq!(n.lifetime('s'), 2 * 2800 - 2 * 3 * 40);
}

#[test]
fn a_request_lengthens_the_life_of_a_reverse_route_but_never_shortens_it() {
    for (stored, lifetime) in
        [("(s, 3, kno, val, 2, a, {}) life 9000", 9000), ("(s, 5, kno, val, 3, a, {})", 5360)]
    {
        let mut n = timed().with(stored);
        n.hears('a', "rreq(2, 7, d, 0, unk, s, 4)");
        assert_eq!(n.lifetime('s'), lifetime, "{stored}");
    }
}

#[test]
fn a_revived_route_does_not_inherit_its_time_to_deletion() {
    let mut n = timed().with("(s, 3, kno, inv, 2, a, {}) life 15000");
    n.hears('a', "rreq(2, 7, d, 0, unk, s, 4)");
    assert_eq!(n.lifetime('s'), 5360);
}

#[test]
fn a_forward_route_lives_as_long_as_the_reply_says_even_if_that_is_shorter() {
    let mut n = timed().with("(d, 4, kno, val, 2, b, {}) life 9000");
    n.waits_until(100);
    n.hears('b', "rrep(1, d, 5, n) life 1500");
    assert_eq!(n.lifetime('d'), 1600);
}

#[test]
fn a_forwarded_reply_keeps_its_lifetime_and_renews_the_reverse_route() {
    for (before, after) in [(1000, 3000), (5000, 5000)] {
        let mut n = timed().with(&format!("(s, 4, kno, val, 2, a, {{}}) life {before}"));
        n.hears('b', "rrep(1, d, 5, s) life 4321");
        assert_eq!((n.offered_lifetimes(), n.lifetime('s')), (vec![4321], after));
    }
}

#[test]
fn the_destination_offers_my_route_timeout() {
    let mut n = timed();
    n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)");
    assert_eq!(n.offered_lifetimes(), [6000]);
}

#[test]
fn an_intermediate_node_offers_what_is_left_of_its_route() {
    let mut n = Story::under("timer-tolerance=0").with("(d, 5, kno, val, 2, b, {}) life 4000");
    n.waits_until(1500);
    n.hears('a', "rreq(1, 7, d, 0, unk, s, 4)");
    assert_eq!((n.offered_lifetimes(), n.lifetime('d')), (vec![2500], 4000));
}

#[test]
fn forwarded_data_renews_both_ends_and_both_neighbours() {
    let mut n = timed()
        .with("(d, 5, kno, val, 2, b, {})")
        .with("(b, 0, unk, val, 1, b, {})")
        .with("(s, 4, kno, val, 2, a, {})")
        .with("(a, 0, unk, val, 1, a, {})")
        .with("(x, 4, kno, val, 2, b, {})");
    n.waits_until(500);
    n.hears('a', "pkt(1, d, s)");
    assert_eq!(
        ['d', 'b', 's', 'a', 'x'].map(|dest| n.lifetime(dest)),
        [3500, 3500, 3500, 3500, 1000]
    );
}

#[test]
fn data_neither_shortens_a_life_nor_revives_the_route_to_its_source() {
    let broken = "(s, 4, kno, inv, 2, a, {})";
    let mut n = timed().with("(d, 5, kno, val, 2, b, {}) life 6000").with(broken);
    n.hears('a', "pkt(1, d, s)");
    assert_eq!((n.lifetime('d'), n.entry('s').as_str()), (6000, broken));
}

#[test]
fn a_source_renews_the_route_that_it_uses() {
    let mut n = timed().with("(d, 5, kno, val, 2, b, {})").with("(b, 0, unk, val, 1, b, {})");
    n.sends_packet_to('d');
    assert_eq!([n.lifetime('d'), n.lifetime('b')], [3000, 3000]);
}

#[test]
fn an_idle_route_expires_silently_and_is_deleted_after_the_delete_period() {
    let mut n = timed().with("(d, 5, kno, val, 2, b, {a}) life 3000");
    n.waits_until(2999);
    assert_eq!(n.entry('d'), "(d, 5, kno, val, 2, b, {a})");
    assert_eq!(n.waits_until(3000), NOTHING);
    assert_eq!(n.entry('d'), "(d, 5, kno, inv, 2, b, {a})");
    n.waits_until(17_999);
    assert_ne!(n.entry('d'), "none");
    n.waits_until(18_000);
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(0, 1, d, 0, unk, n, 2)"]);
}

#[test]
fn expiry_may_increment_the_number() {
    let mut n = Story::under("expiry-number=incremented").with("(d, 5, kno, val, 2, b, {})");
    n.waits_until(1000);
    assert_eq!(n.entry('d'), "(d, 6, kno, inv, 2, b, {})");
}

#[test]
fn an_error_starts_the_delete_period_and_data_starts_it_again() {
    let mut n = timed().with("(d, 5, kno, val, 2, b, {})");
    n.hears('b', "rerr(d 6)");
    assert_eq!(n.lifetime('d'), 15_000);
    n.waits_until(4000);
    n.hears('a', "pkt(1, d, s)");
    assert_eq!(n.lifetime('d'), 19_000);
}

#[test]
fn a_request_is_remembered_for_the_path_discovery_time() {
    let (mut n, request) = (Story::under("rreq-memory-slack=0"), "rreq(1, 7, d, 0, unk, s, 4)");
    n.hears('a', request);
    n.waits_until(5599);
    assert_eq!(n.hears('a', request), NOTHING);
    n.waits_until(5600);
    assert_eq!(n.hears('a', request), ["*: rreq(2, 7, d, 0, unk, s, 4)"]);
}

#[test]
fn timer_values_are_settings() {
    let mut n = Story::under("active-route-timeout=10000,delete-period=500");
    n.hears('a', "rerr(x 1)");
    n.waits_until(10_499);
    assert_eq!(n.entry('a'), "(a, 0, unk, inv, 1, a, {})");
    n.waits_until(10_500);
    assert_eq!(n.entry('a'), "none");
}

//! Hellos and the watch on links (RFC 3561, sections 6.9 and 6.10), and the choices about them.

use super::*;

/// A node under `spec` that has just had a hello from `b`, through which it relays for `a`.
fn watching(spec: &str) -> Story {
    let mut n = Story::under(&format!("link-timeout-slack=0,{spec}"))
        .with("(d, 5, kno, val, 2, b, {a}) life 60000");
    n.hears('b', "hello(b, 3)");
    n
}

/// When the node reports the link to `b` broken, if this came at 1 s.
fn break_after(spec: &str, from: char, message: &str) -> i64 {
    let mut n = watching(spec);
    n.waits_until(1000);
    n.hears(from, message);
    (1000..10_000)
        .step_by(500)
        .find(|&time| n.waits_until(time) == ["{a}: rerr(d 6)"])
        .expect("a break")
}

#[test]
fn a_hello_carries_the_own_number_unchanged_with_ttl_1_and_lasts_two_intervals() {
    let mut n = timed().numbered(7);
    assert_eq!(n.says_hello(), ["*: hello(n, 7)"]);
    assert_eq!((n.last_ttl(), n.offered_lifetimes(), n.own_sqn()), (1, vec![2000], 7));
}

#[test]
fn a_hello_makes_a_direct_route_with_its_number_and_is_not_forwarded() {
    for stored in
        ["(x, 1, kno, val, 1, x, {})", "(b, 2, kno, inv, 1, b, {})", "(b, 3, kno, val, 4, c, {})"]
    {
        let mut n = timed().with(stored);
        assert_eq!(n.hears('b', "hello(b, 3)"), NOTHING);
        assert_eq!((n.entry('b').as_str(), n.lifetime('b')), ("(b, 3, kno, val, 1, b, {})", 2000));
    }
}

#[test]
fn a_hello_never_shortens_a_life() {
    let mut n = timed().with("(b, 3, kno, val, 1, b, {}) life 5000");
    n.hears('b', "hello(b, 3)");
    assert_eq!(n.lifetime('b'), 5000);
}

#[test]
fn two_intervals_of_silence_break_the_link() {
    let mut n = watching("link-watch=any-packet");
    assert_eq!(n.waits_until(1999), NOTHING);
    assert_eq!(n.waits_until(2000), ["{a}: rerr(d 6)"]);
    assert_eq!(n.entry('b'), "(b, 4, kno, inv, 1, b, {})");
}

#[test]
fn a_neighbour_that_announces_its_interval_is_given_two_of_those() {
    assert_eq!(break_after("link-watch=any-packet", 'b', "hello(b, 3) interval 2500"), 6000);
}

#[test]
fn silence_means_nothing_from_a_neighbour_that_never_sent_a_hello() {
    let mut n = timed().with("(d, 5, kno, val, 2, b, {a}) life 60000");
    n.hears('b', "rerr(x 1)");
    assert_eq!(n.waits_until(30_000), NOTHING);
    assert_eq!(n.entry('d'), "(d, 5, kno, val, 2, b, {a})");
}

#[test]
fn the_loss_of_a_neighbour_that_nobody_uses_is_not_reported() {
    let mut n = timed();
    n.hears('b', "hello(b, 3)");
    assert_eq!(n.waits_until(10_000), NOTHING);
}

#[test]
fn link_watch_says_what_counts_as_a_sign_of_life() {
    let signs =
        [('b', "hello(b, 3)"), ('b', "rerr(x 1)"), ('b', "pkt(1, n, d)"), ('a', "pkt(1, d, s)")];
    for (spec, breaks) in [
        ("link-watch=any-packet", [3000, 3000, 3000, 2000]),
        ("link-watch=control", [3000, 3000, 2000, 2000]),
        ("link-watch=hello", [3000, 2000, 2000, 2000]),
        ("link-watch=use,data-keeps-alive=also-on-delivery", [3000, 2000, 4000, 4000]),
    ] {
        assert_eq!(signs.map(|(from, message)| break_after(spec, from, message)), breaks, "{spec}");
    }
}

#[test]
fn hello_number_says_what_a_hello_with_a_lower_number_does() {
    let stored = "(b, 4, kno, inv, 1, b, {})";
    for (value, entry) in [
        ("newest", "(b, 4, kno, val, 1, b, {})"),
        ("copied", "(b, 3, kno, val, 1, b, {})"),
        ("no-route", stored),
    ] {
        let mut n = Story::under(&format!("hello-number={value}")).with(stored);
        n.hears('b', "hello(b, 3)");
        assert_eq!(n.entry('b'), entry, "{value}");
    }
}

#[test]
fn with_hello_confirmation_only_a_hello_that_names_the_node_shortens_a_route() {
    let stored = "(b, 3, kno, val, 2, c, {})";
    let mut n = Story::under("hello-confirmation=on").with(stored);
    n.hears('b', "hello(b, 3) confirms c");
    assert_eq!(n.entry('b'), stored);
    n.hears('b', "hello(b, 3) confirms n");
    assert_eq!(n.entry('b'), "(b, 3, kno, val, 1, b, {})");
}

#[test]
fn link_feedback_says_whether_a_failed_unicast_breaks_the_link() {
    let (valid, broken) = ("(d, 5, kno, val, 2, b, {})", "(d, 6, kno, inv, 2, b, {})");
    for (value, entry, stored) in
        [("used", broken, 1), ("unless-hellos", broken, 1), ("unused", valid, 0)]
    {
        let mut n = Story::under(&format!("link-feedback={value}")).with(valid).cut_off_from('b');
        n.sends_packet_to('d');
        assert_eq!((n.entry('d').as_str(), n.stored_for('d')), (entry, stored), "{value}");
    }
}

#[test]
fn neighbour_change_may_raise_the_own_number_on_gain_and_on_loss() {
    for (value, numbers) in [("unchanged", [1, 1]), ("raises-own-number", [2, 3])] {
        let mut n = watching(&format!("neighbour-change={value}"));
        n.hears('b', "hello(b, 3)");
        let gained = n.own_sqn();
        n.waits_until(2000);
        assert_eq!([gained, n.own_sqn()], numbers, "{value}");
    }
}

#[test]
fn one_hop_loss_may_break_the_link_when_the_direct_route_expires_or_is_replaced() {
    for (value, errors) in [("plain", &[][..]), ("breaks-link", &["{a}: rerr(d 6)"])] {
        let relay = || {
            Story::under(&format!("one-hop-loss={value}"))
                .with("(b, 3, kno, val, 1, b, {})")
                .with("(d, 5, kno, val, 2, b, {a}) life 9000")
        };
        assert_eq!(relay().waits_until(1000), errors, "{value}");
        assert_eq!(relay().hears('c', "rrep(1, b, 9, n)"), errors, "{value}");
    }
}

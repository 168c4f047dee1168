//! The choice points at which implementations depart from the RFC, each value beside the usual one.

use super::*;

pub(super) const REQUEST: &str = "rreq(1, 7, d, 0, unk, s, 4)";
pub(super) const REVERSE: &str = "(s, 4, kno, val, 2, a, {})";

/// What `observe` finds under each value of a choice point.
pub(super) fn across<T, const N: usize>(
    key: &str,
    values: [&str; N],
    observe: impl Fn(Story) -> T,
) -> [T; N] {
    values.map(|value| observe(Story::under(&format!("timer-tolerance=0,{key}={value}"))))
}

pub(super) fn precursors(n: &Story, dest: char) -> String {
    n.entry(dest).chars().skip_while(|&c| c != '{').filter(char::is_ascii_lowercase).collect()
}

#[test]
fn reply_forwarding() {
    let sent = across("reply-forwarding", ["if-updated", "always"], |n| {
        n.with(REVERSE).with("(d, 6, kno, val, 1, d, {})").hears('b', "rrep(2, d, 5, s)").concat()
    });
    assert_eq!(sent, ["", "a: rrep(3, d, 5, s)"]);
}

#[test]
fn error_audience() {
    let values = ["precursors", "broadcast-on-break", "reachable-precursors"];
    let relay = |n: Story| {
        n.with("(b, 1, kno, val, 1, b, {})")
            .with("(d, 5, kno, val, 2, b, {a})")
            .with("(x, 3, kno, inv, 2, b, {})")
            .cut_off_from('b')
    };
    let on_break = |mut n: Story| n.hears('a', "pkt(1, d, s)")[1..].concat();
    let reachable =
        across("error-audience", values, |n| on_break(relay(n).with("(a, 0, unk, val, 1, a, {})")));
    assert_eq!(reachable, ["{a}: rerr(d 6)", "*: rerr(b 2, d 6)", "{a}: rerr(b 2, d 6, x 3)"]);
    let passed_on =
        across("error-audience", values, |n| relay(n).hears('b', "rerr(b 2, d 6)").concat());
    assert_eq!(passed_on, ["{a}: rerr(d 6)", "*: rerr(d 6)", ""]);
}

#[test]
fn unknown_flag() {
    let values = ["with-number", "with-zero", "absent"];
    let own = across("unknown-flag", values, |n| {
        n.with("(d, 6, unk, inv, 1, d, {})").sends_packet_to('d').concat()
    });
    assert_eq!(
        own,
        ["6, unk", "0, unk", "6, kno"].map(|asked| format!("*: rreq(0, 1, d, {asked}, n, 2)"))
    );
    let forwarded = across("unknown-flag", ["with-number", "with-zero"], |n| {
        n.with("(d, 6, kno, inv, 1, d, {})").hears('a', REQUEST).concat()
    });
    assert_eq!(forwarded, ["*: rreq(2, 7, d, 6, unk, s, 4)", "*: rreq(2, 7, d, 6, kno, s, 4)"]);
}

#[test]
fn previous_hop() {
    let entries = across("previous-hop", ["updated", "never-created", "unless-known"], |n| {
        let mut n = n.with("(b, 3, kno, inv, 1, b, {})");
        n.hears('a', REQUEST);
        n.hears('b', REQUEST);
        [n.entry('a'), n.entry('b')]
    });
    assert_eq!(entries[0], ["(a, 0, unk, val, 1, a, {})", "(b, 3, unk, val, 1, b, {})"]);
    assert_eq!(entries[1][0], "none");
    assert_eq!(entries[2], ["(a, 4, unk, val, 1, a, {})", "(b, 3, kno, inv, 1, b, {})"]);
}

#[test]
fn reverse_route() {
    let after = |stored| {
        across("reverse-route", ["updated", "redirected"], |n| {
            let mut n = n.with(stored);
            n.hears('a', REQUEST);
            n.entry('s')
        })
    };
    assert_eq!(
        after("(s, 9, kno, val, 1, s, {})"),
        ["(s, 9, kno, val, 1, s, {})", "(s, 9, kno, val, 2, a, {})"]
    );
    assert_eq!(after("(s, 3, kno, inv, 1, s, {})"), [REVERSE, "(s, 4, kno, inv, 2, a, {})"]);
}

#[test]
fn reverse_lifetime() {
    let lifetimes = across("reverse-lifetime", ["by-hops", "by-hops-if-updated", "fixed"], |n| {
        let mut n = n.with(REVERSE);
        n.hears('a', REQUEST);
        n.lifetime('s')
    });
    assert_eq!(lifetimes, [5440, 1000, 5600]);
}

#[test]
fn request_from_next_hop() {
    let sent = across("request-from-next-hop", ["handled", "dropped"], |n| {
        n.with("(d, 5, kno, val, 2, a, {})").hears('a', REQUEST).concat()
    });
    assert_eq!(sent, ["a: rrep(2, d, 5, s)", ""]);
}

#[test]
fn discovery_schedule() {
    let ttls = across(
        "expanding-ring=on,ttl-start=2,discovery-schedule",
        ["exponential", "ring-time"],
        |mut n| {
            n.searches_in_vain_for('d').0.iter().map(|(_, ttl)| *ttl).take(5).collect::<Vec<_>>()
        },
    );
    assert_eq!(ttls, [[2, 4, 6, 35, 35], [2, 4, 6, 8, 35]]);
    let (tries, _) =
        Story::under("expanding-ring=on,discovery-schedule=measured").searches_in_vain_for('d');
    assert_eq!(tries[0], (0, 35));
}

#[test]
fn searched_entry() {
    let entries = across("expanding-ring=on,searched-entry", ["held", "marked"], |n| {
        let mut n = n.with("(d, 6, kno, inv, 3, b, {})");
        n.sends_packet_to('d');
        let during = n.entry('d');
        n.hears('c', "rrep(1, d, 2, n)");
        [during, n.entry('d')]
    });
    assert_eq!(entries[0], ["(d, 6, kno, inv, 3, b, {})"; 2]);
    assert_eq!(entries[1], ["(d, 6, kno, searching, 5, b, {})", "(d, 2, kno, val, 2, c, {})"]);
}

#[test]
fn a_reply_that_finds_the_mark_replaced_leaves_the_timer_of_the_discovery_running() {
    let entry_after = |replies: &[&str]| {
        let mut n = Story::under("expanding-ring=on,searched-entry=marked");
        n.sends_packet_to('d');
        replies.iter().for_each(|reply| _ = n.hears('c', reply));
        n.hears('c', "rerr(d 3)");
        n.waits_until(500);
        n.entry('d')
    };
    assert_eq!(entry_after(&["rrep(1, d, 2, n)"]), "(d, 3, kno, inv, 2, c, {})");
    assert_eq!(entry_after(&["rrep(1, d, 2, s)", "rrep(1, d, 2, n)"]), "none");
}

#[test]
fn reply_route() {
    let sent = across("reply-route", ["valid", "valid-or-placeholder", "any-entry"], |n| {
        let mut n = n.with("(s, 9, kno, inv, 2, c, {})");
        [
            n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)").concat(),
            n.hears('b', "rrep(1, d, 5, s)").concat(),
        ]
    });
    assert_eq!(
        sent,
        [["c: rrep(0, n, 1, s)", ""], ["", ""], ["c: rrep(0, n, 1, s)", "c: rrep(2, d, 5, s)"]]
    );
}

#[test]
fn reply_ttl() {
    let ttls = across("reply-ttl", ["fixed", "reverse-hops"], |mut n| {
        n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)");
        let first = n.last_ttl();
        n.hears('b', "rrep(1, d, 5, s) ttl 9");
        assert_eq!(n.hears('b', "rrep(1, d, 6, s) ttl 1"), NOTHING);
        [first, n.last_ttl()]
    });
    assert_eq!(ttls, [[35, 8], [2, 8]]);
    assert_eq!(timed().with(REVERSE).hears('b', "rrep(1, d, 6, s) ttl 1"), ["a: rrep(2, d, 6, s)"]);
}

#[test]
fn reply_lifetime() {
    let offered = across("reply-lifetime", ["replaces", "extends", "whole-seconds"], |n| {
        let mut n = n.with("(d, 4, kno, val, 2, b, {}) life 4500");
        n.hears('b', "rrep(1, d, 5, n) life 2500");
        n.hears('a', &format!("{REQUEST} G"));
        n.offered_lifetimes()
    });
    assert_eq!(offered, [[2500, 5440], [4500, 4500], [2000, 5000]]);
}

#[test]
fn reply_precursors() {
    let values =
        ["destination-and-next-hop", "destination", "both-ends", "both-ends-and-next-hops"];
    let gained = across("reply-precursors", values, |mut n| {
        n.hears('a', REQUEST);
        n.hears('b', "rrep(1, d, 5, s)");
        ['d', 'b', 's', 'a'].map(|dest| precursors(&n, dest))
    });
    assert_eq!(
        gained,
        [["a", "a", "", ""], ["a", "", "", ""], ["a", "", "b", ""], ["a", "a", "b", "b"]]
    );
}

#[test]
fn acknowledgement() {
    let sent = across("acknowledgement", ["blacklist", "no-effect"], |n| {
        let mut n = n.with("(d, 5, kno, val, 1, d, {})");
        n.awaits_ack_from('a');
        n.waits_until(500);
        n.hears('a', REQUEST).concat()
    });
    assert_eq!(sent, ["", "a: rrep(1, d, 5, s) A"]);
}

#[test]
fn a_reply_that_changes_nothing_is_acknowledged_unless_only_updates_are() {
    let sent = across("acknowledgement", ["blacklist", "if-updated"], |n| {
        let mut n = n.with("(d, 5, kno, val, 2, b, {})");
        [4, 6].map(|sqn| n.hears('a', &format!("rrep(1, d, {sqn}, n) A")).len())
    });
    assert_eq!(sent, [[1, 1], [0, 1]]);
}

#[test]
fn a_routed_control_unicast_renews_the_route_to_its_neighbour_as_data_would() {
    let lifetimes = across("control-unicast", ["direct", "routed"], |n| {
        let mut n = n.with(REVERSE).with("(a, 0, unk, val, 1, a, {})");
        n.hears('b', "rrep(1, d, 5, s)");
        n.lifetime('a')
    });
    assert_eq!(lifetimes, [1000, 3000]);
}

#[test]
fn precursor_loss() {
    let kept = across(
        "precursor-loss",
        ["never", "on-invalidation", "when-told", "on-replacement"],
        |n| {
            let mut n = n
                .with("(x, 5, kno, val, 2, b, {a}) life 10")
                .with("(y, 5, kno, val, 2, b, {a})")
                .with("(z, 5, kno, val, 2, b, {a})");
            n.waits_until(10);
            n.hears('b', "rerr(y 6)");
            n.hears('c', "rrep(1, z, 6, n)");
            ['x', 'y', 'z'].map(|dest| precursors(&n, dest))
        },
    );
    assert_eq!(kept, [["a", "a", "a"], ["", "", "a"], ["a", "", "a"], ["a", "a", ""]]);
}

#[test]
fn unroutable_data() {
    let values = ["precursors", "towards-source", "towards-source-held", "broadcast"];
    let outcomes = across("unroutable-data", values, |n| {
        let mut n = n.with(REVERSE).with("(d, 6, kno, inv, 2, b, {c})");
        format!("{}, kept until {}", n.hears('a', "pkt(1, d, s)").concat(), n.lifetime('d'))
    });
    let expected = [
        "{c}: rerr(d 6), kept until 15000",
        "{a}: rerr(d 6), kept until 1000",
        "{a}: rerr(d 6), kept until 15000",
        "*: rerr(d 6), kept until 1000",
    ];
    assert_eq!(outcomes, expected);
}

#[test]
fn returned_data() {
    let sent = across("returned-data", ["forwarded", "dropped"], |n| {
        n.with("(d, 5, kno, val, 2, b, {})").hears('b', "pkt(1, d, n)").concat()
    });
    assert_eq!(sent, ["b: pkt(1, d, n)", ""]);
}

#[test]
fn data_keeps_alive() {
    let values = ["ends-and-next-hops", "also-on-delivery", "ends", "destination"];
    let renewed = |packet| {
        across("data-keeps-alive", values, |n| {
            let mut n = n
                .with(REVERSE)
                .with("(d, 5, kno, val, 2, b, {})")
                .with("(b, 0, unk, val, 1, b, {})");
            n.hears('a', packet);
            "dbs".chars().filter(|&dest| n.lifetime(dest) == 3000).collect::<String>()
        })
    };
    assert_eq!(renewed("pkt(1, d, s)"), ["dbs", "dbs", "ds", "d"]);
    assert_eq!(renewed("pkt(1, n, s)"), ["", "s", "s", ""]);
}

#[test]
fn deletion() {
    let entries = across("deletion", ["after-period", "never"], |n| {
        let mut n = n.with(REVERSE);
        n.waits_until(3_600_000);
        n.entry('s')
    });
    assert_eq!(entries, ["none", "(s, 4, kno, inv, 2, a, {})"]);
}

#[test]
fn rate_limits() {
    let counts = across("rate-limits", ["none", "originated", "all", "buckets"], |mut n| {
        let own = ('a'..='l').flat_map(|dest| n.asks_for(dest, "")).count();
        [own, n.hears('a', "rreq(1, 7, x, 0, unk, s, 4)").len()]
    });
    assert_eq!(counts, [[12, 1], [10, 1], [10, 0], [10, 1]]);
}

#[test]
fn a_repair_in_place_asks_for_the_same_number_still_answers_and_gives_up_silently() {
    let mut n = Story::under("local-repair=in-place").with("(d, 5, kno, val, 2, b, {c})");
    assert_eq!(n.asks_for('d', ""), ["*: rreq(0, 1, d, 5, kno, n, 2)"]);
    assert_eq!(n.hears('c', "pkt(1, d, x)"), NOTHING);
    assert_eq!(n.hears('a', REQUEST), ["a: rrep(2, d, 5, s)"]);
    assert_eq!(n.waits_until(12_000), NOTHING);
    assert_eq!(n.entry('d'), "(d, 5, kno, inv, 2, b, {a, c})");
}

#[test]
fn the_first_numbers_and_the_step_are_settings() {
    let mut n = Story::under("initial-sqn=2,sqn-step=2,first-rreq-id=0,first-hop-count=1");
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(1, 0, d, 0, unk, n, 4)"]);
    assert_eq!(n.hears('s', "rreq(1, 7, n, 0, unk, s, 4)"), ["s: rrep(1, n, 4, s)"]);
    assert_eq!(n.entry('s'), "(s, 4, kno, val, 1, s, {})");
}

#[test]
fn revived_lifetime() {
    let lifetimes = across("revived-lifetime", ["new", "until-deletion"], |mut n| {
        n.hears('a', REQUEST);
        n.waits_until(6_000);
        n.hears('a', "rreq(1, 8, d, 0, unk, s, 9)");
        n.lifetime('s')
    });
    assert!(lifetimes[0] + 5_000 < lifetimes[1], "{lifetimes:?}");
}

#[test]
fn gratuitous_lifetime() {
    let repeats = across("gratuitous-lifetime", ["reverse-route", "reply"], |n| {
        let mut n = n.with("(d, 6, kno, val, 2, b, {})");
        n.hears('a', &format!("{REQUEST} G"));
        n.offered_lifetimes()[0] == n.offered_lifetimes()[1]
    });
    assert_eq!(repeats, [false, true]);
}

//! The choice points and values that INET, Kernel AODV, AODV-UIUC and old versions of ns-3 add, each beside the usual one.

use super::departures::{REQUEST, REVERSE, across, precursors};
use super::*;

/// What `observe` finds under `default`, and with this change.
fn beside_default<T>(change: &str, observe: impl Fn(Story) -> T) -> [T; 2] {
    ["", change].map(|change| {
        observe(Story::under(format!("timer-tolerance=0,{change}").trim_end_matches(',')))
    })
}

/// The entry for `dest` after a message from b.
fn entry_after(mut n: Story, message: &str, dest: char) -> String {
    n.hears('b', message);
    n.entry(dest)
}

#[test]
fn the_sender_takes_the_number_of_another_node() {
    let entries = beside_default("2-message-number", |n| {
        entry_after(n.with("(b, 9, kno, val, 1, b, {})"), REQUEST, 'b')
    });
    assert_eq!(entries, ["(b, 9, unk, val, 1, b, {})", "(b, 4, unk, val, 1, b, {})"]);
}

#[test]
fn equal_and_lower_numbers() {
    let values = ["4a", "4-never", "4-any-number"];
    let after = |stored, reply| {
        across("ambiguity-4", values, move |n| {
            entry_after(n.with(stored), reply, 'd').contains(" b, ")
        })
    };
    assert_eq!(after("(d, 5, kno, val, 4, c, {})", "rrep(1, d, 5, n)"), [true, false, true]);
    assert_eq!(after("(d, 5, kno, inv, 1, c, {})", "rrep(1, d, 5, n)"), [true, false, true]);
    assert_eq!(after("(d, 5, kno, inv, 1, c, {})", "rrep(1, d, 4, n)"), [false, false, true]);
    assert_eq!(after("(d, 5, kno, val, 4, c, {})", "rrep(1, d, 4, n)"), [false; 3]);
}

#[test]
fn a_route_error_is_copied_and_incremented() {
    let entry = entry_after(
        Story::under("8-copied-plus-one").with("(d, 9, kno, val, 2, b, {})"),
        "rerr(d 3)",
        'd',
    );
    assert_eq!(entry, "(d, 4, kno, inv, 2, b, {})");
}

#[test]
fn a_destination_goes_above_what_is_asked() {
    for (asked, expected) in [(2, [3, 3]), (3, [3, 4]), (7, [7, 8])] {
        let numbers = beside_default("10-above-asked", |n| {
            let mut n = n.numbered(3);
            n.hears('a', &format!("rreq(1, 7, n, {asked}, kno, s, 4)"));
            n.own_sqn()
        });
        assert_eq!(numbers, expected);
    }
}

#[test]
fn previous_hop() {
    let values = ["updated", "requests-and-replies", "like-a-hello"];
    let neighbour = "(b, 9, kno, val, 1, b, {}) life=9000";
    let lifetimes = across("previous-hop", values, |n| {
        let mut n = n.with(neighbour);
        n.hears('b', REQUEST);
        n.lifetime('b')
    });
    assert_eq!(lifetimes, [9000, 3000, 2000]);
    let after_error =
        across("previous-hop", values, |n| entry_after(n, "rerr(d 3)", 'b') != "none");
    assert_eq!(after_error, [true, false, true]);
    let about_itself = across("previous-hop", values, |n| {
        entry_after(n.with(neighbour), "rreq(0, 7, d, 0, unk, b, 4)", 'b')
    });
    assert_eq!(about_itself.map(|entry| entry.starts_with("(b, 4, kno")), [false, false, true]);
}

#[test]
fn the_u_flag_forces_the_reverse_route() {
    let entries = beside_default("reverse-route=forced-by-u-flag", |n| {
        entry_after(n.with("(s, 6, kno, val, 1, s, {})"), REQUEST, 's')
    });
    assert_eq!(entries, ["(s, 6, kno, val, 1, s, {})", "(s, 6, kno, val, 2, b, {})"]);
}

#[test]
fn reverse_lifetime() {
    let lifetimes = across("reverse-lifetime", ["by-hops", "by-hops-exactly", "active"], |n| {
        let mut n = n.with("(s, 1, kno, val, 1, s, {}) life=9000");
        n.hears('b', REQUEST);
        n.lifetime('s')
    });
    assert_eq!(lifetimes, [9000, 5440, 9000]);
    let [_, new] = beside_default("reverse-lifetime=active", |mut n| {
        n.hears('b', REQUEST);
        n.lifetime('s')
    });
    assert_eq!(new, 3000);
}

#[test]
fn who_answers_a_request() {
    let answers = |change, from, route: &'static str| {
        beside_default(change, |n| {
            n.with(route).hears(from, REQUEST).concat().split('(').next().unwrap().to_owned()
        })
    };
    let (fresh, lost) = ("(d, 5, kno, val, 2, b, {})", "(d, 5, kno, inv, 2, b, {})");
    assert_eq!(answers("intermediate-reply=never", 'a', fresh), ["a: rrep", "*: rreq"]);
    assert_eq!(answers("request-from-next-hop=dropped-if-fresh", 'b', fresh), ["b: rrep", ""]);
    assert_eq!(
        answers("request-from-next-hop=dropped-if-fresh", 'b', lost),
        ["*: rreq", "*: rreq"]
    );
    assert_eq!(
        answers("unknown-flag=unused", 'a', "(d, 0, unk, val, 1, d, {})"),
        ["*: rreq", "a: rrep"]
    );
}

#[test]
fn forwarded_number() {
    let sent = across("forwarded-number", ["larger", "larger-as-known", "received"], |n| {
        n.with("(d, 5, unk, inv, 1, d, {})").hears('a', REQUEST).concat()
    });
    assert_eq!(
        sent,
        ["5, unk", "5, kno", "0, unk"].map(|asked| format!("*: rreq(2, 7, d, {asked}, s, 4)"))
    );
}

#[test]
fn a_request_with_ttl_1() {
    let outcomes = across("request-with-ttl-1", ["handled", "dropped", "forwarded"], |mut n| {
        (n.hears('a', &format!("{REQUEST} ttl=1")).len(), n.entry('s') != "none")
    });
    assert_eq!(outcomes, [(0, true), (0, false), (1, true)]);
}

#[test]
fn the_tries_of_inet_and_kernel_aodv() {
    let tries =
        |spec| Story::under(spec).with("(d, 5, kno, inv, 3, b, {})").searches_in_vain_for('d');
    assert_eq!(
        tries("inet"),
        (vec![(0, 2), (320, 4), (800, 6), (1440, 35), (4400, 35), (7360, 35)], 10320)
    );
    let mut n = Story::under("kernel-aodv");
    n.sends_packet_to('d');
    let retries = [1599, 1600, 3999, 4000].map(|time| {
        n.waits_until(time);
        n.proceeds().len()
    });
    assert_eq!(retries, [0, 1, 0, 1]);
}

#[test]
fn a_reply_that_ends_a_discovery_may_lower_the_number() {
    let entries = beside_default("searched-entry=overwritten", |n| {
        let mut n = n.with("(d, 9, kno, inv, 2, c, {})");
        n.sends_packet_to('d');
        entry_after(n, "rrep(1, d, 5, n)", 'd')
    });
    assert_eq!(entries, ["(d, 9, kno, inv, 2, c, {})", "(d, 5, kno, val, 2, b, {})"]);
}

#[test]
fn the_lifetime_of_a_reply_is_ignored() {
    let lifetimes = beside_default("reply-lifetime=ignored", |mut n| {
        n.hears('b', "rrep(1, d, 5, n) life=20000");
        n.lifetime('d')
    });
    assert_eq!(lifetimes, [20000, 3000]);
}

#[test]
fn answer_precursors() {
    let found = across("answer-precursors", ["ends", "also-next-hop", "also-reverse"], |n| {
        let mut n = n.with("(d, 5, kno, val, 2, b, {})").with("(b, 1, kno, val, 1, b, {})");
        n.hears('a', REQUEST);
        [precursors(&n, 'b'), precursors(&n, 's')]
    });
    assert_eq!(found, [["", "b"], ["a", "b"], ["", "ab"]]);
}

#[test]
fn unroutable_data() {
    let sent = |change| {
        beside_default(change, |n| {
            n.with("(d, 5, kno, inv, 2, b, {a})").hears('a', "pkt(1, d, s)").concat()
        })
    };
    assert_eq!(sent("unroutable-number=incremented"), ["{a}: rerr(d 5)", "{a}: rerr(d 6)"]);
    assert_eq!(sent("unroutable-data=discovery")[1], "");
}

#[test]
fn what_a_break_reports() {
    let on_break = |spec: &str| {
        let mut n = Story::under(spec)
            .with("(b, 1, kno, val, 1, b, {})")
            .with("(d, 5, kno, val, 2, b, {a})")
            .with("(x, 3, kno, inv, 2, b, {})")
            .cut_off_from('b');
        (n.hears('a', "pkt(1, d, s)")[1..].concat(), n.entry('b') != "none")
    };
    assert_eq!(on_break("reported-number=former"), ("{a}: rerr(d 5)".to_owned(), true));
    assert_eq!(
        on_break("error-audience=broadcast-every-entry,lost-neighbour=deleted"),
        ("*: rerr(b 2, d 6, x 3)".to_owned(), false)
    );
    assert_eq!(on_break("local-repair=on-demand"), (String::new(), true));
}

#[test]
fn error_for_invalid() {
    let numbers = |from, error| {
        across("error-for-invalid", ["ignored", "copied", "raised"], move |n| {
            let mut n = n.with("(d, 5, kno, inv, 2, b, {})");
            n.hears(from, error);
            n.entry('d')[4..5].to_owned()
        })
    };
    assert_eq!(numbers('b', "rerr(d 3)"), ["5", "3", "5"]);
    assert_eq!(numbers('c', "rerr(d 8)"), ["5", "5", "8"]);
}

#[test]
fn only_an_error_with_the_n_flag_is_passed_on() {
    let sent = |error| {
        Story::under("error-audience=not-passed-on")
            .with("(d, 5, kno, val, 2, b, {a})")
            .hears('b', error)
            .len()
    };
    assert_eq!([sent("rerr(d 6)"), sent("rerr(d 6) N")], [0, 1]);
}

#[test]
fn a_sender_is_heeded_only_after_its_hello() {
    let mut n = Story::under("unannounced-sender=ignored");
    assert!(n.hears('a', REQUEST).is_empty());
    n.hears('a', "hello(a, 1)");
    assert_eq!(n.hears('a', REQUEST).len(), 1);
}

#[test]
fn data_follows_a_replaced_route_for_a_while() {
    let next_hops = across("replaced-route", ["removed", "until-hello", "until-route"], |n| {
        let mut n = n.with("(d, 1, kno, val, 2, b, {})").with(REVERSE);
        [(); 2].map(|()| {
            n.hears('d', "hello(d, 1)");
            n.hears('a', "pkt(1, d, s)").concat().remove(0)
        })
    });
    assert_eq!(next_hops, [['d', 'd'], ['b', 'd'], ['b', 'b']]);
}

#[test]
fn the_expiry_of_a_neighbour_loses_its_routes_silently() {
    let outcomes = beside_default("one-hop-loss=loses-routes", |n| {
        let mut n =
            n.with("(b, 1, kno, val, 1, b, {})").with("(d, 5, kno, val, 2, b, {a}) life=9000");
        (n.waits_until(1500).len(), n.entry('d').contains("inv"))
    });
    assert_eq!(outcomes, [(0, false), (0, true)]);
}

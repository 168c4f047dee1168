//! Each resolution of the ten ambiguities, on the report's own examples where it has them (TR 5513, section 8.2).

use super::*;

fn reading(resolutions: &str) -> Story {
    Story::under(&format!("untimed,{resolutions}"))
}

/// The entry for `a` once it has forwarded a request.
fn after_hearing_a(resolution: &str, stored: &str) -> String {
    let mut n = reading(resolution).with(stored);
    n.hears('a', "rreq(1, 1, x, 7, kno, s, 2)");
    n.entry('a')
}

#[test]
fn under_1a_but_not_1b_a_reply_lowers_a_number_that_is_flagged_unknown() {
    let stored = "(d, 2, unk, val, 1, d, {})";
    let relay = |resolution| reading(resolution).with(stored).with("(s, 4, kno, val, 1, s, {})");
    let (mut copies, mut compares) = (relay("1a"), relay("1b"));
    assert_eq!(copies.hears('a', "rrep(2, d, 1, s)"), ["s: rrep(3, d, 1, s)"]);
    assert_eq!(copies.entry('d'), "(d, 1, kno, val, 3, a, {s})");
    assert_eq!(compares.hears('a', "rrep(2, d, 1, s)"), NOTHING);
    assert_eq!(compares.entry('d'), stored);
}

#[test]
fn resolution_1a_concerns_neither_requests_nor_known_numbers() {
    let (unknown, known) = ("(d, 2, unk, val, 1, d, {})", "(x, 2, kno, val, 1, x, {})");
    let mut n = reading("1a").with(unknown).with(known);
    n.hears('a', "rreq(2, 1, y, 0, unk, d, 1)");
    n.hears('a', "rrep(2, x, 1, n)");
    assert_eq!([n.entry('d'), n.entry('x')], [unknown, known]);
}

#[test]
fn the_resolutions_of_2_merge_a_route_without_a_number_in_four_ways() {
    let (valid, invalid) = ("(a, 2, kno, val, 2, b, {c})", "(a, 2, kno, inv, 2, b, {c})");
    for stored in [valid, invalid] {
        assert_eq!(after_hearing_a("2a", stored), stored);
        assert_eq!(after_hearing_a("2b", stored), "(a, 0, unk, val, 1, a, {c})");
        assert_eq!(after_hearing_a("2c", stored), "(a, 2, unk, val, 1, a, {c})");
        assert_eq!(after_hearing_a("2d", stored), "(a, 2, kno, val, 1, a, {c})");
    }
}

#[test]
fn every_resolution_of_2_creates_or_revives_an_entry_without_a_number() {
    for resolution in ["2a", "2b", "2c", "2d", "2e"] {
        for stored in ["(y, 1, kno, val, 1, y, {})", "(a, 0, unk, inv, 1, a, {})"] {
            assert_eq!(
                after_hearing_a(resolution, stored),
                "(a, 0, unk, val, 1, a, {})",
                "{resolution}"
            );
        }
    }
}

#[test]
fn under_3a_but_not_3c_an_incoming_unknown_number_updates_a_known_one() {
    let stored = "(a, 2, kno, val, 2, b, {})";
    assert_eq!(after_hearing_a("2c,3a", stored), "(a, 2, unk, val, 1, a, {})");
    assert_eq!(after_hearing_a("2a,3c", stored), stored);
}

#[test]
fn under_3b_but_not_3c_a_request_replaces_an_entry_that_is_flagged_unknown() {
    let stored = "(s, 3, unk, val, 1, s, {})";
    for (resolutions, expected) in
        [("1a,2a,3b", "(s, 2, kno, val, 2, a, {})"), ("1a,2a,3c", stored)]
    {
        let mut n = reading(resolutions).with(stored);
        n.hears('a', "rreq(1, 1, x, 7, kno, s, 2)");
        assert_eq!(n.entry('s'), expected, "{resolutions}");
    }
}

#[test]
fn under_3b_but_not_3c_clause_iii_revives_a_neighbour_without_clause_4() {
    let stored = "(a, 0, unk, inv, 1, a, {})";
    assert_eq!(after_hearing_a("1a,2a,3b,4b", stored), "(a, 0, unk, val, 1, a, {})");
    assert_eq!(after_hearing_a("1a,2a,3c,4b", stored), stored);
}

#[test]
fn under_4a_but_not_4b_the_same_number_revives_an_entry_with_a_longer_route() {
    let stored = "(a, 3, kno, inv, 2, b, {})";
    let after = |resolution, stored, reply| {
        let mut n = reading(resolution).with(stored);
        n.hears('c', reply);
        n.entry('a')
    };
    assert_eq!(after("4a", stored, "rrep(3, a, 3, n)"), "(a, 3, kno, val, 4, c, {})");
    assert_eq!(after("4b", stored, "rrep(3, a, 3, n)"), stored);
    assert_eq!(
        after("4b", "(a, 3, kno, inv, 5, b, {})", "rrep(3, a, 3, n)"),
        "(a, 3, kno, val, 4, c, {})"
    );
    assert_eq!(after("4a", stored, "rrep(1, a, 1, n)"), stored);
}

/// What the node sends and stores when a reply about itself is to pass through it.
fn told_about_itself(resolutions: &str) -> (Vec<String>, String) {
    let mut n = reading(resolutions).numbered(2).with("(s, 3, kno, val, 1, s, {})");
    (n.hears('a', "rrep(1, n, 2, s)"), n.entry('n'))
}

#[test]
fn resolution_5a_stores_a_self_entry_and_forwards_the_reply() {
    let (sent, entry) = told_about_itself("5a");
    assert_eq!(sent, ["s: rrep(2, n, 2, s)"]);
    assert_eq!(entry, "(n, 2, kno, val, 2, a, {s})");
}

#[test]
fn resolution_5b_drops_a_reply_about_the_node_itself() {
    assert_eq!(told_about_itself("5b"), (vec![], "none".to_owned()));
}

#[test]
fn resolution_5c_forwards_that_reply_and_stores_nothing() {
    let (sent, entry) = told_about_itself("5c");
    assert_eq!(sent, ["s: rrep(2, n, 2, s)"]);
    assert_eq!(entry, "none");
}

#[test]
fn under_6b_the_optimal_self_entry_makes_the_resolutions_of_5_alike() {
    for resolutions in ["5a,6b", "5b,6b", "5c,6b"] {
        assert_eq!(told_about_itself(resolutions).0, NOTHING, "{resolutions}");
    }
    assert_eq!(told_about_itself("5a,6b").1, "(n, 2, kno, val, 0, n, {})");
}

#[test]
fn under_6b_but_not_6a_the_self_entry_holds_the_own_number() {
    for (resolution, own, entry) in
        [("6a", 2, "(n, 7, kno, val, 2, a, {})"), ("6b", 8, "(n, 8, kno, val, 0, n, {})")]
    {
        let mut n = reading(resolution);
        n.hears('a', "rrep(1, n, 7, s)");
        assert_eq!(n.sends_packet_to('d'), [format!("*: rreq(0, 1, d, 0, unk, n, {own})")]);
        assert_eq!(n.entry('n'), entry);
    }
}

#[test]
fn under_7a_but_not_7b_a_break_increments_a_number_that_is_flagged_unknown() {
    for (resolution, error) in [
        ("7a", "{s}: rerr(d 2, x 6)"),
        ("7b", "{s}: rerr(d 1, x 6)"),
        ("7-never", "{s}: rerr(d 1, x 5)"),
    ] {
        let mut n = reading(resolution)
            .with("(d, 1, unk, val, 1, d, {s})")
            .with("(x, 5, kno, val, 2, d, {s})")
            .cut_off_from('d');
        assert_eq!(n.hears('s', "pkt(1, d, s)"), ["d: pkt(1, d, s)", error]);
    }
}

#[test]
fn the_resolutions_of_8_differ_on_errors_that_are_not_newer() {
    // The number of a route that was 5, once an error with 4, 5 or 8 has invalidated it.
    for (resolution, numbers) in [
        ("8a", [Some(4), Some(5), Some(8)]),
        ("8b", [None, Some(5), Some(8)]),
        ("8c", [Some(5), Some(5), Some(8)]),
        ("8d", [Some(6), Some(6), Some(8)]),
        ("8e", [None, Some(6), Some(8)]),
        ("8f", [None, None, Some(8)]),
        ("8-kept", [Some(5), Some(5), Some(5)]),
    ] {
        for (told, number) in [4, 5, 8].into_iter().zip(numbers) {
            let stored = "(d, 5, kno, val, 2, b, {a})";
            let mut n = reading(resolution).with(stored);
            let sent = n.hears('b', &format!("rerr(d {told})"));
            let expected = match number {
                // Only `invalidate` is changed, so the error goes on with the number that came.
                Some(number) => (
                    vec![format!("{{a}}: rerr(d {told})")],
                    format!("(d, {number}, kno, inv, 2, b, {{a}})"),
                ),
                None => (vec![], stored.to_owned()),
            };
            assert_eq!((sent, n.entry('d')), expected, "{resolution}, told {told}");
        }
    }
}

#[test]
fn under_9b_but_not_9a_a_packet_without_an_entry_draws_a_broadcast_error() {
    assert_eq!(reading("9a").hears('a', "pkt(1, d, s)"), NOTHING);
    assert_eq!(reading("9b").hears('a', "pkt(1, d, s)"), ["*: rerr(d 0)"]);
    let mut n = reading("9b").with("(d, 6, kno, inv, 2, b, {a})");
    assert_eq!(n.hears('a', "pkt(1, d, s)"), ["{a}: rerr(d 6)"]);
}

#[test]
fn the_resolutions_of_10_differ_in_the_number_with_which_a_destination_answers() {
    // The answers of a node whose number is 4.
    for (resolution, answers) in [
        ("10a", [4, 4, 4, 5, 7]),
        ("10b", [4, 4, 4, 5, 4]),
        ("10-equal-increments", [4, 4, 5, 5, 7]),
        ("10-next-even", [6, 6, 6, 6, 8]),
    ] {
        for (asked, answer) in
            ["0, unk", "3, kno", "4, kno", "5, kno", "7, kno"].into_iter().zip(answers)
        {
            let sent = reading(resolution)
                .numbered(4)
                .hears('a', &format!("rreq(1, 1, n, {asked}, s, 2)"));
            assert_eq!(
                sent,
                [format!("a: rrep(0, n, {answer}, s)")],
                "{resolution}, asked {asked}"
            );
        }
    }
}

//! The process `RREP` (TR 5513, section 6.4).

use super::*;

fn relay() -> Story {
    printed().with("(s, 4, kno, val, 2, a, {})")
}

#[test]
fn a_reply_ends_at_its_originator() {
    let mut n = printed();
    assert_eq!(n.hears('b', "rrep(2, d, 5, n)"), NOTHING);
    assert_eq!(n.entry('d'), "(d, 5, kno, val, 3, b, {})");
}

#[test]
fn a_forwarded_reply_adds_a_precursor_to_its_destination_and_the_next_hop_there() {
    let mut n = relay();
    assert_eq!(n.hears('b', "rrep(2, d, 5, s)"), ["a: rrep(3, d, 5, s)"]);
    assert_eq!(n.entry('d'), "(d, 5, kno, val, 3, b, {a})");
    assert_eq!(n.entry('b'), "(b, 0, unk, val, 1, b, {a})");
    assert_eq!(n.entry('s'), "(s, 4, kno, val, 2, a, {})");
}

#[test]
fn a_failed_forward_breaks_the_link() {
    let mut n = relay().with("(x, 8, kno, val, 3, a, {c})").cut_off_from('a');
    assert_eq!(n.hears('b', "rrep(2, d, 5, s)"), ["a: rrep(3, d, 5, s)", "{c}: rerr(x 9)"]);
    assert_eq!(
        [n.entry('s'), n.entry('d')],
        ["(s, 5, kno, inv, 2, a, {})", "(d, 5, kno, val, 3, b, {a})"]
    );
}

#[test]
fn without_a_valid_reverse_route_the_reply_is_stored_and_silently_lost() {
    for mut n in [printed(), printed().with("(s, 4, kno, inv, 2, a, {c})")] {
        assert_eq!(n.hears('b', "rrep(2, d, 5, s)"), NOTHING);
        assert_eq!(n.entry('d'), "(d, 5, kno, val, 3, b, {})");
    }
}

#[test]
fn a_reply_that_changes_nothing_is_dropped() {
    for stored in
        ["(d, 5, kno, val, 3, c, {})", "(d, 6, kno, val, 9, c, {})", "(d, 6, kno, inv, 9, c, {})"]
    {
        let mut n = relay().with(stored);
        assert_eq!(n.hears('b', "rrep(2, d, 5, s)"), NOTHING, "{stored}");
        assert_eq!(n.entry('d'), stored);
    }
}

/// The basic routine has made the entry valid before the reply is looked at, as in section 9.2.
#[test]
fn a_reply_from_the_destination_is_dropped_if_its_number_was_already_stored() {
    let mut n = relay().with("(d, 5, kno, inv, 1, d, {})");
    assert_eq!(n.hears('d', "rrep(0, d, 5, s)"), NOTHING);
    assert_eq!(n.entry('d'), "(d, 5, unk, val, 1, d, {})");
}

//! The clauses of `update` and `invalidate` (TR 5513, section 5.5).

use super::*;

/// The entry for `d` once a RREP has offered `(d, 5, kno, val, 3, c, {})`. A RREQ must give the same.
fn updated(stored: &str) -> String {
    let (mut by_reply, mut by_request) = (printed().with(stored), printed().with(stored));
    by_reply.hears('c', "rrep(2, d, 5, n)");
    by_request.hears('c', "rreq(2, 1, y, 0, unk, d, 5)");
    assert_eq!(by_reply.entry('d'), by_request.entry('d'));
    by_reply.entry('d')
}

#[test]
fn clause_1_inserts_a_route_to_a_new_destination() {
    assert_eq!(updated("(x, 9, kno, val, 1, x, {a})"), "(d, 5, kno, val, 3, c, {})");
}

#[test]
fn clause_2_takes_a_higher_number_however_long_the_route() {
    for stored in [
        "(d, 4, kno, val, 1, d, {a})",
        "(d, 4, kno, inv, 1, d, {a})",
        "(d, 4, unk, val, 1, d, {a})",
        "(d, 0, unk, val, 1, d, {a})",
    ] {
        assert_eq!(updated(stored), "(d, 5, kno, val, 3, c, {a})", "{stored}");
    }
}

#[test]
fn clause_3_takes_a_shorter_route_with_the_same_number() {
    assert_eq!(updated("(d, 5, kno, val, 4, b, {a})"), "(d, 5, kno, val, 3, c, {a})");
}

#[test]
fn clause_4_revives_an_invalid_entry_with_the_same_number() {
    assert_eq!(updated("(d, 5, kno, inv, 2, b, {a})"), "(d, 5, kno, val, 3, c, {a})");
}

#[test]
fn clause_5_takes_a_route_without_a_number_and_keeps_the_stored_one() {
    for stored in [
        "(d, 5, kno, val, 3, b, {a})",
        "(d, 5, kno, inv, 3, b, {a})",
        "(d, 5, kno, val, 1, d, {a})",
    ] {
        let mut n = printed().with(stored);
        n.hears('d', "rerr(x 1)");
        assert_eq!(n.entry('d'), "(d, 5, unk, val, 1, d, {a})", "{stored}");
    }
}

#[test]
fn clause_6_keeps_an_entry_that_is_as_good_or_better() {
    for stored in [
        "(d, 5, kno, val, 3, b, {a})",
        "(d, 5, kno, val, 2, b, {a})",
        "(d, 5, unk, val, 1, d, {a})",
        "(d, 6, kno, val, 9, b, {a})",
        "(d, 6, kno, inv, 9, b, {a})",
    ] {
        assert_eq!(updated(stored), stored);
    }
}

#[test]
fn invalidation_increments_the_number_and_keeps_all_else() {
    let mut n = printed()
        .with("(d, 5, kno, val, 3, b, {a})")
        .with("(b, 2, unk, val, 1, b, {c})")
        .cut_off_from('b');
    n.sends_packet_to('d');
    assert_eq!(n.entry('d'), "(d, 6, kno, inv, 3, b, {a})");
    assert_eq!(n.entry('b'), "(b, 3, unk, inv, 1, b, {c})");
}

#[test]
fn invalidation_does_not_increment_the_truly_unknown_number() {
    for n in [printed(), timed()] {
        let mut n = n.with("(b, 0, unk, val, 1, b, {})").cut_off_from('b');
        n.sends_packet_to('b');
        assert_eq!(n.entry('b'), "(b, 0, unk, inv, 1, b, {})");
    }
}

#[test]
fn invalidation_passes_over_invalid_entries_and_other_next_hops() {
    let (invalid, elsewhere) = ("(x, 7, kno, inv, 2, b, {a})", "(b, 4, kno, val, 2, c, {a})");
    let mut n = printed()
        .with("(d, 5, kno, val, 3, b, {})")
        .with(invalid)
        .with(elsewhere)
        .cut_off_from('b');
    assert_eq!(n.sends_packet_to('d'), ["b: pkt(1, d, n)"]);
    assert_eq!([n.entry('x'), n.entry('b')], [invalid, elsewhere]);
}

#[test]
fn invalidation_by_an_error_copies_its_number() {
    let mut n = printed().with("(d, 5, kno, val, 3, b, {a})");
    n.hears('b', "rerr(d 9)");
    assert_eq!(n.entry('d'), "(d, 9, kno, inv, 3, b, {a})");
}

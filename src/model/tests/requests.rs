//! The process `RREQ` (TR 5513, section 6.3).

use super::*;

#[test]
fn a_new_request_gives_a_reverse_route_and_goes_on_one_hop_longer() {
    let mut n = printed();
    assert_eq!(n.hears('a', "rreq(2, 7, d, 0, unk, s, 4)"), ["*: rreq(3, 7, d, 0, unk, s, 4)"]);
    assert_eq!(n.entry('s'), "(s, 4, kno, val, 3, a, {})");
}

#[test]
fn a_duplicate_gives_only_a_route_to_its_sender_even_if_it_came_a_shorter_way() {
    let mut n = printed();
    n.hears('a', "rreq(3, 7, d, 0, unk, s, 4)");
    assert_eq!(n.hears('b', "rreq(1, 7, d, 0, unk, s, 4)"), NOTHING);
    assert_eq!(
        [n.entry('s'), n.entry('b')],
        ["(s, 4, kno, val, 4, a, {})", "(b, 0, unk, val, 1, b, {})"]
    );
}

#[test]
fn a_request_is_named_by_originator_and_id_together() {
    let mut n = printed();
    n.hears('a', "rreq(1, 7, d, 0, unk, s, 4)");
    assert_eq!(n.hears('a', "rreq(1, 7, d, 0, unk, x, 4)"), ["*: rreq(2, 7, d, 0, unk, x, 4)"]);
    assert_eq!(n.hears('a', "rreq(1, 6, d, 0, unk, s, 3)"), ["*: rreq(2, 6, d, 0, unk, s, 3)"]);
}

#[test]
fn the_destination_answers_once_with_the_larger_number() {
    for (asked, answer) in [(0, 5), (4, 5), (5, 5), (6, 6), (9, 9)] {
        let mut n = printed().numbered(5);
        let request = format!("rreq(1, 7, n, {asked}, kno, s, 4)");
        assert_eq!(n.hears('a', &request), [format!("a: rrep(0, n, {answer}, s)")]);
        assert_eq!(n.own_sqn(), answer);
        assert_eq!(n.hears('b', &request), NOTHING);
    }
}

#[test]
fn the_destination_heeds_a_number_that_is_flagged_unknown() {
    assert_eq!(printed().hears('a', "rreq(1, 7, n, 3, unk, s, 4)"), ["a: rrep(0, n, 3, s)"]);
}

#[test]
fn a_reply_follows_the_table_and_not_the_way_that_the_request_came() {
    let reply = |entry| printed().with(entry).hears('a', "rreq(1, 7, n, 0, unk, s, 4)");
    assert_eq!(reply("(s, 5, kno, val, 3, c, {})"), ["c: rrep(0, n, 1, s)"]);
    assert_eq!(reply("(s, 5, kno, inv, 3, c, {})"), ["c: rrep(0, n, 1, s)"]);
}

#[test]
fn a_failed_reply_of_the_destination_breaks_the_link() {
    let mut n = printed().with("(x, 8, kno, val, 3, a, {c})").cut_off_from('a');
    assert_eq!(
        n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)"),
        ["a: rrep(0, n, 1, s)", "{c}: rerr(x 9)"]
    );
    assert_eq!(
        [n.entry('s'), n.entry('a')],
        ["(s, 5, kno, inv, 2, a, {})", "(a, 0, unk, inv, 1, a, {})"]
    );
}

#[test]
fn a_fresh_enough_route_answers_and_both_ends_gain_a_precursor() {
    for asked in ["0, unk", "4, kno", "5, kno", "5, unk"] {
        let mut n = printed().with("(d, 5, kno, val, 3, b, {})");
        assert_eq!(n.hears('a', &format!("rreq(1, 7, d, {asked}, s, 4)")), ["a: rrep(3, d, 5, s)"]);
        assert_eq!(
            [n.entry('d'), n.entry('s')],
            ["(d, 5, kno, val, 3, b, {a})", "(s, 4, kno, val, 2, a, {b})"]
        );
    }
}

#[test]
fn the_precursor_is_the_sender_of_the_request_even_if_the_reply_goes_another_way() {
    let mut n = printed().with("(d, 5, kno, val, 3, b, {})").with("(s, 5, kno, val, 3, c, {})");
    assert_eq!(n.hears('a', "rreq(1, 7, d, 0, unk, s, 4)"), ["c: rrep(3, d, 5, s)"]);
    assert_eq!(n.entry('d'), "(d, 5, kno, val, 3, b, {a})");
}

#[test]
fn a_failed_intermediate_reply_tells_the_precursor_that_it_has_just_added() {
    let mut n = printed().with("(d, 5, kno, val, 3, b, {})").cut_off_from('a');
    assert_eq!(
        n.hears('a', "rreq(1, 7, d, 0, unk, s, 4)"),
        ["a: rrep(3, d, 5, s)", "{b}: rerr(s 5)"]
    );
}

#[test]
fn any_other_entry_forwards_the_larger_number_and_the_flag_as_it_came() {
    for (stored, asked, forwarded) in [
        ("(d, 5, kno, val, 3, b, {})", "6, kno", "6, kno"),
        ("(d, 5, kno, val, 3, b, {})", "6, unk", "6, unk"),
        ("(d, 5, kno, inv, 3, b, {})", "4, kno", "5, kno"),
        ("(d, 5, kno, inv, 3, b, {})", "0, unk", "5, unk"),
        ("(d, 5, unk, val, 1, d, {})", "4, kno", "5, kno"),
        ("(d, 0, unk, val, 1, d, {})", "0, unk", "0, unk"),
    ] {
        let mut n = printed().with(stored);
        let sent = n.hears('a', &format!("rreq(1, 7, d, {asked}, s, 4)"));
        assert_eq!(sent, [format!("*: rreq(2, 7, d, {forwarded}, s, 4)")], "{stored}");
        assert_eq!(n.entry('d'), stored);
    }
}

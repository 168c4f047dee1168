//! The five improvements (TR 5513, section 10).

use super::*;

fn improved(improvement: &str) -> Story {
    Story::under(&format!("untimed,{improvement}"))
}

#[test]
fn skip_rreq_id_names_a_request_by_its_originators_number() {
    let mut n = improved("skip-rreq-id");
    n.hears('a', "rreq(1, 7, d, 0, unk, s, 4)");
    assert_eq!(n.hears('a', "rreq(1, 8, d, 0, unk, s, 4)"), NOTHING);
    assert_eq!(n.hears('a', "rreq(1, 7, d, 0, unk, s, 5)"), ["*: rreq(2, 7, d, 0, unk, s, 5)"]);
}

#[test]
fn forward_rrep_passes_on_every_reply_with_the_best_that_the_node_knows() {
    for (stored, forwarded) in [
        ("(d, 1, kno, val, 3, b, {})", "s: rrep(3, d, 1, s)"),
        ("(d, 2, kno, val, 1, d, {})", "s: rrep(1, d, 2, s)"),
        ("(d, 1, kno, val, 9, c, {})", "s: rrep(3, d, 1, s)"),
    ] {
        let mut n = improved("forward-rrep").with("(s, 2, kno, val, 1, s, {})").with(stored);
        assert_eq!(n.hears('b', "rrep(2, d, 1, s)"), [forwarded], "{stored}");
        assert!(n.entry('d').ends_with("{s})"), "{stored}");
    }
}

#[test]
fn forward_rrep_needs_valid_routes_to_both_ends() {
    for (forward, reverse) in [
        ("(d, 3, kno, inv, 1, d, {})", "(s, 2, kno, val, 1, s, {})"),
        ("(d, 3, kno, val, 1, d, {})", "(s, 2, kno, inv, 1, s, {})"),
    ] {
        assert_eq!(
            improved("forward-rrep").with(forward).with(reverse).hears('b', "rrep(2, d, 1, s)"),
            NOTHING
        );
    }
}

#[test]
fn resolution_2e_undoes_the_increment_of_an_invalid_entry() {
    for (stored, expected) in [
        ("(a, 2, kno, val, 2, b, {})", "(a, 2, kno, val, 1, a, {})"),
        ("(a, 2, kno, inv, 2, b, {})", "(a, 1, kno, val, 1, a, {})"),
    ] {
        let mut n = improved("2e").with(stored);
        n.hears('a', "rreq(1, 1, x, 7, kno, s, 2)");
        assert_eq!(n.entry('a'), expected);
    }
}

#[test]
fn broadcast_rerr_tells_everyone_whether_or_not_there_are_precursors() {
    let relay = || {
        improved("broadcast-rerr")
            .with("(d, 5, kno, val, 2, b, {})")
            .with("(x, 3, kno, val, 2, b, {a})")
    };
    let mut n = relay().cut_off_from('b');
    assert_eq!(n.hears('a', "pkt(1, d, s)"), ["b: pkt(1, d, s)", "*: rerr(d 6, x 4)"]);
    assert_eq!(n.hears('a', "pkt(2, d, s)"), ["*: rerr(d 6)"]);
    assert_eq!(relay().hears('b', "rerr(d 6, y 2)"), ["*: rerr(d 6)"]);
}

#[test]
fn broadcast_rerr_does_not_pass_on_an_error_that_broke_nothing() {
    assert_eq!(
        improved("broadcast-rerr").with("(d, 5, kno, val, 2, c, {a})").hears('b', "rerr(d 6)"),
        NOTHING
    );
}

#[test]
fn forward_rreq_sends_an_answered_request_on_as_handled() {
    assert_eq!(
        improved("forward-rreq").numbered(3).hears('a', "rreq(1, 7, n, 2, kno, s, 4)"),
        ["a: rrep(0, n, 3, s)", "*: rreq(2, 7, n, 2, kno, s, 4) handled"]
    );
    assert_eq!(
        improved("forward-rreq")
            .with("(d, 5, kno, val, 3, b, {})")
            .hears('a', "rreq(1, 7, d, 2, kno, s, 4)"),
        ["a: rrep(3, d, 5, s)", "*: rreq(2, 7, d, 2, kno, s, 4) handled"]
    );
}

#[test]
fn forward_rreq_only_forwards_a_handled_request_even_at_the_destination() {
    for dest in ['n', 'd'] {
        let mut n = improved("forward-rreq").with("(d, 5, kno, val, 3, b, {})");
        let sent = n.hears('a', &format!("rreq(1, 7, {dest}, 2, kno, s, 4) handled"));
        assert_eq!(sent, [format!("*: rreq(2, 7, {dest}, 2, kno, s, 4) handled")]);
        assert_eq!((n.entry('s').as_str(), n.own_sqn()), ("(s, 4, kno, val, 2, a, {})", 1));
    }
}

#[test]
fn forward_rreq_leaves_an_unanswered_request_unmarked() {
    let mut n = improved("forward-rreq").with("(d, 5, kno, inv, 3, b, {})");
    assert_eq!(n.hears('a', "rreq(1, 7, d, 2, kno, s, 4)"), ["*: rreq(2, 7, d, 5, kno, s, 4)"]);
}

#[test]
fn forward_rreq_does_not_forward_after_a_failed_reply() {
    let mut n = improved("forward-rreq").cut_off_from('a');
    assert_eq!(n.hears('a', "rreq(1, 7, n, 0, unk, s, 4)"), ["a: rrep(0, n, 1, s)"]);
}

//! The processes `NEWPKT` and `PKT` (TR 5513, section 6.2).

use super::*;

#[test]
fn a_new_packet_for_the_node_itself_is_delivered() {
    let mut n = printed();
    assert_eq!(n.sends_packet_to('n'), NOTHING);
    assert_eq!(n.delivered(), [1]);
}

#[test]
fn a_new_packet_for_another_node_is_only_stored() {
    let mut n = printed().with("(d, 5, kno, val, 2, b, {})");
    assert_eq!(n.is_given_packet_for('d'), NOTHING);
    assert_eq!((n.stored_for('d'), n.delivered().len()), (1, 0));
}

#[test]
fn a_packet_for_the_node_is_delivered() {
    let mut n = printed();
    assert_eq!(n.hears('a', "pkt(7, n, s)"), NOTHING);
    assert_eq!(n.delivered(), [7]);
}

#[test]
fn a_packet_follows_a_valid_route() {
    let mut n = printed().with("(d, 5, kno, val, 2, b, {})");
    assert_eq!(n.hears('a', "pkt(7, d, s)"), ["b: pkt(7, d, s)"]);
}

#[test]
fn a_failed_forward_loses_the_packet_and_tells_all_precursors_of_routes_that_have_any() {
    let mut n = printed()
        .with("(d, 5, kno, val, 2, b, {a})")
        .with("(x, 8, kno, val, 3, b, {c})")
        .with("(y, 3, kno, val, 3, b, {})")
        .with("(z, 3, kno, val, 3, c, {e})")
        .cut_off_from('b');
    assert_eq!(n.hears('a', "pkt(7, d, s)"), ["b: pkt(7, d, s)", "{a, c}: rerr(d 6, x 9)"]);
    assert_eq!(n.entry('y'), "(y, 4, kno, inv, 3, b, {})");
    assert_eq!(n.proceeds(), NOTHING);
}

#[test]
fn a_packet_for_an_invalid_route_draws_an_error_to_the_precursors_without_an_increment() {
    let mut n = printed().with("(d, 6, kno, inv, 2, b, {c})");
    assert_eq!(n.hears('a', "pkt(7, d, s)"), ["{c}: rerr(d 6)"]);
    assert_eq!(n.entry('d'), "(d, 6, kno, inv, 2, b, {c})");
}

#[test]
fn the_sender_of_an_unroutable_packet_is_not_told_unless_it_is_a_precursor() {
    assert_eq!(printed().with("(d, 6, kno, inv, 2, b, {})").hears('a', "pkt(7, d, s)"), NOTHING);
}

#[test]
fn a_packet_for_an_unknown_destination_is_lost() {
    let mut n = printed();
    assert_eq!(n.hears('a', "pkt(7, d, s)"), NOTHING);
    assert_eq!(n.proceeds(), NOTHING);
}

//! The process `AODV` and the store of packets (TR 5513, sections 5.7, 6.1 and 6.7).

use super::*;

#[test]
fn a_node_starts_with_number_1_and_nothing_to_do() {
    let mut n = printed();
    assert_eq!((n.own_sqn(), n.entry('n').as_str()), (1, "none"));
    assert_eq!(n.proceeds(), NOTHING);
}

#[test]
fn every_control_message_gives_a_route_to_its_sender() {
    for message in ["rreq(1, 1, d, 0, unk, s, 2)", "rrep(1, d, 5, s)", "rerr(d 6)"] {
        let mut n = printed();
        n.hears('a', message);
        assert_eq!(n.entry('a'), "(a, 0, unk, val, 1, a, {})", "{message}");
    }
}

#[test]
fn data_gives_no_route_to_its_sender_or_source() {
    let mut n = printed().with("(d, 5, kno, val, 2, b, {})");
    n.hears('a', "pkt(1, d, s)");
    assert_eq!([n.entry('a'), n.entry('s')], ["none", "none"]);
}

#[test]
fn stored_packets_leave_oldest_first_once_there_is_a_route() {
    let mut n = printed();
    n.sends_packet_to('d');
    n.is_given_packet_for('d');
    n.hears('b', "rrep(1, d, 5, n)");
    assert_eq!(n.proceeds(), ["b: pkt(1, d, n)"]);
    assert_eq!(n.proceeds(), ["b: pkt(2, d, n)"]);
    assert_eq!(n.proceeds(), NOTHING);
}

#[test]
fn any_message_that_gives_a_route_releases_the_packets() {
    let mut n = printed();
    n.sends_packet_to('d');
    n.hears('b', "rreq(1, 1, x, 0, unk, d, 2)");
    assert_eq!(n.proceeds(), ["b: pkt(1, d, n)"]);
}

#[test]
fn a_stored_packet_whose_unicast_fails_stays_and_needs_a_new_request() {
    let mut n = printed().with("(x, 8, kno, val, 3, b, {a})").cut_off_from('b');
    n.sends_packet_to('d');
    n.hears('b', "rrep(1, d, 5, n)");
    assert_eq!(n.proceeds(), ["b: pkt(1, d, n)", "{a}: rerr(x 9)"]);
    assert_eq!(n.stored_for('d'), 1);
    assert_eq!(n.proceeds(), ["*: rreq(0, 2, d, 6, kno, n, 3)"]);
}

#[test]
fn each_request_takes_the_next_id_and_own_number() {
    let mut n = printed();
    assert_eq!(n.sends_packet_to('d'), ["*: rreq(0, 1, d, 0, unk, n, 2)"]);
    assert_eq!(n.sends_packet_to('x'), ["*: rreq(0, 2, x, 0, unk, n, 3)"]);
    assert_eq!(n.own_sqn(), 3);
}

#[test]
fn a_request_carries_the_number_and_flag_of_an_invalid_entry() {
    let request = |entry| printed().with(entry).sends_packet_to('d');
    assert_eq!(request("(d, 6, kno, inv, 2, b, {})"), ["*: rreq(0, 1, d, 6, kno, n, 2)"]);
    assert_eq!(request("(d, 6, unk, inv, 1, d, {})"), ["*: rreq(0, 1, d, 6, unk, n, 2)"]);
}

#[test]
fn further_packets_need_no_request_however_long_the_first_is_pending() {
    let mut n = printed();
    n.sends_packet_to('d');
    n.waits_until(3_600_000);
    assert_eq!(n.sends_packet_to('d'), NOTHING);
    assert_eq!(n.stored_for('d'), 2);
}

#[test]
fn a_reply_that_is_too_old_leaves_the_request_pending() {
    let mut n = printed().with("(d, 6, kno, inv, 2, b, {})");
    n.sends_packet_to('d');
    n.hears('b', "rrep(1, d, 5, n)");
    assert_eq!(n.proceeds(), NOTHING);
}

#[test]
fn a_node_ignores_its_own_request() {
    let mut n = printed();
    n.sends_packet_to('d');
    assert_eq!(n.hears('a', "rreq(1, 1, d, 0, unk, n, 2)"), NOTHING);
    assert_eq!(n.entry('n'), "none");
}

#[test]
fn without_time_nothing_expires_and_no_flag_or_ttl_counts() {
    let mut n = printed();
    n.hears('b', "rrep(1, d, 5, n) life 1");
    assert_eq!(
        n.hears('a', "rreq(1, 1, x, 0, unk, s, 2) ttl 1"),
        ["*: rreq(2, 1, x, 0, unk, s, 2)"]
    );
    n.waits_until(3_600_000);
    assert_eq!(n.hears('a', "rreq(1, 1, x, 0, unk, s, 2)"), NOTHING);
    assert_eq!(n.hears('a', "rreq(1, 2, d, 0, unk, s, 3) D G"), ["a: rrep(2, d, 5, s)"]);
    assert_eq!(n.hears('a', "pkt(1, d, s) ttl 1"), ["b: pkt(1, d, s)"]);
}

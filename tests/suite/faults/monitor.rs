//! Faults that a monitor shows by what their node has said of its own entry before.

use super::*;

fn monitor_shows(rule: &str, node: char, script: &str) {
    // Under `default`, a node that has only just been heard may still be waiting after a restart.
    shows(
        View::Monitor,
        rule,
        node,
        &["spec restart=never,expiry-number=incremented", CHAIN, script].concat(),
    );
}

#[test]
fn an_error_without_an_increment() {
    let script = "
        cut b-d
        - 1500 b>a rerr(d 2)
        + 1500 b>a rerr(d 1)";
    monitor_shows("rerr-sqn", 'b', script);
}

#[test]
fn a_reply_from_a_route_that_the_node_has_reported_lost() {
    let script = "
        1500 b>a>s rerr(d 2)
        2000 s>* rreq(0, 2, d, 2, kno, s, 3)
        - a>b>* rreq(1, 2, d, 2, kno, s, 3)
        + a>s rrep(2, d, 2, s) life 3000";
    monitor_shows("reply-without-fresh-route", 'a', script);
}

#[test]
fn an_older_reply_that_is_passed_on() {
    let script = "
        join a-c
        4000 s>a>* rreq(0, 2, d, 1, kno, s, 3) D
        b>a>s rrep(1, d, 5, s) life 3000
        c>a rrep(1, d, 4, s) life 3000
        + a>s rrep(2, d, 4, s) life 3000";
    monitor_shows("stale-rrep-forwarded", 'a', script);
}

#[test]
fn a_reply_that_goes_back_where_it_came_from() {
    let script = "
        1000 s>a>b>* rreq(0, 2, y, 0, unk, s, 3)
        y>b>a rrep(0, y, 1, s)
        - a>s rrep(2, y, 1, s)
        + a>b rrep(2, y, 1, s)";
    monitor_shows("rrep-next-hop", 'a', script);
}

#[test]
fn a_request_for_a_lost_route_that_asks_for_its_old_number() {
    let script = "
        - 9000 a>* rreq(0, 1, d, 2, kno, a, 2)
        + 9000 a>* rreq(0, 1, d, 1, kno, a, 2)";
    monitor_shows("rreq-dest-sqn", 'a', script);
}

#[test]
fn data_for_a_neighbour_that_never_offered_a_route() {
    let script = "
        - 1000 s>a>b>d pkt(2, d, s)
        + 1000 s>a>s pkt(2, d, s)
        2000 a>* hello(a, 1)";
    monitor_shows("data-next-hop", 'a', script);
}

#[test]
fn an_error_for_data_does_not_say_that_a_valid_route_is_lost() {
    // A host that has yet to install a route reports data for it, and AODV goes on answering from it.
    let script = "
        join x-a
        - 1000 s>a pkt(2, d, s)
        - a>s rerr(d 1)
        + 1000 a>s rerr(d 2)
        1500 x>* rreq(0, 1, d, 0, unk, x, 2)
        - a>x rrep(2, d, 1, x) life 4506
        + a>x rrep(2, d, 2, x) life 4506";
    monitor_shows("reply-without-fresh-route", 'a', script);
}

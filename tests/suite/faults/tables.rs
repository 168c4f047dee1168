//! Faults in keeping the routing table. They show only later, and the finding must name the earlier step.

use super::*;

#[test]
fn a_reply_as_fresh_as_the_invalid_entry_that_is_not_taken() {
    let script = "
        join b-c c-d
        2000 s>a>b>c>* rreq(0, 2, d, 2, kno, s, 3)
        d>c>b rrep(0, d, 2, s)
        - b>a>s rrep(2, d, 2, s)";
    diverges("rrep-not-forwarded", 'b', OwnCapture, &[CHAIN, BREAK, script].concat())
        .breaches("invalid-route-revived");
}

#[test]
fn a_route_that_expires_although_data_uses_it() {
    let flow = repeated(2..=5, 1500, 1500, "$T s>a>b>d pkt($N, d, s)");
    let script = "
        7500 s>a pkt(6, d, s)
        - a>b>d pkt(6, d, s)
        + 7510 a>* rreq(0, 1, d, 1, kno, a, 2) ttl 4 unheard s
        + b>a rrep(1, d, 1, a) life 1490";
    Pair::of(&[CHAIN, &flow, script].concat())
        .breaches("use-renews-route")
        .breaches("rreq-only-without-route");
}

#[test]
fn a_neighbour_whose_message_makes_no_route() {
    let script = "
        join s-a a-b
        0 s>a>* rreq(0, 1, y, 0, unk, s, 2)
        b>* rreq(2, 1, y, 0, unk, s, 2)
        + 500 b>* rreq(0, 1, a, 0, unk, b, 2)
        + a>b rrep(0, a, 1, b)
        510 b>a pkt(1, a, b)";
    diverges("needless-rreq", 'b', OwnCapture, script).breaches("previous-hop-route");
}

#[test]
fn a_way_back_that_a_later_request_does_not_change() {
    let script = "
        join s-c c-b
        cut s-a
        2900 s>c>b>* rreq(0, 2, y, 0, unk, s, 3) unheard a
        d>* rreq(3, 2, y, 0, unk, s, 3)
        - 3500 d>b>c>s pkt(1, s, d)
        + 3500 d>b>a pkt(1, s, d)";
    shows(View::Only('b'), "data-next-hop", 'b', &[CHAIN, script].concat())
        .breaches("reverse-route");
}

#[test]
fn a_forwarder_that_stores_the_number_that_is_asked_for() {
    let script = "
        join x-a
        0 x>a>* rreq(0, 1, d, 7, kno, x, 2)
        - 500 a>x>* rreq(0, 1, d, 0, unk, a, 2)
        + 500 a>x>* rreq(0, 1, d, 7, kno, a, 2)";
    Pair::of(&["join a-y \n 0 y>* hello(y, 1)", script].concat()).breaches("forwarder-keeps-sqn");
}

#[test]
fn a_hello_that_makes_no_route() {
    let hellos = repeated(0..=7, 0, 1000, "$T a>* hello(a, 1)");
    let script = "
        - 500 s>a pkt(1, a, s)
        + 500 s>* rreq(0, 1, a, 0, unk, s, 2)
        + a>s rrep(0, a, 1, s)";
    diverges("needless-rreq", 's', OwnCapture, &["join s-a\n", &hellos, script].concat())
        .breaches("hello-makes-route");
}

#[test]
fn a_hello_whose_number_is_not_stored() {
    let script = "
        join s-a a-d
        0 d>* hello(d, 1)
        500 d>* rreq(0, 1, y, 0, unk, d, 2) unheard a
        1500 d>* hello(d, 2)
        1600 s>* rreq(0, 1, d, 0, unk, s, 2)
        - a>s rrep(1, d, 2, s) life 1900
        + a>s rrep(1, d, 1, s) life 1900";
    diverges("rrep-sqn", 'a', OwnCapture, script)
        .breaches("hello-sqn-stored")
        .naming("sequence number 1 instead of 2");
}

#[test]
fn a_hello_that_lowers_the_stored_number() {
    let script = "
        spec hello-number=copied
        join s-a a-b b-d
        0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
        d>b>a>s rrep(0, d, 1, s)
        s>a>b>d pkt(1, d, s)
        cut b-d
        500 s>a>b>d pkt(2, d, s)
        530 b>a>s rerr(d 2)
        join b-d
        + 900 d>* hello(d, 1)";
    Pair::of(script).breaches("sqn-kept");
}

#[test]
fn an_error_from_the_next_hop_that_leaves_the_route_valid() {
    let script = "+ 900 s>a pkt(3, d, s) \n + a>s rerr(d 2)";
    diverges("data-without-route", 's', OwnCapture, &[CHAIN, BREAK, script].concat())
        .breaches("route-invalidated");
}

#[test]
fn a_link_that_stays_in_use_after_its_hellos_have_stopped() {
    let hellos = repeated(0..=12, 0, 1000, "$T a>* hello(a, 1) \n s>* hello(s, 2)");
    let script = "
        spec link-timeouts=on,local-repair=off,link-feedback=unused
        10 d>* hello(d, 1)
        100 s>* rreq(0, 1, d, 0, unk, s, 3)
        a>s rrep(1, d, 1, s) life 1908
        s>a>d pkt(1, d, s)
        1500 s>a>d pkt(2, d, s)
        cut a-d
        2600 a>s rerr(d 2)
        + 4000 a>d pkt(1, d, a)";
    Pair::of(&["join s-a a-d\n", &hellos, script].concat()).breaches("link-watched");
}

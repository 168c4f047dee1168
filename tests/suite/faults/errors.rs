//! Faults in route errors and in forwarding data.

use super::*;

/// The last link of the chain breaks under a packet.
const LOST: &str = "
    cut b-d
    500 s>a>b>d pkt(2, d, s)
";

/// The relays forward a request, so their silence was not the wait after a restart.
const STILL_UP: &str = "
    4000 s>a>b>* rreq(0, 2, y, 0, unk, s, 3) unheard d
";

#[test]
fn a_break_that_does_not_increment_the_number() {
    let script = "
        - 530 b>a>s rerr(d 2)
        + 530 b>a rerr(d 1)";
    diverges("rerr-sqn", 'b', OwnCapture, &[CHAIN, LOST, script].concat());
}

#[test]
fn an_error_that_is_incremented_again_on_its_way() {
    let script = "
          530 b>a rerr(d 2)
        - a>s rerr(d 2)
        + a>s rerr(d 3)";
    diverges("rerr-sqn", 'a', OwnCapture, &[CHAIN, LOST, script].concat());
}

#[test]
fn an_error_that_is_not_passed_on() {
    let script = "
          530 b>a rerr(d 2)
        - a>s rerr(d 2)
        + 800 s>a pkt(3, d, s)
        + 1100 s>a pkt(4, d, s)";
    diverges("missing-rerr", 'a', OwnCapture, &[CHAIN, LOST, script, STILL_UP].concat());
}

#[test]
fn an_error_heeded_that_did_not_come_from_the_next_hop() {
    // c has a way of its own to d, for x, and loses it.
    let script = "
          join x-c c-d
          100 d>* rreq(0, 1, y, 0, unk, d, 2) ttl 1 unheard b
          200 x>* rreq(0, 1, d, 0, unk, x, 2)
          c>x rrep(1, d, 2, x) life 5418
          join c-a
          cut c-d
          500 x>c>d pkt(1, d, x)
          530 c>* rerr(d 3)
        + a>s rerr(d 3)";
    diverges("unfounded-rerr or rerr-sqn", 'a', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn an_error_for_a_destination_that_the_node_never_knew() {
    let script = "
        - 530 b>a>s rerr(d 2)
        + 530 b>a rerr(d 2, y 7)
        + a>s rerr(d 2)";
    diverges("unfounded-rerr", 'b', OwnCapture, &[CHAIN, LOST, script].concat());
}

#[test]
fn an_error_whose_count_exceeds_its_length() {
    let script = "
        - 530 b>a>s rerr(d 2)
        + 530 b>a rerr(d 2, y 7) bytes 12";
    diverges("malformed-message", 'b', AnyCapture, &[CHAIN, LOST, script].concat());
}

#[test]
fn data_along_a_route_that_has_expired() {
    let script = "
        - 9000 s>a>b>* rreq(0, 2, d, 1, kno, s, 3)
        - d>b rrep(0, d, 1, s)
        + 9000 s>a pkt(2, d, s)
        + a>s rerr(d 1)";
    diverges("data-without-route", 's', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn data_that_stays_on_a_route_which_a_shorter_one_has_replaced() {
    let script = "
          join s-a a-b b-d s-c c-d
          0 d>* rreq(0, 1, y, 0, unk, d, 2) ttl 1
          100 s>a>* rreq(0, 1, d, 0, unk, s, 2)
          b>a>s rrep(1, d, 2, s) life 5416
          c>s rrep(1, d, 2, s) life 5412
        - 200 s>c>d pkt(1, d, s)
        + 200 s>a>b>d pkt(1, d, s)
        - 700 s>c>d pkt(2, d, s)
        + 700 s>a>b>d pkt(2, d, s)";
    diverges("data-next-hop", 's', OwnCapture, script);
}

#[test]
fn a_relay_that_drops_all_data() {
    let flow = repeated(2..=12, 200, 200, "$T s>a pkt($N, d, s) \n - a>b>d pkt($N, d, s)");
    diverges("data-not-forwarded", 'a', OwnCapture, &[CHAIN, &flow, STILL_UP].concat());
}

#[test]
fn an_error_sent_to_a_neighbour_that_is_no_precursor() {
    let script = "
          join b-c
          100 c>* rreq(0, 1, y, 0, unk, c, 2) ttl 1
          cut b-d
          500 s>a>b>d pkt(2, d, s)
        - 530 b>a>s rerr(d 2)
        + 530 b>c rerr(d 2)";
    diverges("rerr-recipient", 'b', OwnCapture, &[CHAIN, script].concat());
}

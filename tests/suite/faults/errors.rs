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
    diverges("rerr-sqn", 'b', OwnCapture, &[CHAIN, LOST, script].concat()).breaches("rerr-sqn");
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
    diverges("missing-rerr", 'a', OwnCapture, &[CHAIN, LOST, script, STILL_UP].concat())
        .breaches("rerr-sent");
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
    diverges("unfounded-rerr", 'b', OwnCapture, &[CHAIN, LOST, script].concat())
        .breaches("rerr-only-if-lost");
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
        - d>b>a>s rrep(0, d, 1, s)
        + 9000 s>a pkt(2, d, s)
        + a>s rerr(d 1)";
    diverges("data-without-route", 's', OwnCapture, &[CHAIN, script].concat())
        .breaches("valid-route-only")
        .naming("the route had not expired");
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
    diverges("data-next-hop", 's', OwnCapture, script)
        .breaches("route-update")
        .naming("it had not stored the better route");
}

#[test]
fn a_relay_that_drops_all_data() {
    let flow = repeated(2..=12, 200, 200, "$T s>a pkt($N, d, s) \n - a>b>d pkt($N, d, s)");
    diverges("data-not-forwarded", 'a', OwnCapture, &[CHAIN, &flow, STILL_UP].concat())
        .breaches("data-forwarded");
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
    diverges("rerr-recipient", 'b', OwnCapture, &[CHAIN, script].concat())
        .breaches("rerr-recipients");
}

#[test]
fn an_error_that_reaches_one_of_two_precursors() {
    let script = "
        join x-a
        100 x>* rreq(0, 1, d, 0, unk, x, 2)
        a>x rrep(2, d, 1, x) life 5906
        cut a-b
        500 s>a>b pkt(2, d, s)
        530 a>s rerr(b 0, d 2)
        - a>x rerr(b 0, d 2)";
    diverges("precursor-untold", 'a', OwnCapture, &[CHAIN, script].concat()).breaches("precursors");
}

#[test]
fn a_relay_that_drops_every_second_packet() {
    let packets = (2..=120).map(|number| {
        let (time, packet) = (number * 100, format!("pkt({number}, d, s)"));
        match number % 2 {
            0 => format!("{time} s>a>b>d {packet}\n"),
            _ => format!("- {time} s>a>b>d {packet}\n + {time} s>a {packet}\n"),
        }
    });
    diverges("data-loss-rate", 'a', OwnCapture, &(CHAIN.to_owned() + &packets.collect::<String>()));
}

#[test]
fn a_second_error_for_a_route_that_is_already_lost() {
    let script = "+ 2500 b>a rerr(d 3)";
    diverges("unfounded-rerr or rerr-sqn", 'b', OwnCapture, &[CHAIN, BREAK, script].concat());
}

#[test]
fn errors_above_the_rate_limit() {
    let script = repeated(3..=17, 600, 20, "$T a>b pkt($N, d, s) \n + b>a rerr(d 2)");
    let twin = repeated(3..=10, 605, 20, "- $T b>a rerr(d 2)");
    Pair::of(&[CHAIN, LOST, "530 b>a rerr(d 2) unheard a\n", &script, &twin].concat())
        .breaches("rerr-rate");
}

#[test]
fn an_error_that_is_broadcast_for_one_precursor() {
    let script = "
        - 530 b>a rerr(d 2)
        + 530 b>* rerr(d 2)
        a>s rerr(d 2)";
    shows(View::AllNodes, "rerr-not-unicast", 'b', &[CHAIN, LOST, script].concat())
        .breaches("rerr-unicast-to-one");
}

#[test]
fn an_error_on_an_interface_without_a_precursor() {
    let script = "
        join s-a x-a A-d
        0 s>a>* rreq(0, 1, d, 0, unk, s, 2) unheard x
        A>* rreq(1, 1, d, 0, unk, s, 2)
        d>A rrep(0, d, 1, s)
        a>s rrep(1, d, 1, s)
        100 x>* rreq(0, 1, d, 0, unk, x, 2)
        a>x rrep(1, d, 1, x) life 5904
        cut A-d
        500 s>a pkt(1, d, s)
        A>d pkt(1, d, s)
        530 a>* rerr(d 2)
        + A>* rerr(d 2)";
    Pair::of(script).breaches("rerr-interfaces");
}

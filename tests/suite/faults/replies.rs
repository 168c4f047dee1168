//! Faults in sending and forwarding route replies, acknowledgements and hellos.

use super::*;

/// The first request of s has got to the end of the chain s-a-b-d.
const ASKED: &str = "
    join s-a a-b b-d
    0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
";

/// A new neighbour of a asks for d while the chain's routes are valid.
const X_ASKS: &str = "
    join x-a
    500 x>* rreq(0, 1, d, 0, unk, x, 2)
";

#[test]
fn a_reply_from_a_broken_route() {
    let script = "
          800 s>* rreq(0, 2, d, 2, kno, s, 3)
        - a>b>* rreq(1, 2, d, 2, kno, s, 3)
        + a>s rrep(2, d, 2, s) life 5206";
    diverges("reply-without-fresh-route", 'a', OwnCapture, &[CHAIN, BREAK, script].concat())
        .breaches("rrep-only-fresh");
}

#[test]
fn a_reply_from_an_expired_route() {
    let script = "
          join x-a
          9000 x>* rreq(0, 1, d, 0, unk, x, 2)
        - a>b>* rreq(1, 1, d, 1, unk, x, 2)
        - s>* rreq(2, 1, d, 1, unk, x, 2)
        - d>b>a>x rrep(0, d, 1, x)
        + a>x rrep(2, d, 1, x) life 3000";
    diverges("reply-without-fresh-route", 'a', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn a_black_hole_that_invents_a_number() {
    let script = "
          join x-a x-m
          500 x>* rreq(0, 1, d, 0, unk, x, 2)
          a>x rrep(2, d, 1, x) life 5506
        - m>* rreq(1, 1, d, 0, unk, x, 2)
        + m>x rrep(1, d, 1000000, x)";
    let script = [CHAIN, script].concat();
    diverges("sqn-never-issued or reply-without-fresh-route", 'm', AnyCapture, &script);
    shows(View::Monitor, "sqn-never-issued", 'm', &script);
}

#[test]
fn a_reply_that_nothing_asked_for() {
    // One alone could have its cause in a frame that the capture dropped.
    let script = "
        + 700 a>s rrep(2, d, 1, s) life 5308
        + 1400 a>s rrep(2, d, 1, s) life 4608";
    diverges("unsolicited-rrep", 'a', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn a_destination_that_ignores_the_requested_number() {
    let script = "
          join b-c c-d
          800 s>a>b>c>* rreq(0, 2, d, 2, kno, s, 3)
        - d>c>b>a>s rrep(0, d, 2, s)
        + d>c>b rrep(0, d, 1, s)";
    diverges("destination-sqn", 'd', OwnCapture, &[CHAIN, BREAK, script].concat())
        .breaches("destination-sqn");
}

#[test]
fn a_forwarder_that_raises_the_number_of_a_reply() {
    let script = "
          d>b rrep(0, d, 1, s)
        - b>a>s rrep(1, d, 1, s)
        + b>a>s rrep(1, d, 2, s)";
    diverges("rrep-sqn", 'b', AnyCapture, &[ASKED, script].concat()).breaches("rrep-sqn");
}

#[test]
fn an_intermediate_reply_that_echoes_the_requested_number() {
    let script = "
        - a>x rrep(2, d, 1, x) life 5506
        + a>x rrep(2, d, 0, x) life 5506";
    diverges("rrep-sqn", 'a', OwnCapture, &[CHAIN, X_ASKS, script].concat());
}

#[test]
fn a_reply_that_follows_the_last_copy_of_the_request() {
    let script = "
          join s-a s-b a-d b-d
          0 s>a>* rreq(0, 1, d, 0, unk, s, 2)
          b>* rreq(1, 1, d, 0, unk, s, 2)
        - d>a>s rrep(0, d, 1, s)
        + d>b>s rrep(0, d, 1, s)";
    diverges("rrep-next-hop", 'd', OwnCapture, script).breaches("rrep-next-hop");
}

#[test]
fn a_fresh_route_that_is_not_used_to_answer() {
    let script = "
        - a>x rrep(2, d, 1, x) life 5506
        + a>* rreq(1, 1, d, 1, unk, x, 2) unheard s
        + b>a rrep(1, d, 1, x) life 5502";
    diverges("missing-rrep", 'a', OwnCapture, &[CHAIN, X_ASKS, script].concat())
        .breaches("rrep-generated");
}

#[test]
fn a_gratuitous_reply_that_is_left_out() {
    let script = "
          join x-a
          500 x>* rreq(0, 1, d, 0, unk, x, 2) G
          a>x rrep(2, d, 1, x) life 5506
        - a>b>d rrep(1, x, 2, d) life 5516
          x>a>b>d pkt(1, d, x)";
    diverges("missing-rrep", 'a', OwnCapture, &[CHAIN, script].concat())
        .breaches("gratuitous-rrep");
}

#[test]
fn a_relay_that_swallows_replies() {
    let script = "
          d>b>a rrep(0, d, 1, s)
        - a>s rrep(2, d, 1, s)
        + 2800 s>* rreq(0, 2, d, 0, unk, s, 3)
        + a>s rrep(2, d, 1, s) life 3206
          s>a>b>d pkt(1, d, s)";
    diverges("rrep-not-forwarded", 'a', OwnCapture, &[ASKED, script].concat())
        .breaches("rrep-forwarded");
}

#[test]
fn a_forwarded_reply_whose_hop_count_stays() {
    let script = "
          d>b rrep(0, d, 1, s)
        - b>a>s rrep(1, d, 1, s)
        + b>a>s rrep(0, d, 1, s)
          s>a>b>d pkt(1, d, s)";
    diverges("rrep-hop-count", 'b', AnyCapture, &[ASKED, script].concat())
        .breaches("rrep-hop-count");
}

#[test]
fn an_intermediate_reply_that_counts_a_hop_too_many() {
    let script = "
        - a>x rrep(2, d, 1, x) life 5506
        + a>x rrep(3, d, 1, x) life 5506";
    diverges("rrep-hop-count", 'a', OwnCapture, &[CHAIN, X_ASKS, script].concat());
}

#[test]
fn a_lifetime_in_seconds() {
    let script = "
        - d>b>a>s rrep(0, d, 1, s) life 6000
        + d>b>a>s rrep(0, d, 1, s) life 6";
    diverges("rrep-lifetime", 'd', AnyCapture, &[ASKED, script].concat()).breaches("rrep-lifetime");
}

#[test]
fn a_reply_forwarded_along_a_broken_route() {
    let script = "
          join s-c c-a a-b b-d
          0 s>c>a>b>* rreq(0, 1, d, 0, unk, s, 3)
          cut c-a
          a>c pkt(1, s, a)
          20 a>b>d>* rreq(0, 1, s, 4, kno, a, 2)
          30 d>b>a rrep(0, d, 1, s)
        + a>c rrep(2, d, 1, s)";
    diverges("unexpected-forward", 'a', OwnCapture, script);
}

#[test]
fn an_acknowledgement_that_is_left_out() {
    let script = "
          d>b rrep(0, d, 1, s) A
        - b>d ack()
          b>a>s rrep(1, d, 1, s)
          s>a>b>d pkt(1, d, s)";
    diverges("missing-rrep-ack", 'b', OwnCapture, &[ASKED, script].concat()).breaches("rrep-ack");
}

#[test]
fn a_hello_with_a_hop_count() {
    let script = "
          join a-b
          0 b>* hello(b, 1)
        - a>* hello(a, 1)
        + a>* hello(a, 1) hops 1";
    diverges("hello-fields", 'a', AnyCapture, script).breaches("hello-fields");
}

#[test]
fn a_number_that_rises_with_each_hello() {
    let hellos =
        repeated(1..=4, 0, 1000, "$T b>* hello(b, 1) \n - a>* hello(a, 1) \n + a>* hello(a, $N)");
    diverges("own-sqn", 'a', OwnCapture, &["join a-b\n", &hellos].concat());
}

#[test]
fn under_5b_a_reply_about_the_node_itself_that_is_forwarded() {
    // As in TR 5513, section 8.2.2: a's route to s leads through d when the first request gets to a.
    let script = "
          spec 5b
          join s-c d-a c-a
          0 s>* rreq(0, 1, d, 0, unk, s, 2)
          join s-d
          4 s>d>* rreq(0, 2, y, 0, unk, s, 3) unheard c
          a>* rreq(2, 2, y, 0, unk, s, 3) unheard c
          cut s-d
          10 d>* rreq(0, 1, a, 0, unk, d, 2)
          a>d rrep(0, a, 1, d)
          20 c>* rreq(1, 1, d, 0, unk, s, 2)
          join s-d
          a>d rrep(1, d, 2, s) life 5508
        + d>s rrep(2, d, 2, s) life 5508";
    diverges("self-rrep-forwarded", 'd', AnyCapture, script);
}

#[test]
fn under_a_fixed_reply_ttl_a_forwarder_that_starts_it_again() {
    let script = "
          spec reply-ttl=fixed
          d>b rrep(0, d, 1, s) ttl 35
        - b>a>s rrep(1, d, 1, s) ttl 34
        + b>a>s rrep(1, d, 1, s) ttl 35";
    diverges("rrep-ttl", 'b', AnyCapture, &[ASKED, script].concat());
}

#[test]
fn a_black_hole_that_is_about_to_ask_for_the_same_destination() {
    let script = "
          spec searched-entry=marked
          join s-a
          0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
        + a>s rrep(1, d, 100, s)
          20 a>* rreq(0, 1, d, 0, unk, a, 2) ttl 1 unheard s";
    shows(View::Only('a'), "reply-without-fresh-route", 'a', script);
}

/// b learnt its route from a, and c elsewhere. Which of their equal replies came first decides where a routes.
#[test]
fn a_monitor_shows_a_route_that_is_taken_back_from_the_neighbour_that_learnt_it() {
    let script = "
          join d-a a-b s-a a-c
          0 d>a>b>* rreq(0, 1, y, 0, unk, d, 2)
          cut d-a
          500 s>a>* rreq(0, 1, d, 0, unk, s, 2)
        - c>a rrep(2, d, 2, s) life 4900
          b>a rrep(2, d, 2, s) life 4900
        + c>a rrep(2, d, 2, s) life 4900
          a>s rrep(3, d, 2, s) life 4900 ttl 34";
    shows(View::Monitor, "routing-loop", 'a', script);
}

#[test]
fn a_relay_that_answers_despite_the_d_flag() {
    let script = "
          join x-a
          500 x>* rreq(0, 1, d, 0, unk, x, 2) D ttl 1
          740 x>* rreq(0, 2, d, 0, unk, x, 3) D ttl 3
        - a>* rreq(1, 2, d, 1, unk, x, 3) D unheard s
        - b>* rreq(2, 2, d, 1, unk, x, 3) D unheard d
        + a>x rrep(2, d, 1, x) life 5266";
    diverges("reply-despite-d-flag", 'a', OwnCapture, &[CHAIN, script].concat())
        .breaches("destination-only");
}

#[test]
fn a_relay_that_takes_an_older_reply() {
    let script = "
          join s-a a-b a-c b-d c-d
          0 d>* rreq(0, 1, y, 0, unk, d, 2) ttl 1 unheard b
          100 d>* rreq(0, 2, z, 0, unk, d, 3) ttl 1 unheard c
          200 s>a>* rreq(0, 1, d, 0, unk, s, 2)
          b>a>s rrep(1, d, 3, s) life 5416
          c>a rrep(1, d, 2, s) life 5312
        + a>s rrep(2, d, 2, s) life 5312";
    shows(View::Only('a'), "stale-rrep-forwarded", 'a', script).breaches("stale-discarded");
}

#[test]
fn a_relay_that_drops_the_prefix_size() {
    let script = "
          d>b rrep(0, d, 1, s) prefix 30
        - b>a>s rrep(1, d, 1, s) prefix 30
        + b>a>s rrep(1, d, 1, s)";
    diverges("rrep-prefix-size", 'b', OwnCapture, &[ASKED, script].concat())
        .breaches("subnet-routes");
}

#[test]
fn data_for_another_address_of_a_subnet_may_take_its_route() {
    let script = "
        d>b>a>s rrep(0, d, 1, s) prefix 30
        s>a>b>d pkt(1, e, s)";
    conforms(&[ASKED, script].concat());
}

#[test]
fn a_neighbour_that_never_acknowledged_is_not_ignored() {
    let script = "
          join s-d
          0 s>* rreq(0, 1, d, 0, unk, s, 2)
          d>s rrep(0, d, 1, s) A unheard s
          2850 s>* rreq(0, 2, d, 0, unk, s, 3)
        + d>s rrep(0, d, 1, s) A unheard s";
    shows(View::Only('d'), "blacklist-ignored", 'd', script).breaches("blacklist");
}

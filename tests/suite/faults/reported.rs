//! The kinds of fault that users have reported against AODV stacks.

use super::*;

#[test]
fn a_duplicate_cache_keyed_by_rreq_id_alone() {
    let script = "
          join x-a a-y
        - 500 x>a>* rreq(0, 1, y, 0, unk, x, 2)
        - s>* rreq(2, 1, y, 0, unk, x, 2)
        - b>d>* rreq(2, 1, y, 0, unk, x, 2)
        + 500 x>* rreq(0, 1, y, 0, unk, x, 2)     # a has seen id 1, from s
        + 3300 x>a>* rreq(0, 2, y, 0, unk, x, 3)
        + s>* rreq(2, 2, y, 0, unk, x, 3)
        + b>d>* rreq(2, 2, y, 0, unk, x, 3)
          y>a>x rrep(0, y, 1, x)
          x>a>y pkt(1, y, x)";
    diverges("rreq-not-forwarded", 'a', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn an_intermediate_reply_despite_the_d_flag() {
    let script = "
          join x-a
          500 x>* rreq(0, 1, d, 0, unk, x, 2) D
        - a>b>* rreq(1, 1, d, 1, unk, x, 2) D
        - s>* rreq(2, 1, d, 1, unk, x, 2) D
        - d>b rrep(0, d, 1, x)                    # b learns nothing from it
        + a>x rrep(2, d, 1, x) life 5508
        + x>a>b>d pkt(1, d, x)";
    diverges("reply-despite-d-flag", 'a', AnyCapture, &[CHAIN, script].concat());
}

#[test]
fn a_request_forwarded_that_arrived_with_ttl_1() {
    let script = "
          join s-a a-b b-d
          0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
        + a>* rreq(1, 1, d, 0, unk, s, 2) ttl 1
          240 s>a>b>* rreq(0, 2, d, 0, unk, s, 3) ttl 3
          d>b>a>s rrep(0, d, 1, s)
          s>a>b>d pkt(1, d, s)";
    diverges("spent-rreq-forwarded", 'a', AnyCapture, script);
}

#[test]
fn a_new_request_for_every_queued_packet() {
    let first = "
        join s-a a-b
        0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
    ";
    let more = repeated(2..=5, 200, 200, "+ $T s>a>b>* rreq(0, $N, d, 0, unk, s, $N+1)");
    diverges("rreq-too-soon", 's', AnyCapture, &[first, &more].concat());
}

#[test]
fn errors_above_the_rate_limit() {
    // A burst was on its way, and a hears none of the errors that b sends back.
    let first = "
        cut b-d
        500 s>a>b>d pkt(2, d, s)
        510 b>a rerr(d 2) unheard a
    ";
    let within = repeated(3..=11, 520, 20, "$T s>a>b pkt($N, d, s) \n b>a rerr(d 2) unheard a");
    let beyond = repeated(12..=30, 700, 20, "$T s>a>b pkt($N, d, s) \n + b>a rerr(d 2) unheard a");
    diverges("rerr-rate-limit", 'b', AnyCapture, &[CHAIN, first, &within, &beyond].concat());
}

#[test]
fn an_invalid_route_used_again_with_no_new_information() {
    let script = "
          cut b-d
          500 s>a>b>d pkt(2, d, s)
          530 b>a rerr(d 2)
          a>s rerr(d 2) unheard s
          800 s>a pkt(3, d, s)
        - a>s rerr(d 2)
        + a>b pkt(3, d, s)
        + b>a rerr(d 2)";
    diverges("data-without-route", 'a', OwnCapture, &[CHAIN, script].concat());
}

/// In a diamond, d's number rises between the two answers to s, and the older one arrives last.
const TWO_ANSWERS: &str = "
    join s-a a-b a-c b-d c-d
    0 d>* rreq(0, 1, b, 0, unk, d, 5) ttl 1
    b>d rrep(0, b, 1, d)
    d>b pkt(1, b, d)
    100 d>* rreq(0, 2, y, 0, unk, d, 6) ttl 1 unheard b
    200 s>a>* rreq(0, 1, d, 0, unk, s, 2)
    c>a>s rrep(1, d, 6, s) life 5416
    b>a rrep(1, d, 5, s) life 5312
";

#[test]
fn a_stale_reply_accepted_and_forwarded() {
    let script = "
        + a>s rrep(2, d, 5, s) life 5312
        - 220 s>a>c>d pkt(1, d, s)
        + 220 s>a>b>d pkt(1, d, s)";
    diverges("stale-rrep-forwarded", 'a', OwnCapture, &[TWO_ANSWERS, script].concat());
}

#[test]
fn a_stale_reply_accepted_by_its_originator() {
    let script = "
          join s-b s-c b-d c-d
          0 d>* rreq(0, 1, b, 0, unk, d, 5) ttl 1
          b>d rrep(0, b, 1, d)
          100 d>* rreq(0, 2, y, 0, unk, d, 6) ttl 1 unheard b
          200 s>* rreq(0, 1, d, 0, unk, s, 2)
          c>s rrep(1, d, 6, s) life 5418
          s>c>d pkt(1, d, s)
          b>s rrep(1, d, 5, s) life 5312
        - 300 s>c>d pkt(2, d, s)
        + 300 s>b>d pkt(2, d, s)";
    diverges("data-next-hop", 's', OwnCapture, script);
}

#[test]
fn a_stale_error_accepted() {
    // The error waits out b's jitter, and a newer route through b overtakes it.
    let script = "
          cut b-d
          500 b>d pkt(1, d, b)
          d>* rreq(0, 1, y, 0, unk, d, 2)
          join b-d
          510 d>b>a>s>* rreq(0, 2, z, 0, unk, d, 3)
          530 b>a rerr(d 2)
        + a>s rerr(d 2)
          800 s>a pkt(2, d, s)
        - a>b>d pkt(2, d, s)
        + a>s rerr(d 2)";
    diverges("unfounded-rerr or rerr-sqn", 'a', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn rollover_mishandled_by_an_unsigned_comparison() {
    let script = "
          join s-a a-b b-d
          0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
          d>b>a>s rrep(0, d, 4294967295, s)
          s>a>b>d pkt(1, d, s)
          cut b-d
          500 s>a>b>d pkt(2, d, s)
          530 b>a rerr(d 0)
        - a>s rerr(d 0)
        + 800 s>a>b pkt(3, d, s)                  # to a, 0 is older than its number
        + b>a rerr(d 0)
        + 1100 s>a>b pkt(4, d, s)
        + b>a rerr(d 0)";
    diverges("missing-rerr or data-without-route", 'a', OwnCapture, script);
}

#[test]
fn rollover_mishandled_by_a_reply_from_before_the_wrap() {
    let script = "
          join s-a a-b b-d x-a
          0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
          x>* rreq(2, 1, d, 0, unk, s, 2)
          d>b>a>s rrep(0, d, 4294967295, s)
          500 d>* rreq(0, 1, y, 0, unk, d, 0) ttl 1
          join x-d
          600 d>* rreq(0, 2, z, 0, unk, d, 1) ttl 1
          cut x-d
          700 x>d pkt(1, d, x)
          730 x>* rreq(0, 1, d, 2, kno, x, 2)
        - a>b>* rreq(1, 1, d, 2, kno, x, 2)
        - s>* rreq(2, 1, d, 2, kno, x, 2)
        - d>b>a>x rrep(0, d, 2, x)
        + a>x rrep(2, d, 4294967295, x) life 5278";
    diverges("reply-without-fresh-route", 'a', AnyCapture, script);
}

#[test]
fn a_lifetime_that_is_an_absolute_time() {
    let script = "
          join x-a
          500 x>* rreq(0, 1, d, 0, unk, x, 2)
        - a>x rrep(2, d, 1, x) life 5506
        + a>x rrep(2, d, 1, x) life 36008         # milliseconds since a came up
          x>a>b>d pkt(1, d, x)";
    diverges("rrep-lifetime", 'a', AnyCapture, &[CHAIN, script].concat());
}

#[test]
fn a_destination_that_never_answers() {
    // It is alive, and forwards the requests for others.
    let script = "
          join s-a a-d
          0 s>a>d>* rreq(0, 1, y, 0, unk, s, 2)
          100 s>a>* rreq(0, 2, d, 0, unk, s, 3)
        - d>a>s rrep(0, d, 1, s)
        - s>a>d pkt(1, d, s)
        + 2800 s>a>d>* rreq(0, 3, y, 0, unk, s, 4)
        + 2900 s>a>* rreq(0, 4, d, 0, unk, s, 5)
        + 8400 s>a>d>* rreq(0, 5, y, 0, unk, s, 6)
        + 8500 s>a>* rreq(0, 6, d, 0, unk, s, 7)";
    diverges("missing-rrep", 'd', OwnCapture, script);
}

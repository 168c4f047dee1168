//! Faults in originating and forwarding route requests.

use super::*;

/// The answer to the first request of s in the chain s-a-b-d, and a packet.
const ANSWER: &str = "
    d>b>a>s rrep(0, d, 1, s)
    s>a>b>d pkt(1, d, s)
";

#[test]
fn a_request_that_ends_early() {
    let script = "+ 500 s>* rreq(0, 2, y, 0, unk, s, 3) bytes 20";
    diverges("malformed-message", 's', AnyCapture, &[CHAIN, script].concat())
        .breaches("message-format");
}

#[test]
fn an_own_number_that_is_not_incremented() {
    let script = "
        - 500 s>a>b>d>* rreq(0, 2, y, 0, unk, s, 3)
        + 500 s>a>b>d>* rreq(0, 2, y, 0, unk, s, 2)";
    diverges("own-sqn", 's', AnyCapture, &[CHAIN, script].concat()).breaches("own-sqn");
}

#[test]
fn an_own_number_that_jumps() {
    let script = "
        - 500 s>a>b>d>* rreq(0, 2, y, 0, unk, s, 3)
        + 500 s>a>b>d>* rreq(0, 2, y, 0, unk, s, 50331648)     # 3 in the wrong byte order";
    diverges("own-sqn", 's', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn an_originator_that_forgets_the_number_of_a_broken_route() {
    let script = "
        - 800 s>a>b>* rreq(0, 2, d, 2, kno, s, 3)
        + 800 s>* rreq(0, 2, d, 0, unk, s, 3)
        + a>b>* rreq(1, 2, d, 2, unk, s, 3)";
    diverges("rreq-dest-sqn", 's', OwnCapture, &[CHAIN, BREAK, script].concat())
        .breaches("rreq-dest-sqn")
        .breaches("invalid-entry-kept");
}

#[test]
fn a_forwarder_that_does_not_raise_the_requested_number() {
    let script = "
          join x-b
          800 x>* rreq(0, 1, d, 0, unk, x, 2)
        - b>a>s>* rreq(1, 1, d, 2, unk, x, 2)
        + b>* rreq(1, 1, d, 0, unk, x, 2)
        + a>s>* rreq(2, 1, d, 2, unk, x, 2)";
    diverges("rreq-dest-sqn", 'b', OwnCapture, &[CHAIN, BREAK, script].concat());
}

#[test]
fn a_duplicate_that_is_forwarded_again() {
    let script = "
          join s-a a-b b-d
          0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
        + a>* rreq(3, 1, d, 0, unk, s, 2)";
    diverges("duplicate-forwarded", 'a', AnyCapture, &[script, ANSWER].concat())
        .breaches("duplicate-discarded");
}

#[test]
fn a_destination_that_answers_each_copy() {
    let script = "
          join s-a s-b a-d b-d
          0 s>a>* rreq(0, 1, d, 0, unk, s, 2)
          b>* rreq(1, 1, d, 0, unk, s, 2)
          d>a>s rrep(0, d, 1, s)
        + d>b>s rrep(0, d, 1, s)
          s>a>d pkt(1, d, s)";
    diverges("duplicate-forwarded", 'd', AnyCapture, script);
}

#[test]
fn a_hop_count_that_is_not_incremented() {
    let script = "
          join s-a a-b b-d
          0 s>* rreq(0, 1, d, 0, unk, s, 2)
        - a>b>* rreq(1, 1, d, 0, unk, s, 2) ttl 34
        + a>b>* rreq(0, 1, d, 0, unk, s, 2) ttl 34";
    diverges("rreq-hop-count", 'a', AnyCapture, &[script, ANSWER].concat())
        .breaches("rreq-hop-count")
        .naming("hop count 0 instead of 1");
}

#[test]
fn a_forwarder_that_clears_the_g_flag() {
    let script = "
          join s-a a-b b-d
          0 s>* rreq(0, 1, d, 0, unk, s, 2) G
        - a>b>* rreq(1, 1, d, 0, unk, s, 2) G
        + a>b>* rreq(1, 1, d, 0, unk, s, 2)";
    diverges("rreq-altered", 'a', AnyCapture, &[script, ANSWER].concat())
        .breaches("rreq-unaltered")
        .naming("G flag 0 instead of 1");
}

#[test]
fn a_forwarder_that_puts_in_its_own_number() {
    let script = "
          join s-a a-b b-d
          0 s>* rreq(0, 1, d, 0, unk, s, 9)
        - a>b>* rreq(1, 1, d, 0, unk, s, 9)
        + a>b>* rreq(1, 1, d, 0, unk, s, 1)";
    diverges("rreq-altered", 'a', AnyCapture, &[script, ANSWER].concat());
}

#[test]
fn a_retry_with_the_same_id() {
    let script = "
          join s-a a-b
          0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
        - 2800 s>a>b>* rreq(0, 2, d, 0, unk, s, 3)
        + 2800 s>* rreq(0, 1, d, 0, unk, s, 3)";
    diverges("rreq-id-reused", 's', AnyCapture, script).breaches("rreq-id");
}

#[test]
fn a_forwarder_that_does_not_lower_the_ttl() {
    let script = "
          join s-a a-b b-d
          0 s>* rreq(0, 1, d, 0, unk, s, 2)
        - a>b>* rreq(1, 1, d, 0, unk, s, 2) ttl 34
        + a>b>* rreq(1, 1, d, 0, unk, s, 2) ttl 35";
    diverges("rreq-ttl", 'a', AnyCapture, &[script, ANSWER].concat());
}

#[test]
fn a_ring_that_does_not_grow_by_its_increment() {
    let script = "
          join s-a
          0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
        - 240 s>a>* rreq(0, 2, d, 0, unk, s, 3) ttl 3
        + 240 s>a>* rreq(0, 2, d, 0, unk, s, 3) ttl 20";
    diverges("rreq-ttl", 's', OwnCapture, script).breaches("rreq-ttl");
}

#[test]
fn a_request_for_a_route_that_is_in_use() {
    // With a failed unicast, the number would have gone up.
    let script = "
        + 3000 s>* rreq(0, 2, d, 1, kno, s, 3)
        + a>s rrep(2, d, 1, s) life 3006
          3010 s>a>b>d pkt(2, d, s)";
    diverges("needless-rreq or rreq-dest-sqn", 's', OwnCapture, &[CHAIN, script].concat());
}

#[test]
fn requests_above_the_rate_limit() {
    let request = |id, time| {
        format!("{time} s>a>* rreq(0, {id}, {}, 0, unk, s, {})\n", char::from(b'a' + id), id + 1)
    };
    let mut script = "join s-a\n".to_owned();
    script.extend((1..=10).map(|id| request(id, 10 * u64::from(id))));
    for id in 11..=17 {
        script += &format!(
            "+ {}- {}",
            request(id, 10 * u64::from(id)),
            request(id, 910 + 10 * u64::from(id))
        );
    }
    diverges("rreq-rate-limit", 's', AnyCapture, &script).breaches("rreq-rate");
}

#[test]
fn a_request_that_goes_on_although_it_was_answered() {
    let script = "
          join x-a
          500 x>* rreq(0, 1, d, 0, unk, x, 2)
          a>x rrep(2, d, 1, x) life 5506
        + a>* rreq(1, 1, d, 1, unk, x, 2) unheard s
        + b>a rrep(1, d, 1, x) life 5500";
    diverges(
        "unexpected-forward or duplicate-forwarded",
        'a',
        OwnCapture,
        &[CHAIN, script].concat(),
    );
}

#[test]
fn an_id_that_outruns_the_sequence_number() {
    let script = "
        - 500 s>a>b>d>* rreq(0, 2, y, 0, unk, s, 3)
        + 500 s>a>b>d>* rreq(0, 3, y, 0, unk, s, 3)";
    diverges("rreq-id-step", 's', AnyCapture, &[CHAIN, script].concat());
}

#[test]
fn retries_that_never_back_off() {
    let hasty = repeated(1..=6, 0, 2900, "+ $T s>a>* rreq(0, $N, y, 0, unk, s, $N+1)");
    let script = "
        join s-a
        - 0 s>a>* rreq(0, 1, y, 0, unk, s, 2)
        - 2900 s>a>* rreq(0, 2, y, 0, unk, s, 3)
        - 8600 s>a>* rreq(0, 3, y, 0, unk, s, 4)
        ";
    diverges("rreq-backoff", 's', AnyCapture, &[script, &hasty].concat()).breaches("rreq-backoff");
}

#[test]
fn a_third_try_that_waits_no_longer_than_the_second() {
    let script = "
        join s-a
        0 s>a>* rreq(0, 1, y, 0, unk, s, 2)
        2850 s>a>* rreq(0, 2, y, 0, unk, s, 3)
        - 8500 s>a>* rreq(0, 3, y, 0, unk, s, 4)
        + 4000 s>a>* rreq(0, 3, y, 0, unk, s, 4)";
    diverges("rreq-too-soon", 's', OwnCapture, script).breaches("rreq-wait");
}

#[test]
fn a_request_that_goes_no_further_than_a_relay() {
    let script = "
        500 s>a>* rreq(0, 2, y, 0, unk, s, 3)
        - b>d>* rreq(2, 2, y, 0, unk, s, 3)";
    diverges("rreq-not-forwarded", 'b', OwnCapture, &[CHAIN, script].concat())
        .breaches("rreq-forwarded");
}

#[test]
fn a_request_that_is_dropped_for_a_reserved_bit() {
    let script = "
        500 s>* rreq(0, 2, y, 0, unk, s, 3) reserved
        - a>b>d>* rreq(1, 2, y, 0, unk, s, 3)";
    Pair::of(&[CHAIN, script].concat()).breaches("reserved-bits-ignored");
}

#[test]
fn a_request_that_goes_on_although_its_ttl_is_spent() {
    let script = "
        join s-a
        0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
        + a>* rreq(1, 1, d, 0, unk, s, 2) ttl 1";
    diverges("spent-rreq-forwarded", 'a', AnyCapture, script).breaches("rreq-ttl-spent");
}

#[test]
fn a_source_that_does_not_send_what_waited_for_its_routes() {
    let discovery = |(id, dest): (u64, char)| {
        let (start, sqn) = (id * 3000, id + 1);
        format!(
            "{start} s>a>* rreq(0, {id}, {dest}, 0, unk, s, {sqn}) unheard s
             {} {dest}>a>s rrep(0, {dest}, 1, s)
             - s>a>{dest} pkt({id}0, {dest}, s)
             {} s>a>{dest} pkt({id}1, {dest}, s)
             cut a-{dest}
            ",
            start + 10,
            start + 1000
        )
    };
    let joined = |it: (u64, char)| format!("join a-{}\n{}", it.1, discovery(it));
    let script: String = (1..).zip(['b', 'c', 'd']).map(joined).collect();
    diverges("waiting-data-dropped", 's', OwnCapture, &format!("join s-a\n{script}"))
        .breaches("data-buffered");
}

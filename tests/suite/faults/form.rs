//! Faults that show in a node's messages whatever its table holds.

use super::*;

#[test]
fn a_hello_that_may_travel_on() {
    diverges(
        "hello-ttl",
        'a',
        AnyCapture,
        "join a-b \n - 0 a>* hello(a, 1) \n + 0 a>* hello(a, 1) ttl 64",
    )
    .breaches("hello-ttl");
}

#[test]
fn a_hello_with_half_the_lifetime() {
    diverges(
        "hello-lifetime",
        'a',
        AnyCapture,
        "join a-b \n - 0 a>* hello(a, 1) \n + 0 a>* hello(a, 1) life 1000",
    )
    .breaches("hello-lifetime");
}

#[test]
fn hellos_at_twice_the_rate() {
    let [right, hasty] = [("-", 1000), ("+", 500)]
        .map(|(run, step)| repeated(1..=12, 0, step, &format!("{run} $T a>* hello(a, 1)")));
    diverges("hello-rate", 'a', AnyCapture, &["join a-b\n", &right, &hasty].concat())
        .breaches("hello-rate");
}

#[test]
fn a_reserved_bit() {
    diverges(
        "reserved-bits",
        'a',
        AnyCapture,
        "join a-b \n - 0 a>* hello(a, 1) \n + 0 a>* hello(a, 1) reserved",
    )
    .breaches("reserved-bits");
}

#[test]
fn a_broadcast_error_that_may_travel_on() {
    let script = "
        cut b-d
        500 s>a>b>d pkt(2, d, s)
        - 530 b>* rerr(d 2)
        + 530 b>* rerr(d 2) ttl 64
        a>s rerr(d 2)";
    diverges("rerr-ttl", 'b', AnyCapture, &[CHAIN, script].concat()).breaches("rerr-ttl");
}

#[test]
fn a_node_that_does_not_wait_after_its_restart() {
    let script = "
        join a-b
        0 a>* hello(a, 9)
        - 16000 a>* hello(a, 1)
        + 3000 a>* hello(a, 1)";
    shows(View::Monitor, "restart-wait", 'a', script).breaches("restart-wait");
}

#[test]
fn a_wait_that_data_does_not_begin_anew() {
    let script = "
        join a-b
        0 a>* hello(a, 9)
        8000 b>a pkt(1, d, b)
        a>* rerr(d 0)
        - 23500 a>* hello(a, 1)
        + 16000 a>* hello(a, 1)";
    shows(View::Monitor, "restart-wait", 'a', script).breaches("restart-wait-renewed");
}

#[test]
fn a_lifetime_with_its_bytes_the_wrong_way_round() {
    let script = "join a-b \n - 0 a>* hello(a, 1) \n + 0 a>* hello(a, 1) life 3490119680";
    diverges("byte-order", 'a', AnyCapture, script).breaches("byte-order");
}

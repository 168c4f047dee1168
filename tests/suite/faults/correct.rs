//! Correct nodes that use what RFC 3561 leaves optional, and captures that show only part of a run.

use super::*;

/// After the break of the chain, a way round through c appears and s finds it.
const DETOUR: &str = "
    join b-c c-d
    800 s>a>b>c>* rreq(0, 2, d, 2, kno, s, 3)
    d>c>b>a>s rrep(0, d, 2, s)
    s>a>b>c>d pkt(3, d, s)
    d>c>b>a>s pkt(1, s, d)
";

const GRATUITOUS: &str = "
    join x-a
    500 x>* rreq(0, 1, d, 0, unk, x, 2) G
    a>x rrep(2, d, 1, x) life 5506
    a>b>d rrep(1, x, 2, d) life 5516
    x>a>b>d pkt(1, d, x)
    d>b>a>x pkt(1, x, d)
";

#[test]
fn a_break_and_a_new_discovery() {
    conforms(&[CHAIN, BREAK, DETOUR].concat());
}

#[test]
fn captures_that_start_in_mid_run() {
    conforms_from_any_start(&[CHAIN, BREAK, DETOUR].concat());
    conforms_from_any_start(&[CHAIN, GRATUITOUS].concat());
}

#[test]
fn an_own_capture_that_misses_a_frame() {
    conforms_with_any_frame_missed(&[CHAIN, BREAK, DETOUR].concat());
}

#[test]
fn data_keeps_routes_alive_long_after_the_reply() {
    let flow = repeated(2..=20, 2000, 2000, "$T s>a>b>d pkt($N, d, s)");
    let end = "
        join x-a
        39000 x>* rreq(0, 1, d, 0, unk, x, 2)
        a>x rrep(2, d, 1, x) life 2000";
    conforms(&[CHAIN, &flow, end].concat());
}

#[test]
fn a_gratuitous_reply() {
    conforms(&[CHAIN, GRATUITOUS].concat());
}

#[test]
fn a_request_for_the_destination_only() {
    let script = "
        join x-a
        400 d>* rreq(0, 1, y, 0, unk, d, 2) ttl 1 unheard b
        500 x>* rreq(0, 1, d, 0, unk, x, 2) D
        a>b>* rreq(1, 1, d, 1, unk, x, 2) D
        s>* rreq(2, 1, d, 1, unk, x, 2) D
        d>b>a>x rrep(0, d, 2, x)
        x>a>b>d pkt(1, d, x)";
    conforms(&[CHAIN, script].concat());
}

#[test]
fn acknowledged_replies() {
    conforms(
        "join s-a a-d
        0 s>a>* rreq(0, 1, d, 0, unk, s, 2)
        d>a rrep(0, d, 1, s) A
        a>d ack()
        a>s rrep(1, d, 1, s) A
        s>a ack()
        s>a>d pkt(1, d, s)",
    );
}

#[test]
fn one_node_alone_asks_for_acknowledgements() {
    conforms(
        "join s-a a-b b-d
        0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
        d>b rrep(0, d, 1, s)
        b>a rrep(1, d, 1, s) A
        a>s rrep(2, d, 1, s)
        a>b ack()
        s>a>b>d pkt(1, d, s)",
    );
}

/// d hears s, but s does not hear d. The way round is through a.
fn one_way_link(flag: &str) -> String {
    format!(
        "join s-d s-a a-d
        0 s>a>* rreq(0, 1, d, 0, unk, s, 2)
        d>s rrep(0, d, 1, s) {flag} unheard s
        2800 s>a>* rreq(0, 2, d, 0, unk, s, 3)
        d>a rrep(0, d, 1, s)
        a>s rrep(1, d, 1, s)
        s>a>d pkt(1, d, s)"
    )
}

#[test]
fn a_blacklist_after_a_missing_acknowledgement() {
    conforms(&one_way_link("A"));
}

#[test]
fn a_blacklist_after_a_failure_at_the_link_layer() {
    conforms(&one_way_link(""));
}

/// b loses d under a packet, and looks for it with the TTL of section 6.12.
const REPAIR: &str = "
    cut b-d
    500 s>a>b>d pkt(2, d, s)
    530 b>* rreq(0, 1, d, 2, kno, b, 2) ttl 3
    a>s>* rreq(1, 1, d, 2, kno, b, 2)
";

#[test]
fn a_local_repair_that_finds_a_longer_route() {
    let script = "
        c>* rreq(1, 1, d, 2, kno, b, 2)
        d>c>b rrep(0, d, 2, b)
        b>a>s rerr(d 2) N
        b>c>d pkt(2, d, s)
        800 s>a>b>c>d pkt(3, d, s)";
    conforms(&[CHAIN, "join b-c c-d", REPAIR, script].concat());
}

#[test]
fn a_source_that_looks_again_after_a_local_repair() {
    let script = "
        c>* rreq(1, 1, d, 2, kno, b, 2)
        d>c>b rrep(0, d, 2, b)
        b>a>s rerr(d 2) N
        b>c>d pkt(2, d, s)
        600 s>* rreq(0, 2, d, 1, kno, s, 3)
        a>s rrep(2, d, 1, s) life 5406
        800 s>a>b>c>d pkt(3, d, s)";
    conforms(&[CHAIN, "join b-c c-d", REPAIR, script].concat());
}

#[test]
fn a_local_repair_that_buffers_data_and_fails() {
    let script = "
        700 s>a>b pkt(3, d, s)
        930 b>a>s rerr(d 2)";
    conforms(&[CHAIN, REPAIR, script].concat());
}

#[test]
fn hellos_and_a_break_that_their_silence_shows() {
    let all = "$T s>* hello(s, 2) \n a>* hello(a, 1) \n b>* hello(b, 1) \n d>* hello(d, 1)";
    let before = repeated(2..=4, 1000, 1000, &format!("{all} \n s>a>b>d pkt($N, d, s)"));
    let after = repeated(5..=6, 4000, 1000, &format!("{all} \n s>a>b>d pkt($N, d, s)"));
    // Once a node is on no active route, it stops its hellos.
    let end = "5020 b>a>s rerr(d 2) \n 7030 a>s rerr(b 2)";
    conforms(&[CHAIN, &before, "cut b-d\n", &after, end].concat());
}

#[test]
fn a_hello_gives_a_route_without_a_request() {
    let hellos =
        repeated(1..=4, 0, 1000, "$T a>* hello(a, 1) \n d>* hello(d, 7) \n a>d pkt($N, d, a)");
    let asked = "
        3500 s>* rreq(0, 1, d, 0, unk, s, 2)
        a>s rrep(1, d, 7, s) life 2502
        s>a>d pkt(1, d, s)
        4000 a>* hello(a, 1)
        d>* hello(d, 7)
        6010 a>s rerr(d 8)";
    conforms(&["join s-a a-d\n", &hellos, asked].concat());
}

#[test]
fn hellos_at_an_announced_interval() {
    let hellos = repeated(2..=4, 1000, 2500, "$T d>* hello(d, 1) life 5000 interval 2500");
    let flow = repeated(2..=13, 1100, 800, "$T s>a>b>d pkt($N, d, s)");
    conforms(&[CHAIN, &hellos, &flow, "11010 b>a>s rerr(d 2)"].concat());
}

#[test]
fn a_node_that_relies_on_the_link_layer_beside_one_that_stops_its_hellos() {
    let hellos = repeated(1..=2, 1000, 1000, "$T d>* hello(d, 1)");
    let flow = repeated(2..=9, 1100, 1000, "$T s>a>b>d pkt($N, d, s)");
    conforms(&[CHAIN, &hellos, &flow].concat());
}

#[test]
fn an_expanding_ring() {
    conforms(
        "join s-a a-b b-c c-d
        0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
        240 s>a>b>* rreq(0, 2, d, 0, unk, s, 3) ttl 3
        640 s>a>b>c>* rreq(0, 3, d, 0, unk, s, 4) ttl 5
        d>c>b>a>s rrep(0, d, 1, s)
        s>a>b>c>d pkt(1, d, s)
        cut c-d
        1000 s>a>b>c>d pkt(2, d, s)
        1030 c>b>a>s rerr(d 2)
        1200 s>a>b>c>* rreq(0, 4, d, 2, kno, s, 5) ttl 6
        1840 s>a>b>c>* rreq(0, 5, d, 2, kno, s, 6) ttl 35",
    );
}

#[test]
fn a_ring_search_that_fails_with_timers_a_little_late_and_starts_again() {
    conforms(
        "join s-a
        0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
        243 s>a>* rreq(0, 2, d, 0, unk, s, 3) ttl 3
        648 s>a>* rreq(0, 3, d, 0, unk, s, 4) ttl 5
        1210 s>a>* rreq(0, 4, d, 0, unk, s, 5) ttl 7
        1935 s>a>* rreq(0, 5, d, 0, unk, s, 6) ttl 35
        4740 s>a>* rreq(0, 6, d, 0, unk, s, 7) ttl 35
        10345 s>a>* rreq(0, 7, d, 0, unk, s, 8) ttl 35
        22000 s>* rreq(0, 8, d, 0, unk, s, 9) ttl 1
        22240 s>a>* rreq(0, 9, d, 0, unk, s, 10) ttl 3",
    );
}

#[test]
fn routes_that_expire_and_are_deleted() {
    let script = "
        10000 s>a>b>* rreq(0, 2, d, 2, kno, s, 3)     # these nodes increment on expiry
        d>b>a>s rrep(0, d, 2, s)                      # it revives b's entry, and so is passed on
        60000 s>a>b>* rreq(0, 3, d, 0, unk, s, 4)
        d>b>a>s rrep(0, d, 2, s)
        s>a>b>d pkt(3, d, s)";
    conforms(&[CHAIN, script].concat());
}

#[test]
fn a_relay_that_restarts_and_waits() {
    // Section 6.13: it broadcasts an error for data, forwards nothing for 15 s, and counts from 0 again.
    let script = "
        1000 s>a>b pkt(2, d, s)
        b>* rerr(d 0)                                 # under 8f, a takes it for stale
        8000 s>a>* rreq(0, 2, d, 1, kno, s, 3)
        10800 s>a>* rreq(0, 3, d, 1, kno, s, 4)
        16400 s>a>b>* rreq(0, 4, d, 1, kno, s, 5)
        d>b>a>s rrep(0, d, 1, s)
        s>a>b>d pkt(3, d, s)";
    conforms(&[CHAIN, script].concat());
}

#[test]
fn a_source_that_restarts_and_counts_from_zero() {
    let script = "
        40000 s>a>b>* rreq(0, 1, d, 0, unk, s, 1)
        d>b>a>s rrep(0, d, 1, s)
        s>a>b>d pkt(2, d, s)";
    conforms(&[CHAIN, script].concat());
}

#[test]
fn numbers_and_ids_that_roll_over() {
    for [last, next] in [["4294967295", "0"], ["2147483647", "2147483648"]] {
        conforms(&format!(
            "join s-a a-b b-d
            0 s>a>b>* rreq(0, {last}, d, 0, unk, s, {last})
            d>b>a>s rrep(0, d, {last}, s)
            s>a>b>d pkt(1, d, s)
            cut b-d
            500 s>a>b>d pkt(2, d, s)
            530 b>a>s rerr(d {next})
            join b-c c-d
            800 s>a>b>c>* rreq(0, {next}, d, {next}, kno, s, {next})
            d>c>b>a>s rrep(0, d, {next}, s)
            s>a>b>c>d pkt(3, d, s)
            d>c>b>a>s pkt(1, s, d)"
        ));
    }
}

#[test]
fn an_error_that_is_broadcast_or_unicast_to_each_precursor() {
    let shared = "
        join x-a
        100 x>* rreq(0, 1, d, 0, unk, x, 2)
        a>x rrep(2, d, 1, x) life 5906
        cut a-b
        500 s>a>b pkt(2, d, s)
    ";
    for errors in ["530 a>* rerr(b 0, d 2)", "530 a>s rerr(b 0, d 2) \n a>x rerr(b 0, d 2)"] {
        conforms(&[CHAIN, shared, errors].concat());
    }
    conforms(&[CHAIN, &BREAK.replace("b>a>s", "b>a>*")].concat());
}

#[test]
fn a_flood_whose_copies_cross_and_get_lost() {
    conforms(
        "join s-a s-b a-b a-c b-c c-d
        0 s>* rreq(0, 1, d, 0, unk, s, 2) unheard b
        9 a>* rreq(1, 1, d, 0, unk, s, 2) unheard c
        17 b>* rreq(2, 1, d, 0, unk, s, 2)
        21 c>* rreq(3, 1, d, 0, unk, s, 2)
        d>c>b>a>s rrep(0, d, 1, s)
        s>a>b>c>d pkt(1, d, s)",
    );
}

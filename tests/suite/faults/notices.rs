//! What is worth knowing about a node that has done nothing wrong.

use super::*;

#[test]
fn a_restart() {
    let script = "
          500 s>a>b>d>* rreq(0, 2, y, 0, unk, s, 3)
        - 40000 s>a>b>* rreq(0, 3, d, 0, unk, s, 4)
        + 40000 s>a>b>* rreq(0, 1, d, 0, unk, s, 1)
          d>b>a>s rrep(0, d, 1, s)
          s>a>b>d pkt(2, d, s)";
    is_noticed("restart", 's', &[CHAIN, script].concat());
}

#[test]
fn a_gap_in_an_own_capture() {
    let script = "
          join s-a a-d
          0 s>* rreq(0, 1, d, 0, unk, s, 2)
        - a>* rreq(1, 1, d, 0, unk, s, 2)
        + a>* rreq(1, 1, d, 0, unk, s, 2) uncaptured a
          d>a>s rrep(0, d, 1, s)
          s>a>d pkt(1, d, s)";
    is_noticed("capture-gap", 'a', script);
}

/// The first example of TR 5513, section 9.2.
#[test]
fn a_discovery_that_fails_because_the_reply_brings_the_relay_nothing_new() {
    let script = "
          join s-a a-d
        + 0 a>* rreq(0, 1, d, 0, unk, a, 2)
        + s>* rreq(1, 1, d, 0, unk, a, 2)
          4 s>a>* rreq(0, 1, d, 0, unk, s, 2)
        + d>a rrep(0, d, 1, a)
          d>a rrep(0, d, 1, s)
        - a>s rrep(1, d, 1, s)";
    is_noticed("reply-dropped", 'a', script);
}

/// The last example of TR 5513, section 9.3.
#[test]
fn data_lost_because_its_sender_is_no_precursor() {
    let script = "
          join s-a a-d
        - 0 s>a>* rreq(0, 1, d, 0, unk, s, 2)
        - d>a>s rrep(0, d, 2, s)
        + 0 d>a>s>* rreq(0, 1, y, 0, unk, d, 2)
          cut a-d
          500 s>a>d pkt(1, d, s)
        - 530 a>s rerr(d 3)
        + 800 s>a pkt(2, d, s)
        + 1100 s>a pkt(3, d, s)";
    is_noticed("precursor-missing", 'a', script);
}

/// The example of TR 5513, section 10.5, on a ring of six.
#[test]
fn a_route_the_long_way_round_because_the_destination_ends_the_flood() {
    let script = "
          join s-d s-b b-c c-e e-a
        + join a-d
          0 s>b>c>e>a>* rreq(0, 1, d, 0, unk, s, 2)
          3 d>s rrep(0, d, 1, s)";
    is_noticed("longer-route", 'a', script);
}

#[test]
fn a_route_shorter_than_any_path_because_another_node_did_not_count_its_hop() {
    let script = "
          join s-a a-b b-d
          0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
          d>b rrep(0, d, 1, s)
        - b>a>s rrep(1, d, 1, s)
        + b>a>s rrep(0, d, 1, s)";
    shows(View::AllNodes, "unsupported-route", 'a', script);
}

//! Of the drops that the link layer causes, only some tell AODV that a link broke.

use super::*;

/// Node 1 drops packet `uid` for next hop 2, which has the given MAC destination.
fn callback(time: &str, uid: u32, mac: u32) -> String {
    format!(
        "D {time} _1_ RTR  CBK {uid} cbr 532 [13a {mac} 1 800] ------- [1:0 4:0 30 2] [0] 0 0\n"
    )
}

fn error_from(neighbour: u32) -> String {
    format!(
        "r 2.0 _1_ RTR  --- 0 AODV 32 [0 ffffffff {neighbour} 800] ------- \
         [{neighbour}:255 -1:255 1 0] [0x8 1 [4 0] 0.000000] (ERROR)\n"
    )
}

/// The lines, after a first request, at which a link fails.
fn failures(lines: &[String]) -> Vec<u64> {
    let run = read(format!("{REQUEST}{}", lines.concat()));
    let failed = EventKind::LinkFailed { neighbour: node(2) };
    run.events.iter().filter(|it| it.kind == failed).map(|it| it.frame.number - 1).collect()
}

#[test]
fn the_queue_that_is_flushed_after_a_failure_adds_none() {
    assert_eq!(
        failures(&[callback("2.0", 5, 2), callback("2.0", 6, 2), callback("2.1", 7, 2)]),
        [1, 3]
    );
}

#[test]
fn the_queue_that_an_error_flushes_adds_none() {
    assert_eq!(failures(&[error_from(2), callback("2.0", 5, 2), callback("2.00001", 6, 2)]), [3]);
    assert_eq!(failures(&[error_from(3), callback("2.0", 5, 2)]), [2]);
}

#[test]
fn arp_reports_both_the_waiting_packet_and_the_new_one() {
    assert_eq!(failures(&[callback("2.0", 5, 0), callback("2.0", 6, 0)]), [1, 2]);
    // An unset MAC address looks like node 0's, but the queue cannot yet hold what was just sent.
    let sent = callback("2.0", 6, 2).replace("D 2.0 _1_ RTR  CBK", "s 2.0 _1_ RTR  ---");
    assert_eq!(failures(&[sent, callback("2.0", 5, 2), callback("2.0", 6, 2)]), [2, 3]);
}

#[test]
fn a_type_that_ns2_does_not_count_as_data_breaks_no_link() {
    let lost = callback("2.0", 5, 2).replace("cbr", "exp");
    assert_eq!(
        read(format!("{REQUEST}{lost}")).story()[1..],
        ["1 dropped data  for 4 from 1: Link"]
    );
}

#[test]
fn a_failure_follows_what_was_already_on_its_way_and_precedes_its_error() {
    let run = read(
        "\
s 2.0 _1_ RTR  --- 5 cbr 532 [0 0 0 0] ------- [1:0 2:0 30 2] [0] 0 0
D 2.0 _1_ RTR  CBK 5 cbr 532 [0 0 1 800] ------- [1:0 2:0 30 2] [0] 0 0
s 2.0 _1_ RTR  --- 0 AODV 44 [0 0 0 0] ------- [1:255 2:255 30 2] [0x4 1 [1 4] 10.000000] (REPLY)
s 2.0 _1_ RTR  --- 0 AODV 32 [0 0 0 0] ------- [1:255 -1:255 1 0] [0x8 1 [2 0] 0.000000] (ERROR)
",
    );
    assert_eq!(
        run.story()[1..],
        [
            "1 dropped data  for 2 from 1: Link",
            "1 sent #1 1>2 RREP  1 sqn 4 hops 1 for 2",
            "1 LinkFailed { neighbour: 2 }",
            "1 sent #2 1>* RERR  2",
        ]
    );
}

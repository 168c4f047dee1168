//! Each kind of line gives the event that it stands for.

use super::*;
use crate::time::Time;
use crate::trace::{MessageCounts, Viewpoint};

fn sent_by_3(name: &str, to: i32, tail: &str) -> String {
    format!("s 2.0 _3_ RTR  --- 0 {name} 44 [0 0 0 0] ------- [3:255 {to}:255 1 5] {tail}\n")
}

fn sent_by_3_in_new_format(name: &str, to: i32, tail: &str) -> String {
    let headers = "-Ma 0 -Md 0 -Ms 0 -Mt 0 -Is 3.255";
    let rest = format!("{headers} -Id {to}.255 -It {name} -Il 44 -If 0 -Ii 0 -Iv 1 {tail}");
    new_line('s', 3, 5, "RTR", &rest)
}

#[test]
fn a_discovery_reads_as_its_hops() {
    let run = read(DISCOVERY);
    assert_eq!(
        run.story(),
        [
            "0 sent #0 0>* RREQ  for 26 sqn 0 by 0 sqn 4 id 1 hops 1",
            "10 heard #0 0>* RREQ  for 26 sqn 0 by 0 sqn 4 id 1 hops 1",
            "10 sent #1 10>* RREQ  for 26 sqn 0 by 0 sqn 4 id 1 hops 2",
            "26 heard #1 10>* RREQ  for 26 sqn 0 by 0 sqn 4 id 1 hops 2",
            "26 sent #2 26>10 RREP  26 sqn 4 hops 1 for 0",
            "10 heard #2 26>10 RREP  26 sqn 4 hops 1 for 0",
            "10 sent #3 10>0 RREP  26 sqn 4 hops 2 for 0",
            "0 heard #3 10>0 RREP  26 sqn 4 hops 2 for 0",
            "0 sent #4 0>10 data  for 26 from 0",
            "10 heard #4 0>10 data  for 26 from 0",
            "10 sent #5 10>26 data  for 26 from 0",
            "26 heard #5 10>26 data  for 26 from 0",
        ]
    );
    assert_eq!(run.summary.messages, MessageCounts { rreq: 2, rrep: 2, data: 2, ..<_>::default() });
    assert_eq!(run.events[1].frame.number, 5);
    assert_eq!(run.events[1].time, Time::from_nanos(1_001_000_000));
    assert_eq!(run.summary.end, Time::from_nanos(1_025_000_000));
    assert_eq!(run.summary.files[0].viewpoint, Viewpoint::Nodes(3));
    assert!(run.sight.every_node && !run.sight.below_queue && run.summary.warnings.is_empty());
}

#[test]
fn a_relayed_reply_comes_from_the_previous_hop_and_goes_to_the_next() {
    let run = read(DISCOVERY);
    let ends = |index| (run.packet(index).source, run.packet(index).destination);
    assert_eq!([ends(4), ends(5)], [(node(26), Some(node(10))); 2]);
    assert_eq!([ends(6), ends(7)], [(node(10), Some(node(0))); 2]);
}

#[test]
fn both_formats_print_the_same_messages() {
    let cases = [
        (
            "AODV",
            -1,
            "[0x2 2 7 [6 -1] [0 4]] (REQUEST)",
            "0x2 -Ph 2 -Pb 7 -Pd 6 -Pds -1 -Ps 0 -Pss 4",
            "RREQ  for 6 sqn 4294967295 by 0 sqn 4 id 7 hops 2",
        ),
        (
            "AODV",
            8,
            "[0x4 2 [6 4] 9.000000] (REPLY)",
            "0x4 -Ph 2 -Pd 6 -Pds 4 -Pl 9.000000",
            "RREP  6 sqn 4 hops 2 for 8",
        ),
        (
            "AODV",
            -1,
            "[0x1 1 [3 2] 4.000000] (HELLO)",
            "0x1 -Ph 1 -Pd 3 -Pds 2 -Pl 4.000000",
            "hello 3 sqn 2",
        ),
        (
            "AODV",
            -1,
            "[0x8 1 [6 0] 0.000000] (ERROR)",
            "0x8 -Ph 1 -Pd 6 -Pds 0 -Pl 0.000000",
            "RERR  6",
        ),
        (
            "AODV",
            -1,
            "[0x8 5 [6 17] 0.000000] (ERROR)",
            "0x8 -Ph 5 -Pd 6 -Pds 17 -Pl 0.000000",
            "RERR  6, 17 and 3 more",
        ),
        (
            "AODVUU",
            -1,
            "[0x1 0 7 [6 0] [3 2]] (REQUEST)",
            "0x1 -Ph 0 -Pb 7 -Pd 6 -Pds 0 -Ps 3 -Pss 2",
            "RREQ  for 6 sqn 0 by 3 sqn 2 id 7 hops 0",
        ),
        (
            "AODVUU",
            5,
            "[0x2 1 [6 4] [8] 1951.000000] (REPLY)",
            "0x2 -Ph 1 -Pd 6 -Pds 4 -Ps 8 -Pl 1951.000000",
            "RREP  6 sqn 4 hops 1 for 8",
        ),
        (
            "AODVUU",
            -1,
            "[0x2 0 [3 4] [3] 2000.000000] (HELLO)",
            "0x2 -Ph 0 -Pd 3 -Pds 4 -Ps 3 -Pl 2000.000000",
            "hello 3 sqn 4",
        ),
        (
            "AODVUU",
            5,
            "[0x3 2 [6 17] 0.000000] (ERROR)",
            "0x3 -Ph 2 -Pd 6 -Pds 17 -Pl 0.000000",
            "RERR  6 sqn 17 and 1 more",
        ),
        ("AODVUU", 5, "[4] (RREP-ACK)", "0x4 RREP-ACK", "RREP-ACK"),
    ];
    for (name, to, old, new, expected) in cases {
        let old = read(sent_by_3(name, to, old));
        let new = read(sent_by_3_in_new_format(name, to, &format!("-P aodv -Pt {new} -Pc ANY")));
        assert_eq!(old.message(0).to_string(), expected);
        assert_eq!(old.events, new.events);
    }
}

#[test]
fn lifetimes_become_milliseconds_and_saturate() {
    let lifetime = |name, tail| match read(sent_by_3(name, 8, tail)).message(0) {
        Message::Rrep(rrep) => rrep.lifetime_ms,
        other => panic!("{other} is no reply"),
    };
    assert_eq!(lifetime("AODV", "[0x4 2 [6 4] 9.250000] (REPLY)"), 9_250);
    assert_eq!(lifetime("AODV", "[0x4 2 [6 4] 4294967290.000000] (REPLY)"), u32::MAX);
    assert_eq!(lifetime("AODV", "[0x4 2 [6 4] -0.500000] (REPLY)"), 0);
    assert_eq!(lifetime("AODVUU", "[0x2 1 [6 4] [8] 1951.000000] (REPLY)"), 1_951);
}

#[test]
fn energy_positions_and_other_link_layers_change_nothing() {
    let energy = "] [energy 3.424392 ei 0.075 es 0.000 et 0.000 er 0.000] -------";
    let plain = read(REQUEST).events;
    assert_eq!(read(REQUEST.replace("] -------", energy)).events, plain);
    assert_eq!(read(REQUEST.replace("_0_", "0 (832.12  37.88)")).events, plain);
    assert_eq!(read(REQUEST.replace("[0 0 0 0]", "[0.00 -1 0]")).events, plain);
}

#[test]
fn a_clone_under_another_name_is_read_and_said_to_be() {
    let run = read(DISCOVERY.replace("AODV", "MINE"));
    assert_eq!(run.events, read(DISCOVERY).events);
    assert_eq!(run.summary.files[0].format, "ns-2 trace, old format, AODV as MINE");
    assert_eq!(
        run.summary.warnings,
        ["t.tr: packets named MINE have AODV's fields, and were read as AODV"]
    );
}

#[test]
fn an_unknown_type_is_counted_whatever_its_label() {
    let private = |code| {
        let tail = format!("-P aodvuu -Pt {code} -Ph 0 -Pd 2 -Pds 4 -Ps 5 -Pl 0.000000 -Pc REPLY");
        sent_by_3_in_new_format("AODVUU", 5, &tail)
    };
    let run = read([private("0x2"), private("0x9"), private("0x0"), private("0x9")].concat());
    assert_eq!(run.story()[1..], ["3 Unreadable"; 3]);
    assert_eq!(run.summary.messages, MessageCounts { rrep: 1, ..<_>::default() });
    assert_eq!(
        run.summary.warnings,
        ["t.tr: line 2 and 2 more: skipped AODV of unknown type (0x0, 0x9)"]
    );
}

#[test]
fn data_drops_keep_their_reason_and_control_drops_are_silent() {
    let drop =
        |at| format!("D 2.0 _1_ {at} 7 cbr 532 [13a 1 0 800] ------- [0:0 4:0 9 1] [0] 1 0\n");
    let places = ["RTR NRTE", "RTR TTL", "RTR LOOP", "RTR IFQ", "IFQ ---", "IFQ ARP", "MAC COL"];
    let ring_edge = REQUEST.replace("s 0.5", "D 3.0").replace("RTR  ---", "RTR  TTL");
    let run = read(format!("{REQUEST}{}{ring_edge}", places.map(drop).concat()));
    let reasons = ["NoRoute", "Ttl", "Loop", "Queue", "Queue", "Queue"];
    assert_eq!(run.story()[1..], reasons.map(|it| format!("1 dropped data  for 4 from 0: {it}")));
}

#[test]
fn hierarchical_nodes_are_named_by_address_from_their_first_line() {
    let run = read(
        "\
s 1.0 _0_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [1:255 2147483647:255 30 0] [0x2 1 1 [4196353 0] [1 4]] (REQUEST)
r 1.1 _1_ RTR  --- 0 AODV 48 [0 ffffffff 0 800] ------- [1:255 2147483647:255 30 0] [0x2 1 1 [4196353 0] [1 4]] (REQUEST)
f 1.2 _1_ RTR  --- 0 AODV 48 [0 ffffffff 0 800] ------- [4194305:255 2147483647:255 29 0] [0x2 2 1 [4196353 0] [1 4]] (REQUEST)
",
    );
    assert_eq!(
        run.story(),
        [
            "1 sent #0 1>* RREQ  for 4196353 sqn 0 by 1 sqn 4 id 1 hops 1",
            "4194305 heard #0 1>* RREQ  for 4196353 sqn 0 by 1 sqn 4 id 1 hops 1",
            "4194305 sent #1 4194305>* RREQ  for 4196353 sqn 0 by 1 sqn 4 id 1 hops 2",
        ]
    );
}

#[test]
fn mac_lines_alone_fold_retries_until_an_ack() {
    let reply =
        "0 AODV 51 [0 3 14 800] ------- [18:255 3:255 29 3] [0x4 2 [18 4] 10.000000] (REPLY)";
    let run = read(format!(
        "\
s 0.1 _0_ MAC  --- 0 BCN 12 [0 ffffffff 0 0] 
s 0.9 _20_ MAC  --- 0 ARP 35 [0 ffffffff 14 806] ------- [REPLY 20/20 0/3]
s 1.0 _20_ MAC  --- {reply}
D 1.1 _3_ MAC  LQI {reply}
s 1.2 _20_ MAC  --- {reply}
r 1.3 _3_ MAC  --- {reply}
r 1.4 _20_ MAC  --- 0 ACK 5 [0 14 3 0] 
s 1.5 _20_ MAC  --- {reply}
"
    ));
    assert!(run.sight.below_queue);
    assert_eq!(
        run.story(),
        [
            "20 sent #0 20>3 RREP  18 sqn 4 hops 2 for 3",
            "20 Resent { to: 3 }",
            "3 heard #0 20>3 RREP  18 sqn 4 hops 2 for 3",
            "20 sent #1 20>3 RREP  18 sqn 4 hops 2 for 3",
        ]
    );
}

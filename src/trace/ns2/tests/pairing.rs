//! A reception carries the id of its transmission.

use super::*;

fn error_sent(time: &str) -> String {
    format!(
        "s {time} _1_ RTR  --- 0 AODV 32 [0 0 0 0] ------- [1:255 -1:255 1 0] \
         [0x8 1 [6 0] 0.000000] (ERROR)\n"
    )
}

fn error_heard(time: &str, node: u32) -> String {
    error_sent(time).replace("s ", "r ").replace("_1_", &format!("_{node}_"))
}

fn heard_ids(lines: &[String]) -> Vec<u64> {
    let heard = |event: Event| match event.kind {
        EventKind::Heard(packet) => Some(packet.transmission.0),
        _ => None,
    };
    read(lines.concat()).events.into_iter().filter_map(heard).collect()
}

#[test]
fn doubles_in_quick_succession_leave_in_order_and_each_reaches_all() {
    let lines = [
        error_sent("1.0000"),
        error_sent("1.0005"),
        error_heard("1.001000100", 2),
        error_heard("1.001000700", 3),
        error_heard("1.003000100", 2),
        error_heard("1.003000700", 3),
    ];
    assert_eq!(heard_ids(&lines), [0, 0, 1, 1]);
}

#[test]
fn a_double_that_nobody_heard_is_not_taken_for_a_later_one() {
    assert_eq!(heard_ids(&[error_sent("1.0"), error_sent("5.0"), error_heard("5.001", 2)]), [1]);
}

#[test]
fn a_congested_queue_lets_the_latest_out_first_and_loses_none() {
    let lines =
        [error_sent("1.0"), error_sent("2.0"), error_heard("9.0", 2), error_heard("9.1", 2)];
    assert_eq!(heard_ids(&lines), [1, 0]);
}

#[test]
fn a_double_that_was_dropped_is_not_heard() {
    let dropped = error_sent("1.001").replace("s 1.001 _1_ RTR  ---", "D 1.001 _1_ RTR  CBK");
    let lines = [error_sent("1.0"), dropped, error_sent("1.002"), error_heard("1.004", 2)];
    assert_eq!(heard_ids(&lines), [1]);
}

#[test]
fn a_packet_that_waits_survives_the_forgetting_of_thousands() {
    let mut lines = vec![error_sent("0.1")];
    lines.extend((0..5_000).map(|id| REQUEST.replace("1 1 [", &format!("1 {id} ["))));
    lines.push(error_heard("40.0", 2));
    assert_eq!(heard_ids(&lines), [0]);
}

#[test]
fn the_mac_source_tells_equal_replies_of_two_relays_apart() {
    let reply = "------- [9:255 0:255 29 0] [0x4 2 [9 4] 10.000000] (REPLY)\n";
    let lines = [
        format!("f 1.000 _1_ RTR  --- 0 AODV 44 [13a 1 9 800] {reply}"),
        format!("f 1.001 _18_ RTR  --- 0 AODV 44 [13a 12 9 800] {reply}"),
        format!("r 1.004 _0_ RTR  --- 0 AODV 44 [13a 0 12 800] {reply}"),
        format!("r 1.008 _0_ RTR  --- 0 AODV 44 [13a 0 1 800] {reply}"),
    ];
    assert_eq!(heard_ids(&lines), [1, 0]);
}

#[test]
fn mac_addresses_need_not_be_node_numbers() {
    let renumbered = DISCOVERY
        .replace(" a 1a 800", " 1e 4e 800")
        .replace(" 1a a 800", " 4e 1e 800")
        .replace(" a 800", " 1e 800")
        .replace(" a 0 800", " 1e 0 800");
    assert_eq!(read(renumbered).events, read(DISCOVERY).events);
}

#[test]
fn a_trace_may_start_with_a_reception() {
    let late = &DISCOVERY[DISCOVERY.find("r 1.013").unwrap()..];
    let story = read(late).story();
    assert_eq!(
        story[..2],
        ["0 heard #0 10>0 RREP  26 sqn 4 hops 2 for 0", "0 sent #1 0>10 data  for 26 from 0"]
    );
}

#[test]
fn data_that_returns_to_its_source_is_heard_there() {
    let back = "r 2.0 _0_ RTR  --- 7 cbr 532 [13a 0 a 800] ------- [0:0 26:0 29 0] [0] 2 0\n";
    assert_eq!(read(format!("{REQUEST}{back}")).story()[1], "0 heard #1 10>0 data  for 26 from 0");
}

#[test]
fn a_delivery_logged_by_router_and_agent_is_heard_once() {
    let delivery = DISCOVERY.lines().last().unwrap();
    let twice =
        DISCOVERY.replace(delivery, &format!("{}\n{delivery}", delivery.replace("AGT", "RTR")));
    assert_eq!(read(twice).story(), read(DISCOVERY).story());
}

#[test]
fn one_packet_broadcast_on_several_interfaces_is_one_transmission() {
    let copy = REQUEST.replace("--- 0 AODV", "--- 29 AODVUU").replace("[0x2", "[0x1");
    let heard = copy.replace("s 0.5 _0_", "r 0.6 _1_");
    assert_eq!(read(copy.repeat(3)).summary.messages.rreq, 1);
    assert_eq!(heard_ids(&[copy.repeat(3), heard.clone(), heard.replace("0.6", "0.61")]), [0, 0]);
    assert_eq!(read(REQUEST.repeat(3)).summary.messages.rreq, 3);
}

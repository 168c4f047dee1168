//! The recorded runs in `traces/ns2`.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::path::PathBuf;

use flate2::read::GzDecoder;

use super::*;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("traces/ns2")
}

fn cases() -> Vec<String> {
    let folders =
        fs::read_dir(folder()).unwrap().map(Result::unwrap).filter(|it| it.path().is_dir());
    let cases: Vec<_> = folders.map(|entry| entry.file_name().into_string().unwrap()).collect();
    assert!(!cases.is_empty());
    cases
}

pub(super) fn text(case: &str) -> String {
    let file = File::open(folder().join(case).join("trace.tr.gz")).unwrap();
    io::read_to_string(GzDecoder::new(file)).unwrap()
}

#[test]
fn counts_are_those_of_the_run() {
    for case in cases() {
        let facts = fs::read(folder().join(&case).join("case.json")).unwrap();
        let facts: serde_json::Value = serde_json::from_slice(&facts).unwrap();
        let summary = read(text(&case)).summary;
        assert_eq!(serde_json::to_value(summary.messages).unwrap(), facts["sent"], "{case}");
        assert_eq!(summary.warnings, [""; 0], "{case}");
    }
}

fn assert_each_reception_was_sent(run: &Run, case: &str) {
    let (mut sent, mut heard) = (HashMap::new(), HashSet::new());
    let without_size = |packet: &Packet| Packet { size: 0, ..packet.clone() };
    for event in &run.events {
        match &event.kind {
            EventKind::Sent(packet) => _ = sent.insert(packet.transmission, without_size(packet)),
            EventKind::Heard(packet) => {
                let id = packet.transmission;
                assert_eq!(sent.get(&id), Some(&without_size(packet)), "{case}: {event:?}");
                assert!(heard.insert((id, event.node)), "{case}: heard twice: {event:?}");
            }
            _ => {}
        }
    }
}

#[test]
fn each_reception_was_sent() {
    for case in cases() {
        assert_each_reception_was_sent(&read(text(&case)), &case);
    }
}

/// ns-2 adds 2 to a node's own number at each link failure, and a node's requests and replies
/// show that number. So they count the failures independently of the drop lines.
fn assert_failures_explain_own_numbers(run: &Run, case: &str) -> usize {
    let (mut numbers, mut requested, mut failures) = (HashMap::new(), HashMap::new(), 0);
    for event in &run.events {
        let number = numbers.entry(event.node).or_insert(2);
        match &event.kind {
            EventKind::LinkFailed { .. } => (*number, failures) = (*number + 2, failures + 1),
            EventKind::Heard(Packet { body: Body::Control(Message::Rreq(rreq)), .. }) => {
                requested.insert(event.node, rreq.dest_sqn.0);
            }
            EventKind::Sent(Packet { body: Body::Control(message), .. }) => match message {
                Message::Rreq(rreq) if rreq.origin == event.node => {
                    *number += 2;
                    assert_eq!(rreq.origin_sqn.0, *number, "{case}: {event:?}");
                }
                Message::Rrep(rrep) if rrep.dest == event.node && rrep.hops == 1 => {
                    *number = ((*number).max(requested[&event.node]) + 2) & !1;
                    assert_eq!(rrep.dest_sqn.0, *number, "{case}: {event:?}");
                }
                _ => {}
            },
            _ => {}
        }
    }
    failures
}

#[test]
fn link_failures_are_exactly_those_that_the_nodes_own_numbers_count() {
    let unmodified = cases().into_iter().filter(|case| !case.starts_with("planted"));
    let failures =
        unmodified.map(|case| assert_failures_explain_own_numbers(&read(text(&case)), &case));
    assert!(failures.sum::<usize>() > 20);
}

#[test]
fn one_run_gives_the_same_events_in_each_format() {
    let events = |case: &str| -> Vec<_> {
        read(text(case)).events.into_iter().map(|it| (it.time, it.node, it.kind)).collect()
    };
    let old = events("mobile-12-old-format");
    for case in ["mobile-12-new-format", "mobile-12-mac-trace", "mobile-12-new-format-mac-trace"] {
        assert!(events(case) == old, "{case}");
    }
}

/// The trace as ns-2 writes it with `-routerTrace OFF`, which still logs the router's drops.
fn without_router_lines(text: &str) -> String {
    let is_kept = |line: &&str| !line.contains(" RTR ") || line.starts_with(['D', 'd']);
    text.split_inclusive('\n').filter(is_kept).collect()
}

#[test]
fn mac_lines_alone_show_the_same_messages_and_failures() {
    let failures = |run: &Run| -> Vec<_> {
        let failed = run.events.iter().filter(|it| matches!(it.kind, EventKind::LinkFailed { .. }));
        failed.map(|it| (it.time, it.node, it.kind.clone())).collect()
    };
    for case in ["mobile-12-mac-trace", "mobile-12-new-format-mac-trace"] {
        let (full, mac) = (read(text(case)), read(without_router_lines(&text(case))));
        assert!(mac.sight.below_queue && !full.sight.below_queue);
        assert_eq!(mac.summary.messages.rreq, full.summary.messages.rreq);
        assert_eq!(mac.summary.messages.rerr, full.summary.messages.rerr);
        assert_eq!(failures(&mac), failures(&full));
        assert_each_reception_was_sent(&mac, case);
    }
}

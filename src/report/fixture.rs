//! Reports for the tests of each format.

use super::Report;
use super::figures::Figures;
use crate::address::Address;
use crate::evidence::Standing;
use crate::replay::{Coverage, Outcome};
use crate::rules::{Basis, Evidence, Finding, Kind, RouteState, Rule};
use crate::time::{Duration, Time};
use crate::trace::{
    Addressee, Body, FileSummary, FrameRef, MessageCounts, Packet, PacketId, Summary,
    TransmissionId, Viewpoint,
};
use crate::wire::{Message, Rrep, Sqn};

/// Markup, quotes and a terminal escape.
pub(crate) const HOSTILE: &str = "</script><script>alert(\"x\")&'\x1b[31m";

pub(crate) fn node(number: u32) -> Address {
    Address::v4(0x0a00_0000 + number)
}

/// A moment of a run that starts in December 2025.
pub(crate) fn at(millis: i64) -> Time {
    Time::ZERO + Duration::from_secs(1_767_000_000) + Duration::from_millis(millis)
}

pub(crate) fn packet(from: u32, to: u32, body: Body) -> Packet {
    Packet {
        transmission: TransmissionId(0),
        sender: Some(node(from)),
        addressee: Addressee::One(node(to)),
        source: node(from),
        destination: Some(node(to)),
        ttl: 64,
        size: 48,
        ip_id: 0,
        is_traffic: true,
        flaws: Default::default(),
        follows_last: false,
        relayed_reply: None,
        body,
    }
}

pub(crate) fn rrep(dest: u32, origin: u32, sqn: u32) -> Body {
    Body::Control(Message::Rrep(Rrep {
        repair: false,
        ack_required: false,
        prefix_size: 0,
        hops: 4,
        dest: node(dest),
        dest_sqn: Sqn(sqn),
        origin: node(origin),
        lifetime_ms: 6000,
    }))
}

/// Nodes 1 and 2 route to node 5 through each other.
pub(crate) fn routing_loop() -> Finding {
    let evidence = |number, packet, note: &str| Evidence {
        time: at(9347 + number as i64),
        frame: FrameRef { file: 0, number },
        packet,
        heard_by: None,
        note: note.to_owned(),
    };
    let data = Packet { destination: Some(node(5)), ..packet(2, 1, Body::Data(PacketId(1))) };
    let route = |valid, via| {
        Some(RouteState { sqn: Sqn(7), sqn_known: true, valid, hops: 5, next_hop: node(via) })
    };
    Finding {
        requirements: Default::default(),
        diagnosis: None,
        fault: None,
        kind: Kind::Hazard,
        rule: Rule::RoutingLoop,
        message: "10.0.0.1 and 10.0.0.2 route to 10.0.0.5 through each other".to_owned(),
        evidence: vec![
            evidence(66, packet(1, 2, rrep(5, 2, 7)), "from a route via 10.0.0.2"),
            evidence(68, data, "it circles"),
        ],
        expected: None,
        seen: None,
        before: route(false, 3),
        after: route(true, 1),
        cycle: vec![node(2), node(1)],
        basis: Some(Basis::Witnessed),
        cause: Some("resolution 8a".to_owned()),
        time: at(9413),
        frame: FrameRef { file: 0, number: 66 },
        node: node(2),
        dest: Some(node(5)),
    }
}

/// A divergence of this node.
pub(crate) fn divergence(by: u32) -> Finding {
    Finding {
        kind: Kind::Divergence,
        rule: Rule::MalformedMessage,
        node: node(by),
        message: format!("{} sent a RREP of 19 bytes", node(by)),
        expected: Some("20 bytes".to_owned()),
        seen: Some("19 bytes".to_owned()),
        cycle: Vec::new(),
        basis: None,
        cause: None,
        ..routing_loop()
    }
}

pub(crate) fn notice(by: u32) -> Finding {
    let message = format!("{} may hold a route to itself", node(by));
    Finding { kind: Kind::Notice, rule: Rule::SelfEntry, message, ..divergence(by) }
}

pub(crate) fn report(findings: Vec<Finding>) -> Report {
    let mut standings = Standing::all_untested();
    Standing::doubt_for(&mut standings, &findings);
    let file = FileSummary {
        path: "run/air.pcap".into(),
        format: "pcap, Ethernet".to_owned(),
        is_text: false,
        viewpoint: Viewpoint::Monitor,
        frames: 196,
        clock: Default::default(),
        filter: Default::default(),
        is_continuation: false,
    };
    let messages = MessageCounts { rreq: 28, rrep: 2, hello: 141, rerr: 2, rrep_ack: 0, data: 23 };
    let coverage = Coverage { nodes: 6, against_frames: 190, unchecked: 6, ..Coverage::default() };
    Report {
        probing: None,
        interpretation: "default".to_owned(),
        allowed: Vec::new(),
        summary: Summary {
            files: vec![file],
            messages,
            start: at(0),
            end: at(45_000),
            ..Summary::default()
        },
        outcome: Outcome { findings, coverage, standings, ..Outcome::default() },
        figures: Figures::default(),
    }
}

/// A report with `HOSTILE` wherever a user or a capture supplies text.
pub(crate) fn hostile_report() -> Report {
    let mut hostile = report(vec![routing_loop()]);
    hostile.interpretation = HOSTILE.to_owned();
    hostile.summary.files[0].path = HOSTILE.into();
    hostile.summary.warnings.push(HOSTILE.to_owned());
    hostile.outcome.findings[0].message = HOSTILE.to_owned();
    hostile.outcome.findings[0].cause = Some(HOSTILE.to_owned());
    hostile.outcome.findings[0].evidence[0].note = HOSTILE.to_owned();
    hostile
}

pub(crate) fn written(
    write: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>,
) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

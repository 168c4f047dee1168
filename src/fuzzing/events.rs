//! Makes events directly, among few nodes and with few values, so that most of them bear on each
//! other. Mutated files seldom get that far into the replay.

use super::choices::Choices;
use crate::address::Address;
use crate::time::{Duration, Time};
use crate::trace::{
    Addressee, Body, DropReason, Event, EventKind, FileSummary, FrameRef, Packet, PacketId, Sight,
    Summary, TransmissionId, Viewpoint,
};
use crate::wire::{Hello, Message, Rerr, Rrep, Rreq, RreqFlags, RreqId, Sqn, Unreachable};

const NODES: usize = 6;
const STARTS: [i64; 4] =
    [0, 1_700_000_000_000_000_000, Time::LATEST.nanos() - 9_000_000_000, -1 << 62];
const PAUSES_MS: [i64; 16] =
    [0, 0, 1, 1, 2, 10, 40, 240, 500, 1_000, 2_050, 3_000, 6_000, 15_000, 100_000, 1 << 41];
const NUMBERS: [u32; 12] = [0, 1, 2, 3, 4, 5, 6, 8, 100, (1 << 31) - 1, 1 << 31, u32::MAX];
const COUNTS: [u8; 12] = [0, 1, 1, 2, 2, 3, 4, 7, 35, 64, 254, 255];
const LIFETIMES_MS: [u32; 7] = [6_000, 2_000, 3_000, 10_000, 0, 1, u32::MAX];
const DROPS: [DropReason; 5] =
    [DropReason::NoRoute, DropReason::Ttl, DropReason::Loop, DropReason::Link, DropReason::Queue];

struct Maker<'a, 'b> {
    choices: &'a mut Choices<'b>,
    sight: Sight,
    /// Whose own capture is running.
    capturing: [bool; 8],
    now: Time,
    events: Vec<Event>,
    sent: Vec<Packet>,
}

/// All that the replay is given.
pub(super) struct Run {
    pub sight: Sight,
    pub events: Vec<Event>,
    pub summary: Summary,
}

pub(super) fn make(choices: &mut Choices) -> Run {
    let [
        every_node,
        below_queue,
        has_alias,
        is_skewed,
        only_aodv,
        has_data,
        has_filtered,
        has_gaps,
    ] = choices.bits();
    let sight = Sight {
        every_node,
        only_aodv,
        has_data: has_data && !only_aodv,
        below_queue: every_node && below_queue,
        aliases: Vec::from_iter((has_alias && !every_node).then_some((node(NODES), node(0)))),
        clock_error: Duration::from_millis(if is_skewed && !every_node { 20 } else { 0 }),
        filtered: Vec::from_iter((has_filtered && !only_aodv && !every_node).then_some(node(1))),
        has_gaps: (has_gaps && !every_node).then_some(true),
        ..Sight::default()
    };
    let (start, owners) = (Time::from_nanos(choices.one_of(&STARTS)), choices.bits());
    let capturing = [every_node; 8];
    let mut maker =
        Maker { choices, sight, capturing, now: start, events: Vec::new(), sent: Vec::new() };
    (0..NODES).filter(|&index| owners[index]).for_each(|index| maker.switch_capture(index));
    while !maker.choices.0.is_empty() {
        maker.step();
    }
    let running = maker.capturing;
    (0..NODES).filter(|&index| running[index]).for_each(|index| maker.switch_capture(index));

    let Maker { sight, events, now: end, .. } = maker;
    let file = FileSummary {
        path: "made".into(),
        format: "events".into(),
        is_text: every_node,
        viewpoint: Viewpoint::Nodes(NODES),
        frames: events.len() as u64,
        clock: Default::default(),
        filter: Default::default(),
        is_continuation: false,
    };
    Run { sight, events, summary: Summary { files: vec![file], start, end, ..Summary::default() } }
}

fn node(index: usize) -> Address {
    Address::v4(0x0a00_0001 + index as u32)
}

impl Maker<'_, '_> {
    fn step(&mut self) {
        let pause = Duration::from_millis(self.choices.one_of(&PAUSES_MS));
        self.now = Time::LATEST.min(self.now + pause);
        let (actor, earlier) = (self.choices.below(NODES), self.earlier());
        let (is_trace, is_capturing) = (self.sight.every_node, self.capturing[actor]);
        let kind = match (self.choices.below(24), earlier) {
            (0..=7, Some(packet)) => return self.pass_on(actor, packet),
            (8, Some(packet)) if is_capturing => EventKind::Heard(packet),
            (9, Some(packet @ Packet { body: Body::Data(_), .. })) if is_trace => {
                EventKind::Dropped { packet, reason: self.choices.one_of(&DROPS) }
            }
            (10, _) if is_trace => EventKind::LinkFailed { neighbour: self.address() },
            (11, _) => EventKind::Resent { to: self.address() },
            (12, _) => EventKind::AddressQuery { target: self.address() },
            (13, _) if is_capturing => {
                if self.choices.bits()[0] {
                    EventKind::Unreadable
                } else {
                    EventKind::CaptureMissedFrame
                }
            }
            (14, _) => return self.switch_capture(actor),
            _ => {
                let (body, ttl) = (self.body(actor), self.choices.one_of(&COUNTS));
                let ends = (self.address(), self.address());
                return self.send(actor, body, ttl, ends);
            }
        };
        self.add(actor, kind);
    }

    fn add(&mut self, actor: usize, kind: EventKind) {
        let frame = FrameRef { file: 0, number: self.events.len() as u64 + 1 };
        self.events.push(Event { time: self.now, frame, node: node(actor), kind });
    }

    fn switch_capture(&mut self, actor: usize) {
        if !self.sight.every_node {
            self.capturing[actor] ^= true;
            let is_on = self.capturing[actor];
            self.add(actor, if is_on { EventKind::CaptureBegins } else { EventKind::CaptureEnds });
        }
    }

    /// One of the latest transmissions.
    fn earlier(&mut self) -> Option<Packet> {
        self.sent.iter().rev().nth(self.choices.below(4)).cloned()
    }

    /// Forwards a packet as a correct node might, or answers it.
    fn pass_on(&mut self, actor: usize, packet: Packet) {
        let mut body = packet.body;
        match &mut body {
            Body::Control(Message::Rreq(rreq)) if self.choices.bits()[0] => {
                let rrep = Rrep { dest: rreq.dest, origin: rreq.origin, ..self.reply(actor) };
                body = Body::Control(Message::Rrep(rrep));
            }
            Body::Control(Message::Rreq(Rreq { hops, .. }) | Message::Rrep(Rrep { hops, .. })) => {
                *hops = hops.wrapping_add(1);
            }
            _ => {}
        }
        let ends = (packet.source, packet.destination.unwrap_or(packet.source));
        self.send(actor, body, packet.ttl.saturating_sub(1), ends);
    }

    /// `ends` are the IP source and destination, should it be data.
    fn send(&mut self, actor: usize, body: Body, ttl: u8, ends: (Address, Address)) {
        let (next_hop, [is_odd, is_very_odd, is_hidden, ..]) =
            (self.address(), self.choices.bits());
        let is_broadcast = match &body {
            Body::Control(Message::Hello(_)) => true,
            Body::Control(Message::Rreq(_)) => !(is_odd && is_very_odd),
            Body::Control(Message::Rerr(_)) | Body::Malformed(_) => is_odd,
            Body::Control(_) => is_odd && is_very_odd,
            Body::Data(_) => false,
        };
        let (source, destination) =
            if matches!(body, Body::Data(_)) { ends } else { (node(actor), next_hop) };
        let packet = Packet {
            transmission: TransmissionId(self.sent.len() as u64),
            sender: Some(node(actor)),
            addressee: match (is_broadcast, is_odd && is_hidden) {
                (true, _) => Addressee::Everyone,
                (false, true) => Addressee::Unknown,
                (false, false) => Addressee::One(next_hop),
            },
            source,
            destination: (!is_broadcast).then_some(destination),
            ttl,
            size: 52,
            ip_id: 0,
            is_traffic: true,
            flaws: Default::default(),
            follows_last: false,
            relayed_reply: None,
            body,
        };
        self.add(actor, EventKind::Sent(packet.clone()));
        for (hearer, is_near) in self.choices.bits().into_iter().enumerate().take(NODES) {
            let is_meant = is_broadcast || node(hearer) == next_hop;
            if is_near && is_meant && hearer != actor && self.capturing[hearer] {
                self.add(hearer, EventKind::Heard(packet.clone()));
            }
        }
        self.sent.push(packet);
    }

    fn body(&mut self, actor: usize) -> Body {
        Body::Control(match self.choices.below(12) {
            0..=2 => Message::Rreq(self.request(actor)),
            3 | 4 => Message::Rrep(self.reply(actor)),
            5 | 6 => {
                let [has_interval, confirms, ..] = self.choices.bits();
                Message::Hello(Hello {
                    rrep: Rrep { dest: node(actor), hops: 0, ..self.reply(actor) },
                    interval_ms: has_interval.then(|| self.choices.one_of(&LIFETIMES_MS)),
                    confirms: confirms.then(|| self.address()),
                })
            }
            7 | 8 => Message::Rerr(self.error()),
            9 | 10 => return Body::Data(PacketId(self.sent.len() as u64)),
            _ if self.choices.bits()[0] => return Body::Malformed("it is made so"),
            _ => Message::RrepAck,
        })
    }

    fn request(&mut self, actor: usize) -> Rreq {
        let [join, repair, gratuitous, destination_only, unknown_sqn, handled, is_relayed, _] =
            self.choices.bits();
        Rreq {
            flags: RreqFlags { join, repair, gratuitous, destination_only, unknown_sqn, handled },
            hops: if is_relayed { self.choices.one_of(&COUNTS) } else { 0 },
            id: RreqId(self.number().0),
            dest: self.address(),
            dest_sqn: self.number(),
            origin: if is_relayed { self.address() } else { node(actor) },
            origin_sqn: self.number(),
        }
    }

    fn reply(&mut self, actor: usize) -> Rrep {
        let [repair, ack_required, has_prefix, is_own, ..] = self.choices.bits();
        Rrep {
            repair,
            ack_required,
            prefix_size: if has_prefix { 24 } else { 0 },
            hops: self.choices.one_of(&COUNTS),
            dest: if is_own { node(actor) } else { self.address() },
            dest_sqn: self.number(),
            origin: self.address(),
            lifetime_ms: self.choices.one_of(&LIFETIMES_MS),
        }
    }

    fn error(&mut self) -> Rerr {
        let [no_delete, is_abridged, ..] = self.choices.bits();
        let is_abridged = is_abridged && self.sight.every_node;
        let count = 1 + self.choices.below(4) as u8;
        let mut lost =
            || Unreachable { dest: self.address(), sqn: (!is_abridged).then(|| self.number()) };
        let dests = (0..if is_abridged { count.min(2) } else { count }).map(|_| lost()).collect();
        Rerr { no_delete, count, dests }
    }

    /// That of a node, or the one that is a second address or belongs to no sender.
    fn address(&mut self) -> Address {
        node(self.choices.below(NODES + 1))
    }

    fn number(&mut self) -> Sqn {
        Sqn(self.choices.one_of(&NUMBERS))
    }
}

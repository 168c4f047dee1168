//! Follows one node through its own capture: what it hears goes through the model, and what it
//! sends must come out.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::backlog::Backlog;
use super::belief::{Belief, gone_by};
use super::branch::Scene;
use super::context::Context;
use super::deferred::{self, Deferred};
use super::ledger::Ledger;
use super::log::{Premise, evidence, finding};
use super::radio::{Radio, Topic};
use super::restart::RestartWatch;
use super::sends::{Sends, Sighting};
use super::slot::Slot;
use super::stepper::{Omission, Stepper, Trigger};
use super::wording::accuse_of_omitting;
use crate::address::Address;
use crate::interpretation::choices::{ControlUnicast, LinkFeedback, LinkWatch, SearchedEntry};
use crate::model::{Arrival, Output, Step};
use crate::rules::Rule;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, EventKind, Packet, TransmissionId};
use crate::wire::Message;

const HEARD_KEPT: usize = 1024;

/// This many data packets lost in a row, over this long, are not one burst that overflowed a queue.
const LOST_IN_A_ROW: u32 = 3;
const LOST_FOR: Duration = Duration::from_millis(500);
/// How long before it leaves an own RREQ is assumed to have been built, where there are queues.
const QUEUED_REQUEST: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// Its capture has not begun.
    Before,
    Following,
    /// Its capture has ended. Its table stays of use until the node is seen to go on.
    Ended,
    Lost,
}

pub(super) struct Follower {
    pub me: Address,
    pub phase: Phase,
    pub began: Time,
    pub belief: Belief,
    /// Without time, the beliefs for each length of the node's queue take the place of `belief`.
    pub backlog: Option<Backlog>,
    pub sends: Sends,
    pub radio: Radio,
    pub restart: RestartWatch,
    pub ledger: Ledger,
    /// How far its steps have run over their allowance of work.
    pub debt: usize,
    pub deferred: Deferred,
    /// The last few control messages sent, of which copies may follow on other links.
    pub recent: VecDeque<Sighting>,
    /// Until then, RREQs may have been originated that the rate limit hid.
    pub hidden_requests_until: Time,
    /// Until then, such RREQs may go on raising the own number.
    pub number_hidden_until: Time,
    pub unsolicited: u32,
    /// When it last sent data or a RREQ of its own for each destination.
    pub wanted: FxHashMap<Address, Time>,
    /// The last control messages that it heard.
    pub heard: VecDeque<TransmissionId>,
    /// Since when it has forwarded no data packet, and how many it has had.
    lost_in_a_row: Option<(Time, u32)>,
}

/// The steps for an event, in the order in which the node takes them.
pub(super) fn take_input(stepper: &mut Stepper, event: &Event, told: &super::errors::Told) {
    let EventKind::Heard(packet) = &event.kind else { return };
    match (&packet.body, packet.destination) {
        (Body::Control(_), _) if stepper.scene.names.node_of(packet.source) == event.node => {}
        (Body::Control(message), _) => {
            let arrival = Arrival {
                from: packet.source,
                ttl: packet.ttl,
                unicast: packet.addressee != Addressee::Everyone,
            };
            stepper.take(Step::receiving(message, arrival));
            if let Message::Rerr(rerr) = message {
                told.deliver(stepper, rerr, packet);
            }
        }
        (Body::Data(_), Some(dest)) => {
            let (source, from) = (packet.source, packet.sender);
            stepper.take(match stepper.scene.names.node_of(dest) == event.node {
                true => Step::Delivered { source, from },
                false => Step::Transit { source, dest, from, ttl: packet.ttl },
            });
        }
        (Body::Data(_), None) => {}
        // What a node makes of a malformed message is anyone's guess.
        (Body::Malformed(_), _) => stepper.belief.doubt_everything(event.time, stepper.scene.rules),
    }
}

impl Follower {
    pub fn new(me: Address, cx: &Context) -> Self {
        Self {
            me,
            phase: Phase::Before,
            began: Time::NEVER,
            belief: Belief::at_start(&cx.rules, cx.rules.allowed()),
            backlog: (!cx.rules.is_timed()).then(Backlog::default),
            sends: Sends::default(),
            radio: Radio::default(),
            restart: RestartWatch::default(),
            ledger: Ledger::default(),
            debt: 0,
            deferred: Deferred::default(),
            recent: VecDeque::new(),
            hidden_requests_until: Time::LONG_AGO,
            number_hidden_until: Time::LONG_AGO,
            unsolicited: 0,
            wanted: FxHashMap::default(),
            heard: VecDeque::new(),
            lost_in_a_row: None,
        }
    }

    /// Sees an event a few seconds before it is judged.
    pub fn preview(&mut self, event: &Event, cx: &Context) {
        if let EventKind::Sent(packet) = &event.kind {
            let sighting = Sighting {
                time: event.time,
                frame: event.frame,
                packet: packet.clone(),
                heard_by: None,
            };
            match &mut self.backlog {
                Some(backlog) => backlog.expect(sighting),
                None => {
                    self.restart.preview(&sighting, self.me, cx);
                    self.sends.push(sighting);
                }
            }
        } else if let Some(topic) = Topic::of(event).filter(|_| self.backlog.is_none()) {
            self.radio.inputs.push_back((event.time, topic));
        }
    }

    /// The addressee's capture has this unicast of the node.
    pub fn arrived(&mut self, packet: &Packet) {
        let coming = match &mut self.backlog {
            Some(backlog) => &mut backlog.coming,
            None => self.sends.queue_for(packet),
        };
        if let Some(send) = coming
            .iter_mut()
            .rev()
            .find(|send| send.sighting.packet.transmission == packet.transmission)
        {
            send.arrived = Some(true);
        }
    }

    pub fn begin(&mut self, now: Time, is_fresh: bool, cx: &Context) {
        (self.phase, self.began) = (Phase::Following, if is_fresh { Time::LONG_AGO } else { now });
        // The stack that routes its control messages is also the one whose ARP gives up in silence.
        self.radio.began_late = !is_fresh
            && !cx.view.shows_failures
            && cx.rules.get::<ControlUnicast>() == ControlUnicast::Routed;
        if !is_fresh {
            self.belief.doubt_everything(now, &cx.rules);
            self.hidden_requests_until = now + cx.rules.settings.net_traversal_time() * 6;
        }
        self.restart.begin(now, &mut self.radio, &cx.rules);
        if let Some(backlog) = &mut self.backlog {
            backlog.begin(self.belief.clone());
        }
    }

    /// The node may have received anything up to `now`.
    pub fn lose_track(&mut self, now: Time, cx: &Context) {
        self.belief.doubt_everything(now, &cx.rules);
        self.began = now;
        if let Some(backlog) = &mut self.backlog {
            backlog.beliefs().for_each(|belief| belief.doubt_everything(now, &cx.rules));
        }
    }

    pub fn note_gap(&mut self, event: &Event, proof: &str, cx: &mut Context) {
        if cx.log.gappy.insert(self.me) {
            let mut gap = finding(
                Rule::CaptureGap,
                event.time,
                event.frame,
                self.me,
                None,
                format!("the capture of {} misses frames", self.me),
            );
            gap.evidence.extend(Sighting::of(event).map(|sighting| evidence(&sighting, proof)));
            gap.seen = Some(proof.to_owned());
            cx.log.add(gap, Premise::None);
        }
        self.lose_track(event.time, cx);
    }

    pub fn stepper<'a>(
        &'a mut self,
        now: Time,
        trigger: Trigger<'a>,
        own_in_flux: bool,
        cx: &'a mut Context,
    ) -> Stepper<'a> {
        let scene = Scene {
            rules: &cx.rules,
            names: &cx.names,
            me: self.me,
            now,
            next_arrival: self.radio.next_arrival,
            own_in_flux,
            first_sight: None,
        };
        let radio = Some((&self.radio, cx.view));
        Stepper {
            scene,
            trigger,
            belief: &mut self.belief,
            sends: &mut self.sends,
            radio,
            branches: &mut cx.branches,
            notes: &mut cx.notes,
        }
    }

    /// The node may or may not have taken this step at the moment of `event`. `remote` says that it is far-fetched.
    pub fn allow_step(&mut self, step: Step, remote: bool, event: &Event, cx: &mut Context) {
        let mut stepper = self.stepper(event.time, Trigger::Time { at_send: false }, false, cx);
        stepper.take_one_of(&[step], stepper.perhaps(remote));
        self.settle(event, None, cx);
    }

    /// Brings the belief up to the moment of `event`.
    pub fn catch_up(&mut self, event: &Event, cx: &mut Context) {
        let now = event.time;
        let idle = self.radio.note_activity(now, matches!(event.kind, EventKind::Heard(_)));
        if let Some(remote) = self.restart.suspects(now, idle, &self.sends, cx) {
            self.belief.allow_restart(now, remote);
            self.radio.waiting_until = Some(now + cx.rules.settings.delete_period);
        }
        self.radio.note_load(now, &self.sends, cx.view);
        if self.radio.is_congested || cx.view.below_queue {
            self.allow_dropped_requests(now, cx);
        }
        if self.belief.next_due <= now || self.radio.may_hide_something(cx.view) {
            let at_send = matches!(
                &event.kind,
                EventKind::Sent(Packet { body: Body::Control(Message::Rerr(_)), .. })
            );
            self.stepper(now, Trigger::Time { at_send }, false, cx).pass_time();
            self.radio.clear_suspects(now);
            self.settle(event, None, cx);
        }
    }

    /// An interface queue may drop the node's own RREQs, which have had their effects all the same.
    fn allow_dropped_requests(&mut self, now: Time, cx: &Context) {
        (self.belief.own.open, self.number_hidden_until) = (true, now + QUEUED_REQUEST);
        self.hidden_requests_until = now + cx.rules.settings.net_traversal_time() * 4;
        if cx.rules.get::<SearchedEntry>() == SearchedEntry::Marked {
            self.wanted.retain(|_, &mut last| now - last < deferred::IN_QUEUE);
            self.wanted
                .keys()
                .for_each(|&dest| self.belief.allow_search(dest, gone_by(now, &cx.rules)));
        }
    }

    /// Takes any event but a transmission.
    pub fn receive(&mut self, event: &Event, cx: &mut Context) {
        let now = event.time;
        if self.backlog.is_some() {
            return self.enqueue(event, cx);
        }
        if Topic::of(event).is_some() {
            self.radio.inputs.pop_front();
        }
        if self.phase != Phase::Following {
            return;
        }
        match &event.kind {
            EventKind::AddressQuery { target } => self.radio.note_query(*target, now),
            EventKind::Resent { to } => self.radio.note_resend(*to, now),
            _ => {}
        }
        self.catch_up(event, cx);
        match &event.kind {
            EventKind::Heard(packet) => self.hear(event, packet, cx),
            &EventKind::LinkFailed { neighbour } => {
                let may_ignore = self.restart.sends_hellos()
                    && cx.rules.get::<LinkFeedback>() == LinkFeedback::UnlessHellos;
                let mut stepper = self.stepper(now, Trigger::Input(event), false, cx);
                stepper.take_one_of(
                    &[Step::LinkFailed { neighbour }],
                    if may_ignore { stepper.perhaps(false) } else { stepper.certain() },
                );
                self.settle(event, None, cx);
            }
            _ => {}
        }
    }

    fn hear(&mut self, event: &Event, packet: &Packet, cx: &mut Context) {
        let now = event.time;
        let ends = match packet.body {
            Body::Control(Message::Rreq(rreq)) => Some([rreq.origin, rreq.dest]),
            Body::Control(Message::Rrep(rrep)) => Some([rrep.dest, rrep.origin]),
            _ => None,
        };
        if ends.is_some() && !cx.view.shows_failures {
            if self.heard.len() == HEARD_KEPT {
                self.heard.pop_front();
            }
            self.heard.push_back(packet.transmission);
        }
        if matches!(packet.body, Body::Data(_)) {
            self.radio.note_data(now, cx.view);
        }
        let own_in_flux = ends.is_some_and(|ends| self.doubt_pending_requests(ends, now, cx));
        let told = std::mem::take(&mut cx.told);
        take_input(&mut self.stepper(now, Trigger::Input(event), own_in_flux, cx), event, &told);
        cx.told = told;

        // A timer from before the capture may break the link to a neighbour, and this new route with it.
        if let Some([learnt, _]) = ends
            && cx.rules.get::<LinkWatch>() != LinkWatch::Hello
            && self.belief.unseen.is_some()
            && self.belief.slots.get(&packet.source).is_some_and(Slot::is_open)
        {
            self.belief.doubt(learnt, gone_by(now, &cx.rules), true);
        }
        match cx.notes.data_forwarded {
            Some(true) => self.lost_in_a_row = None,
            Some(false) if !cx.notes.sender_untold && !self.radio.aggregates => {
                self.lost_data(event, packet, cx)
            }
            _ => {}
        }
        self.settle(event, Some(event), cx);
    }

    /// An own RREQ that is about to leave may have been built already. Returns whether there is one.
    fn doubt_pending_requests(&mut self, ends: [Address; 2], now: Time, cx: &Context) -> bool {
        let lag = cx.rules.settings.jitter
            + if cx.view.has_queues() || cx.view.below_queue {
                QUEUED_REQUEST
            } else {
                Duration::ZERO
            };
        let mut is_pending = false;
        for (_, send) in self.sends.control_until(now + lag) {
            if let Some(Message::Rreq(rreq)) = send.message()
                && cx.names.node_of(rreq.origin) == self.me
            {
                is_pending = true;
                if ends.contains(&rreq.dest)
                    && cx.rules.get::<SearchedEntry>() == SearchedEntry::Marked
                {
                    self.belief.allow_search(rreq.dest, gone_by(now, &cx.rules));
                }
            }
        }
        is_pending
    }

    fn lost_data(&mut self, event: &Event, packet: &Packet, cx: &mut Context) {
        let (since, count) = self.lost_in_a_row.get_or_insert((event.time, 0));
        *count = count.saturating_add(1);
        let is_proof = *count >= LOST_IN_A_ROW && event.time - *since >= LOST_FOR;
        if is_proof {
            *since = Time::NEVER;
        }
        let entry = packet.destination.and_then(|dest| self.belief.slots.get(&dest)?.route());
        if let Some(route) = entry.filter(|_| is_proof) {
            let output = Output::Data { next_hop: route.next_hop };
            cx.notes.omissions.push(Omission {
                output,
                time: event.time,
                cause: Sighting::of(event),
                entry,
            });
        }
    }

    /// Acts on the notes of the steps just taken for `event`. `cause` is the frame behind them, if one is.
    pub fn settle(&mut self, event: &Event, cause: Option<&Event>, cx: &mut Context) {
        if cx.notes.is_plain() && !cx.has_open_reading {
            if let Some(cause) = cause {
                cx.notices.after_input(cause, &cx.notes, &self.ledger, &mut cx.log);
            }
            return cx.notes.clear();
        }
        let now = event.time;
        let mut notes = std::mem::take(&mut cx.notes);
        for change in &notes.changes {
            self.record(change, cause.filter(|_| !change.by_timer), event, cx);
        }
        // One RERR that did not come is one finding, however many routes it should have listed.
        if let Some(omission) = notes.omissions.first() {
            let finding = accuse_of_omitting(omission, self.me, event.frame);
            if let Some(cause) =
                omission.cause.as_ref().filter(|_| finding.rule != Rule::MissingRerr)
            {
                self.doubt_ends(&cause.packet, now, cx);
            }
            self.accuse(finding, cx);
        }
        for (output, guessed) in notes.deferred.drain(..) {
            if matches!(output, Output::Request { .. }) && self.radio.is_congested {
                self.radio.note_trouble(now);
            }
            self.deferred.add(output, guessed, now, cx);
        }
        if self.backlog.is_none()
            && !cx.view.shows_failures
            && cx.rules.get::<LinkFeedback>() != LinkFeedback::Unused
        {
            notes.unicasts.iter().for_each(|&neighbour| self.radio.suspect(neighbour, now));
        }
        if let Some(cause) = cause {
            cx.notices.after_input(cause, &notes, &self.ledger, &mut cx.log);
        }
        if self.backlog.is_none() {
            cx.narrow_readings(
                &mut self.belief.allowed,
                notes.decided_by.unwrap_or(event.frame),
                self.me,
                now,
            );
        }
        notes.clear();
        cx.notes = notes;
    }

    /// How much the node holds, for the limit on memory.
    pub fn size(&self) -> usize {
        let held = |belief: &Belief| belief.slots.len() + belief.seen.len() / 8;
        held(&self.belief)
            + self.backlog.iter().flat_map(Backlog::worlds).map(held).sum::<usize>()
            + self.backlog.as_ref().map_or(0, Backlog::size)
    }
}

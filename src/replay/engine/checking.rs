//! Runs the checks on each transmission, and on each change to a table.

use rustc_hash::FxHashMap;

use super::Engine;
use crate::address::Address;
use crate::replay::checks::{Loops, Notices, Scene, Sender, entries, occasions, returned_route};
use crate::replay::node::Judgement;
use crate::replay::node::hearing::{Hearing, Sent};
use crate::rules::{Frame, Rule};
use crate::trace::{Body, PacketId};
use crate::wire::Message;

#[derive(Default)]
pub(super) struct Checks {
    senders: FxHashMap<Address, Sender>,
    loops: Loops,
    pub notices: Notices,
}

impl Engine {
    /// Holds a transmission against the other frames, and counts how it was checked.
    pub(super) fn check_sent(&mut self, node: Address, frame: &Frame, judgement: Judgement) {
        let cx = &mut self.cx;
        // A table that rests on a monitor's frames does not replace the checks that survive its gaps.
        let by_own_capture = if cx.frames.is_monitor { Judgement::Unchecked } else { judgement };
        let is_checked = match &frame.packet.body {
            Body::Control(message) => {
                self.earlier.note(message, frame.time);
                cx.frames.admit(frame, message, &cx.run)
                    && self.check_message(node, frame, by_own_capture)
            }
            Body::Malformed(cause) => {
                let expected = "a message in the format of RFC 3561";
                cx.log
                    .add(frame.accuse(Rule::MalformedMessage, node, None, expected).seeing(*cause));
                true
            }
            &Body::Data(id) => self.check_data(node, frame, id),
        };
        self.cx.frames.remember_for_relay(frame, &self.cx.run);
        if let Judgement::Excused(excuse) = judgement {
            self.cx.excuses.note_sent(node, excuse);
        }
        match judgement.is_against_table() {
            true => self.outcome.coverage.against_tables += 1,
            false if is_checked => self.outcome.coverage.against_frames += 1,
            false => self.outcome.coverage.unchecked += 1,
        }
        if !self.cx.followed.is_empty() {
            self.checks.notices.sent(node, frame, &self.cx.run, &mut self.cx.log);
        }
    }

    /// Returns whether there was anything to hold the packet against.
    fn check_data(&mut self, node: Address, frame: &Frame, id: PacketId) -> bool {
        let (cx, senders) = (&mut self.cx, &mut self.checks.senders);
        if cx.frames.is_gapless() {
            cx.frames.note_data(node, frame, id, &cx.run);
        }
        let mut is_checked = false;
        if let Some(dest) = frame.packet.destination.filter(|_| cx.shows_holdings()) {
            if let Some(addressee) = frame.packet.neighbour().and_then(|to| senders.get_mut(&to)) {
                addressee.held.note_data(dest, frame.time, &cx.run);
            }
            let sent = Sent { node, frame, run: &cx.run, readings: cx.readings.allowed };
            is_checked =
                senders.get_mut(&node).is_some_and(|it| it.held.check_data(sent, &cx.frames));
        }
        self.checks.loops.data_sent(
            node,
            frame,
            id,
            Scene { at: self.last, followers: &self.followers, cx },
        );
        is_checked
    }

    /// Returns whether there was anything to hold the message against.
    fn check_message(&mut self, node: Address, frame: &Frame, judgement: Judgement) -> bool {
        let Some(message) = frame.packet.message() else { return false };
        let (cx, is_judged) = (&mut self.cx, judgement.is_against_table());
        if let (Message::Rrep(rrep), Some(to)) = (message, frame.packet.destination) {
            self.checks.senders.get_mut(&to).into_iter().for_each(|it| it.note_answer(rrep.dest));
        }
        let sender = self.checks.senders.entry(frame.packet.source).or_default();
        let own_sqn = sender.check(node, frame, is_judged, cx);
        if let Message::Rrep(rrep) = message {
            match judgement {
                Judgement::Unchecked => entries::check_forwarded(node, frame, &cx.run, &mut cx.log),
                // A prober makes up the paths that it offers.
                _ if is_judged
                    && self.outcome.coverage.from_start
                    && cx.run.sight.probed.is_none() =>
                {
                    self.checks.notices.advertised(node, rrep, frame, &cx.run)
                }
                _ => {}
            }
        }
        let sent = Sent { node, frame, run: &cx.run, readings: cx.readings.allowed };
        let has_inputs = judgement != Judgement::Unchecked && !cx.run.misses_frames();
        let (frames, log) = (&mut cx.frames, &mut cx.log);
        let mut hearing = Hearing { sent, has_inputs, own_sqn, frames, log, forwarded: None };
        let mut is_checked = is_judged || hearing.check(message);
        let reply = hearing.forwarded;
        if cx.shows_holdings() {
            let held = &mut sender.held;
            is_checked |= held.knows_any(frame.packet.lost());
            held.check(sent, message, reply.is_some(), &cx.frames)
                .into_iter()
                .for_each(|it| cx.log.add_suspicion(it));
        }
        cx.occasions.count_all(occasions::of_message(
            message,
            &frame.packet,
            node,
            is_checked,
            &cx.run,
        ));
        let returned = reply.and_then(|it| returned_route::find(&it, frame, &cx.frames, &cx.run));
        cx.frames.remember(frame, message, &cx.run);
        if let Some(found) = returned {
            self.checks
                .loops
                .report(found, Scene { at: self.last, followers: &self.followers, cx });
        }
        is_checked
    }

    /// Looks for hazards and notices in what has just happened to the table of `node`.
    pub(super) fn check_table(&mut self, node: Address) {
        let cx = &mut self.cx;
        if cx.updates.is_empty() && cx.reactions.is_empty() {
            return;
        }
        let mut updates = std::mem::take(&mut cx.updates);
        // A table that is rebuilt from a monitor's frames is only the likeliest, and so proves no hazard.
        let Some(follower) = self.followers.get(&node).filter(|_| !cx.frames.is_monitor) else {
            return cx.reactions.clear();
        };
        for (heard, reaction) in cx.reactions.drain(..) {
            self.checks.notices.reacted(heard, reaction, follower).and_then(|it| cx.log.add(it));
        }
        for update in updates.drain(..) {
            let (dest, [before, after]) = (update.change.dest, update.next_hops);
            if let Some(history) = follower.history(dest) {
                entries::check(node, &update, history, &cx.run, &mut cx.log);
            }
            if (before != after || !cx.run.rules.is_timed()) && cx.run.names.node_of(dest) != node {
                let scene = Scene { at: self.last, followers: &self.followers, cx };
                self.checks.loops.rerouted(node, dest, scene);
            }
        }
        cx.updates = updates;
    }
}

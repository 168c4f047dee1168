//! Draws the conclusion from what the frames say about a transmission.

use super::account::Account;
use super::frames::Frames;
use super::trial::Sent;
use super::{reply, request};
use crate::channel::{Delay, Hop};
use crate::interpretation::choices::{ControlUnicast, GratuitousLifetime, ReplyLifetime};
use crate::model::RequestKey;
use crate::replay::node::wording::accuse_of;
use crate::rules::{Frame, Log, Rule};
use crate::wire::{Message, Rrep, Rreq, Sqn};

/// The check of one transmission against the frames that its sender may have heard.
pub(crate) struct Hearing<'a> {
    pub sent: Sent<'a>,
    /// All that the sender heard is in the capture.
    pub has_inputs: bool,
    /// A sequence number that the sender's own has certainly reached.
    pub own_sqn: Option<Sqn>,
    pub frames: &'a mut Frames,
    pub log: &'a mut Log,
    /// The RREP that it passes on, once that is found.
    pub forwarded: Option<Frame>,
}

impl Hearing<'_> {
    /// Returns whether there was anything to hold the message against.
    pub fn check(&mut self, message: &Message) -> bool {
        let Sent { node, frame, run, .. } = self.sent;
        let account = match message {
            Message::Rreq(_) if run.is_originated(&frame.packet, node) => return true,
            Message::Rreq(rreq) if self.check_duplicate(rreq) => return true,
            Message::Rreq(rreq) => request::account(self.sent, rreq, &self.frames.floods),
            Message::Rrep(rrep) => self.account_for_reply(rrep),
            Message::Hello(_) => return true,
            Message::Rerr(_) | Message::RrepAck => return false,
        };
        let Account::Contradicted { nearest, survives_loss } = account else {
            let is_made = matches!(account, Account::Made);
            self.frames.count_cause(is_made, frame.time);
            return is_made;
        };
        // The request that a node with its own capture answers is known, unless that may be long past.
        let is_timely =
            !run.has_queues() && run.rules.get::<ControlUnicast>() == ControlUnicast::Direct;
        let survives_loss =
            survives_loss || (self.has_inputs && is_timely && nearest.rule == Rule::DestinationSqn);
        let finding = || accuse_of(&nearest, node, frame);
        // Seen from a node, a neighbour may be faithfully relaying a lie that the capture did not hear.
        if survives_loss && (self.frames.is_monitor || self.has_inputs) {
            self.log.add(finding());
        } else if survives_loss || self.frames.is_gapless() {
            self.log.add_suspicion(finding());
        }
        true
    }

    /// Returns whether the node has forwarded this request before, and must still remember that.
    fn check_duplicate(&mut self, rreq: &Rreq) -> bool {
        let Sent { node, frame, run, .. } = self.sent;
        let Some(flood) = self.frames.floods.get(RequestKey::of(rreq, &run.rules)) else {
            return false;
        };
        let Some(first) = flood.position_of(frame.packet.source) else { return false };
        let remembered = run.rules.settings.path_discovery_time
            - run.tolerance()
            - Delay::anywhere(Hop::BROADCAST, run).bound;
        let is_duplicate = flood.copies[first].rreq.origin_sqn == rreq.origin_sqn
            && (!run.rules.is_timed() || frame.time - flood.copies[first].time < remembered);
        if is_duplicate {
            let expected = "nothing: it had handled this request before";
            let finding = frame.accuse(Rule::DuplicateForwarded, node, Some(rreq.dest), expected);
            self.log
                .add(finding.with([flood.frame(first).evidence("its first transmission of it")]));
        }
        is_duplicate
    }

    fn account_for_reply(&mut self, rrep: &Rrep) -> Account {
        let Sent { node, run, .. } = self.sent;
        let is_own = run.names.node_of(rrep.dest) == node;
        let is_direct = rrep.hops == run.rules.settings.first_hop_count;
        if is_own && is_direct {
            return reply::as_destination(self.sent, rrep, self.own_sqn, &self.frames.floods);
        }
        let forwarded = match reply::as_forwarder(self.sent, rrep, self.frames) {
            Ok(cause) => {
                self.forwarded = Some(cause);
                return Account::Made;
            }
            // With no hops it may be the reply of a node that has this address on another interface.
            Err(account) if is_own || is_direct => return account,
            Err(account) => account,
        };
        match (forwarded, reply::as_intermediate(self.sent, rrep, &self.frames.floods)) {
            (_, Account::Made) => {
                self.check_origin_of_route(rrep);
                Account::Made
            }
            (forwarded @ Account::Contradicted { survives_loss: true, .. }, _)
            | (forwarded, Account::Uncaused) => forwarded,
            (_, answered) => answered,
        }
    }

    /// An answer from the table can hold only what some frame has put there.
    fn check_origin_of_route(&mut self, rrep: &Rrep) {
        let (Sent { node, frame, run, .. }, frames) = (self.sent, &*self.frames);
        let dest = frames.peers.get(&rrep.dest);
        let (highest, revivals, offered_ms) =
            dest.map_or((None, 0, 0), |it| (it.highest, it.revivals, it.longest_lifetime_ms));
        let settings = &run.rules.settings;
        let longest =
            settings.longest_lifetime() + settings.expiry_slack + settings.timer_tolerance;
        let longest_ms = offered_ms.max(longest.millis() as u32);
        let mut suspect = |rule, expected: String| {
            self.log.add_suspicion(frame.accuse(rule, node, Some(rrep.dest), expected))
        };
        if rrep.lifetime_ms > longest_ms
            && run.rules.is_timed()
            && run.rules.get::<ReplyLifetime>() != ReplyLifetime::WholeSeconds
            && run.rules.get::<GratuitousLifetime>() != GratuitousLifetime::Clock
        {
            suspect(Rule::RrepLifetime, format!("a lifetime of at most {longest_ms} ms"));
        }
        let is_issued = highest
            .is_some_and(|it| i64::from(rrep.dest_sqn.ahead_of(it)) <= i64::from(revivals) + 1);
        let saw_all = frames.began_late.is_none() && frames.is_gapless();
        if !is_issued && saw_all && !frames.has_high_numbers {
            let near = highest
                .map(|it| format!("a sequence number near {it}, the highest in any frame so far"));
            let expected = near.unwrap_or("no reply: no frame has given it a route".to_owned());
            suspect(Rule::SqnNeverIssued, expected);
        }
    }
}

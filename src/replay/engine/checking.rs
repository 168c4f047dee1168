//! Runs the checks on each transmission, and on each change to a table.

use super::Engine;
use crate::address::Address;
use crate::replay::checks::{Loops, Notices, Scene, entries, returned_route};
use crate::replay::node::Judgement;
use crate::rules::Frame;
use crate::trace::Body;
use crate::wire::Message;

#[derive(Default)]
pub(super) struct Checks {
    loops: Loops,
    pub notices: Notices,
}

impl Engine {
    /// Looks for the hazards that a transmission shows, and counts how it was checked.
    /// `has_evidence` says that other frames gave something to hold it against.
    pub(super) fn check_sent(
        &mut self,
        node: Address,
        frame: &Frame,
        judgement: Judgement,
        has_evidence: bool,
    ) {
        let cx = &mut self.cx;
        // A table that rests on a monitor's frames proves nothing.
        let by_own_capture = if cx.is_monitor { Judgement::Unchecked } else { judgement };
        match &frame.packet.body {
            Body::Control(Message::Rrep(rrep)) => {
                match by_own_capture {
                    Judgement::Unchecked => {
                        entries::check_forwarded(node, frame, &cx.run, &mut cx.log)
                    }
                    // A prober makes up the paths that it offers.
                    _ if judgement.is_against_table()
                        && self.outcome.coverage.from_start
                        && cx.run.sight.probed.is_none() =>
                    {
                        self.checks.notices.advertised(node, rrep, frame, &cx.run)
                    }
                    _ => {}
                }
                let reply = cx
                    .witness
                    .relayed
                    .as_ref()
                    .filter(|_| cx.is_monitor && cx.witness.is_gapless());
                if let Some(found) =
                    reply.and_then(|it| returned_route::find(it, frame, &cx.witness.air, &cx.run))
                {
                    self.checks
                        .loops
                        .report(found, Scene { at: self.last, followers: &self.followers, cx });
                }
            }
            &Body::Data(id) => {
                let scene = Scene { at: self.last, followers: &self.followers, cx };
                self.checks.loops.data_sent(node, frame, id, scene);
            }
            _ => {}
        }
        if let Judgement::Excused(excuse) = judgement {
            self.cx.excuses.note_sent(node, excuse);
        }
        match judgement.is_against_table() {
            true => self.outcome.coverage.against_tables += 1,
            false if has_evidence => self.outcome.coverage.against_frames += 1,
            false => self.outcome.coverage.unchecked += 1,
        }
        if !self.followers.is_empty() && !self.cx.followed.is_empty() {
            self.checks.notices.sent(node, frame, &self.cx.run, &mut self.cx.log);
        }
    }

    /// Looks for hazards and notices in what has just happened to the table of `node`.
    pub(super) fn check_table(&mut self, node: Address) {
        let cx = &mut self.cx;
        if cx.updates.is_empty() && cx.reactions.is_empty() {
            return;
        }
        let mut updates = std::mem::take(&mut cx.updates);
        // A table that is rebuilt from a monitor's frames is only the likeliest, and so proves no hazard.
        let Some(follower) = self.followers.get(&node).filter(|_| !cx.is_monitor) else {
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

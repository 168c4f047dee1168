//! The function `addpreRT` (TR 5513, section 5.5.1), and to which entries a RREP applies it.

use super::{Precursors, Process, Route, State, Step};
use crate::address::Address;
use crate::interpretation::choices::{AnswerPrecursors, ReplyPrecursors};
use crate::wire::{Rrep, Rreq};

impl<S: State> Process<'_, S> {
    /// `addpreRT(rt, dest, {precursor})`
    pub(super) fn add_precursor(&mut self, dest: Address, precursor: Address) {
        if let Some(entry) = self.entry(dest) {
            entry.precursors.insert(precursor);
        }
    }

    /// `precs(rt, dest)`
    pub(super) fn precursors(&mut self, dest: Address) -> Precursors {
        self.entry(dest).map(|entry| entry.precursors.clone()).unwrap_or_default()
    }

    pub(super) fn clear_precursors(&mut self, dest: Address) {
        if let Some(entry) = self.entry(dest) {
            entry.precursors = Precursors::default();
        }
    }

    /// The node has answered a request that came from `from` with its `route`.
    pub(super) fn add_precursors_of_answer(&mut self, rreq: &Rreq, route: Route, from: Address) {
        let Some(back) = self.route(rreq.origin).map(|reverse| reverse.next_hop) else { return };
        // The report follows the RFC in naming `sip`, and notes that the next hop is what was meant.
        self.add_precursor(
            rreq.dest,
            if self.is(ReplyPrecursors::DestAndNextHop) { from } else { back },
        );
        self.add_precursor(rreq.origin, route.next_hop);
        if self.has(AnswerPrecursors::AlsoNextHop) {
            self.state.then(Step::AddPrecursor { dest: route.next_hop, precursor: back });
        }
    }

    /// The node passes the reply on along `reverse`.
    pub(super) fn add_precursors_of_reply(&mut self, rrep: &Rrep, reverse: Route) {
        use ReplyPrecursors::*;
        let Some(forward) = self.valid_route(rrep.dest) else { return };
        let (back, onward, kind) = (reverse.next_hop, forward.next_hop, self.rules.get());
        self.add_precursor(rrep.dest, back);
        if matches!(kind, DestAndNextHop | BothEndsAndNextHops) {
            self.state.then(Step::AddPrecursor { dest: onward, precursor: back });
        }
        if matches!(kind, BothEnds | BothEndsAndNextHops) {
            self.add_precursor(rrep.origin, onward);
        }
        if kind == BothEndsAndNextHops {
            self.state.then(Step::AddPrecursor { dest: back, precursor: onward });
        }
    }
}

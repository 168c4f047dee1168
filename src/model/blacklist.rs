//! Acknowledgements of a RREP, and the blacklist of those who send none (RFC 3561, section 6.8).

use super::{Arrival, Output, Process, Route, State, Status, Why};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::{Acknowledgement, HelloConfirmation, PreviousHop};
use crate::time::Duration;
use crate::wire::Rrep;

pub(crate) fn has_blacklist(rules: &Interpretation) -> bool {
    !matches!(rules.get(), Acknowledgement::NoEffect | Acknowledgement::Unused)
}

impl<S: State> Process<'_, S> {
    /// `updates` says that the RREP has changed the entry for its destination.
    pub(super) fn acknowledge(&mut self, rrep: &Rrep, from: Address, updates: bool) {
        let is_silent = self.is(Acknowledgement::RelaysOnly) && self.state.is_mine(rrep.origin)
            || self.is(Acknowledgement::IfUpdated) && !updates;
        if self.timed() && rrep.ack_required && !is_silent {
            let may_wait = self.control_unicast(from);
            self.state.send(Output::Ack { to: from, may_wait });
        }
    }

    pub(super) fn ack(&mut self, arrival: Arrival) {
        self.state.record(arrival.from).blacklisted_until = None;
        if self.is(PreviousHop::UnlessKnown)
            && let Some(entry) = self.entry(arrival.from).filter(|entry| !entry.route.is_valid())
        {
            entry.route.status = Status::Valid;
            self.state.changed(arrival.from, Why::PreviousHop);
        }
    }

    /// The neighbour is blacklisted unless it acknowledges.
    pub(super) fn ack_requested(&mut self, neighbour: Address) {
        if has_blacklist(self.rules) {
            let settings = self.settings();
            // RFC 3561 section 10 sets NEXT_HOP_WAIT 10 ms above the node traversal time.
            let next_hop_wait = settings.node_traversal_time + Duration::from_millis(10);
            let until =
                self.after(next_hop_wait + settings.blacklist_timeout + settings.timer_tolerance);
            self.state.record(neighbour).blacklisted_until = Some(until.latest);
        }
    }

    pub(super) fn is_blacklisted(&mut self, neighbour: Address) -> bool {
        if !has_blacklist(self.rules) {
            return false;
        }
        let now = self.state.clock().earliest;
        let record = self.state.record(neighbour);
        record.blacklisted_until = record.blacklisted_until.filter(|&until| now < until);
        // When the list begins and ends is not exact, so the request may also get through.
        record.blacklisted_until.is_some() && !self.state.either()
    }

    /// With hello confirmation, a reply puts its link in doubt until an acknowledgement that it never asks for.
    pub(super) fn distrust_reverse_link(
        &mut self,
        origin: Address,
        reverse: Route,
        other: Address,
    ) {
        let in_doubt = (reverse.is_valid()
            && self.entry(origin).is_some_and(|entry| entry.marks.unconfirmed))
            || (reverse.hops == 1 && self.has(HelloConfirmation::On));
        let neighbour = reverse.next_hop;
        if in_doubt
            && let Some(entry) = self.entry(neighbour).filter(|entry| entry.route.is_valid())
        {
            entry.marks.unconfirmed = true;
            if entry.route.hops == 1 {
                self.break_link_now(neighbour, &[origin, other]);
            }
            self.ack_requested(neighbour);
        }
    }
}

//! The message handling of the basic routine (TR 5513, section 6.1): the update for the sender, then the message's process.

use super::update::Offer;
use super::{Arrival, Ignored, Link, Process, State, Usage};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::wire::{Rrep, Rreq, Sqn};

impl<S: State> Process<'_, S> {
    /// `[ msg = rreq(...) ]`
    pub(super) fn receive_request(&mut self, rreq: Rreq, arrival: Arrival) {
        if arrival.ttl <= 1 && self.is(LastRequest::Dropped) {
            return self.state.ignore(Ignored::TtlSpent);
        }
        if self.is_stranger(arrival.from) {
            return self.state.ignore(Ignored::Stranger);
        }
        let is_blacklisted = self.is_blacklisted(arrival.from);
        let leaves_sender = match self.rules.get() {
            PreviousHop::Shortened => is_blacklisted,
            PreviousHop::LikeHello => is_blacklisted || self.state.is_mine(rreq.origin),
            _ => false,
        };
        if !leaves_sender {
            self.update_sender(arrival, Some((rreq.origin, rreq.origin_sqn)));
        }
        if is_blacklisted {
            self.state.ignore(Ignored::Blacklisted)
        } else {
            self.request(rreq, arrival)
        }
    }

    /// `[ msg = rrep(...) ]`
    pub(super) fn receive_reply(&mut self, rrep: Rrep, arrival: Arrival) {
        if self.is_stranger(arrival.from) {
            return self.state.ignore(Ignored::Stranger);
        }
        if rrep.dest == arrival.from && self.has(ReplierUpdate::UnlessDestination) {
            self.heard_over_link(arrival.from);
            self.renew_watch_on_message(arrival.from);
        } else {
            self.update_sender(arrival, Some((rrep.dest, rrep.dest_sqn)));
        }
        self.reply(rrep, arrival);
    }

    /// `[ msg = rerr(...) ]`, and a RREP-ACK likewise.
    pub(super) fn receive_other(&mut self, arrival: Arrival) {
        if !self.is(PreviousHop::Shortened) {
            self.update_sender(arrival, None);
        }
    }

    /// `rt := update(rt, (sip, 0, unk, val, 1, sip, ∅))`. The message `carries` the number of some node.
    pub(super) fn update_sender(&mut self, arrival: Arrival, carries: Option<(Address, Sqn)>) {
        let from = arrival.from;
        // Nothing below would change anything, and a replay is spared a look at the entry.
        if self.is(PreviousHop::NeverCreated)
            && self.is(LinkWatch::Hello)
            && self.has(IncomingUnknown::Ignored)
        {
            return;
        }
        self.heard_over_link(from);
        if self.sees_deliveries() {
            self.keep_alive(from, if arrival.unicast { Usage::WithLink } else { Usage::Route });
        }
        if !self.entry(from).is_some_and(|entry| entry.marks.unconfirmed) {
            self.renew_watch_on_message(from);
            self.update(Offer::sender(from, carries));
        }
    }

    /// Whether the node ignores this sender for want of a hello. Its last one runs out a little before the link breaks.
    fn is_stranger(&mut self, from: Address) -> bool {
        if self.is(Stranger::Heard) {
            return false;
        }
        let Link::Watched(breaks) = self.state.record(from).link else { return true };
        let settings = self.settings();
        let runs_out = breaks.earliest - (settings.link_timeout - settings.hello_lifetime);
        self.state.clock().latest > runs_out && self.state.either()
    }
}

//! The function `update` (TR 5513, section 5.5.2), with each way in which a reading or an implementation departs from it.

use super::{Process, Route, State, Status, Why};
use crate::address::Address;
use crate::interpretation::Settings;
use crate::interpretation::choices::*;
use crate::time::Duration;
use crate::wire::{Rrep, Rreq, Sqn};

/// The route `r` of `update(rt, r)`, and what offers it.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub dest: Address,
    pub route: Route,
    pub source: Source,
}

#[derive(Clone, Copy)]
pub(super) enum Source {
    /// The sender of a message. A RREQ or RREP has the number of some node, which may be the sender.
    Sender {
        carries: Option<(Address, Sqn)>,
    },
    Request(Rreq),
    Reply(Rrep),
    Hello {
        lifetime: Duration,
    },
}

impl Offer {
    /// `(sip, 0, unk, val, 1, sip, ∅)`
    pub fn sender(from: Address, carries: Option<(Address, Sqn)>) -> Self {
        let route = Route { known: false, ..Route::valid(Sqn::ZERO, 1, from) };
        Self { dest: from, route, source: Source::Sender { carries } }
    }

    /// `(oip, osn, kno, val, hops + 1, sip, ∅)`
    pub fn originator(rreq: Rreq, from: Address, settings: &Settings) -> Self {
        let route = Route::valid(rreq.origin_sqn, distance(rreq.hops, settings), from);
        Self { dest: rreq.origin, route, source: Source::Request(rreq) }
    }

    /// `(dip, dsn, kno, val, hops + 1, sip, ∅)`
    pub fn destination(rrep: Rrep, from: Address, settings: &Settings) -> Self {
        let route = Route::valid(rrep.dest_sqn, distance(rrep.hops, settings), from);
        Self { dest: rrep.dest, route, source: Source::Reply(rrep) }
    }

    pub fn hello(from: Address, sqn: Sqn, lifetime: Duration) -> Self {
        Self { dest: from, route: Route::valid(sqn, 1, from), source: Source::Hello { lifetime } }
    }

    /// The end of the message that is not the destination of the route.
    fn other_end(self) -> Option<Address> {
        match self.source {
            Source::Request(rreq) => Some(rreq.dest),
            Source::Reply(rrep) => Some(rrep.origin),
            Source::Sender { .. } | Source::Hello { .. } => None,
        }
    }
}

/// The length of the route that a message with this hop count offers.
fn distance(hop_count: u8, settings: &Settings) -> u8 {
    hop_count.saturating_add(1).saturating_sub(settings.first_hop_count)
}

impl<S: State> Process<'_, S> {
    /// `rt := update(rt, r)`. Returns whether the entry has changed.
    pub(super) fn update(&mut self, offer: Offer) -> bool {
        let stored = self.route(offer.dest);
        let merged = self.merge(stored, offer);
        match (merged, stored) {
            (Some(route), Some(_)) if self.only_redirects(offer) => self.redirect(offer, route),
            (Some(route), _) => self.replace(offer, stored, route),
            (None, _) => self.renew_unchanged(offer),
        }
        if let Source::Request(rreq) = offer.source {
            self.note_relay_of(&rreq, offer.route.next_hop);
        }
        merged.is_some()
    }

    /// `rt ≠ update(rt, r)`
    pub(super) fn would_update(&mut self, offer: Offer) -> bool {
        let stored = self.route(offer.dest);
        self.merge(stored, offer).is_some()
    }

    /// The route that takes the place of `stored`, if any does.
    fn merge(&mut self, stored: Option<Route>, offer: Offer) -> Option<Route> {
        let new = offer.route;
        match (offer.source, stored) {
            (Source::Sender { carries }, _) => self.merge_sender(stored, new, carries),
            // Clause 1.
            (_, None) => Some(new),
            (Source::Hello { .. }, Some(stored)) => Some(self.merge_hello(stored, new)),
            _ if self.is(PreviousHop::LikeHello) && offer.dest == new.next_hop => None,
            (Source::Request(rreq), Some(stored)) => self.merge_request(stored, new, &rreq),
            (Source::Reply(rrep), Some(stored)) => {
                (self.improves(stored, new) || self.reply_replaces(stored, &rrep)).then_some(new)
            }
        }
    }

    /// Clauses 2 to 4: whether the route `new`, whose number is known, is fresher, shorter, or revives `stored`.
    fn improves(&mut self, stored: Route, new: Route) -> bool {
        if self.has_no_number(stored) || self.newer(new.sqn, stored.sqn) {
            return true;
        }
        let (is_equal, is_shorter) = (new.sqn == stored.sqn, stored.hops > new.hops);
        if is_equal && is_shorter {
            return !self.has(EqualNumber::Never);
        }
        !stored.is_active()
            && (self.has(EqualNumber::AnyNumber) || is_equal && self.has(EqualNumber::Revives))
    }

    /// Clause 5: the incoming number is unknown.
    fn merge_sender(
        &mut self,
        stored: Option<Route>,
        new: Route,
        carries: Option<(Address, Sqn)>,
    ) -> Option<Route> {
        match (self.rules.get(), stored, carries) {
            (PreviousHop::NeverCreated, None | Some(Route { sqn: Sqn::ZERO, .. }), _)
            | (PreviousHop::UnlessKnown, Some(Route { known: true, hops: 1, .. }), _) => {
                return None;
            }
            (PreviousHop::LikeHello, _, Some((about, sqn))) if about == new.next_hop => {
                return Some(Route { sqn, known: true, ..new });
            }
            _ => {}
        }
        if let Some((_, sqn)) = carries.filter(|_| self.has(IncomingUnknown::TakesAnyNumber)) {
            return Some(Route { sqn, ..new });
        }
        let Some(stored) = stored else { return Some(new) };
        match self.state.choose() {
            // Without clause 5, only clauses 3 and 4 can apply, to a stored 0.
            IncomingUnknown::Ignored => {
                let improves = stored.sqn == Sqn::ZERO
                    && (stored.hops > 1 || (!stored.is_active() && self.has(EqualNumber::Revives)));
                (improves || (!stored.is_valid() && self.always_replaces_unknown(stored)))
                    .then_some(new)
            }
            IncomingUnknown::Overwrites => Some(new),
            IncomingUnknown::KeepsNumber | IncomingUnknown::TakesAnyNumber => {
                Some(Route { sqn: stored.sqn, ..new })
            }
            IncomingUnknown::UndoesIncrement if !stored.is_active() && stored.sqn != Sqn::ZERO => {
                Some(Route { sqn: stored.sqn.plus(-1), known: stored.known, ..new })
            }
            IncomingUnknown::KeepsNumberAndFlag | IncomingUnknown::UndoesIncrement => {
                Some(Route { sqn: stored.sqn, known: stored.known, ..new })
            }
        }
    }

    fn merge_hello(&mut self, stored: Route, new: Route) -> Route {
        let keeps_number = self.has(HelloNumber::Newest)
            && !self.has_no_number(stored)
            && self.newer(stored.sqn, new.sqn);
        if keeps_number { Route { sqn: stored.sqn, ..new } } else { new }
    }

    fn merge_request(&mut self, stored: Route, new: Route, rreq: &Rreq) -> Option<Route> {
        let raised = Route { sqn: self.max(stored.sqn, new.sqn), ..new };
        match self.rules.get() {
            ReverseRoute::Updated => {
                (self.improves(stored, new) || self.always_replaces_unknown(stored)).then_some(new)
            }
            ReverseRoute::Redirected => {
                Some(Route { status: stored.status, ..if stored.known { raised } else { new } })
            }
            ReverseRoute::ForcedByFlag => {
                let is_better = self.newer(new.sqn, stored.sqn)
                    || new.sqn == stored.sqn && new.hops < stored.hops;
                (is_better || rreq.flags.unknown_sqn).then_some(raised)
            }
        }
    }

    /// The cases beyond `update` in which a reply replaces an entry.
    fn reply_replaces(&mut self, stored: Route, rrep: &Rrep) -> bool {
        let is_awaited = stored.status == Status::Searching
            || self.is(SearchedEntry::Overwritten) && self.state.record(rrep.dest).search.is_some();
        (!stored.known && self.has(StoredUnknown::Overwritten))
            || (is_awaited && self.state.is_mine(rrep.origin))
            || (stored.sqn == rrep.dest_sqn
                && self.entry(rrep.dest).is_some_and(|entry| entry.marks.unconfirmed))
    }

    /// Resolution 3b.
    fn always_replaces_unknown(&mut self, stored: Route) -> bool {
        !stored.known
            && self.has(UnknownMeans::StoredFlag)
            && self.has(IncomingUnknown::Ignored)
            && self.has(StoredUnknown::Overwritten)
    }

    fn only_redirects(&self, offer: Offer) -> bool {
        matches!(offer.source, Source::Request(_)) && self.is(ReverseRoute::Redirected)
    }

    fn redirect(&mut self, offer: Offer, route: Route) {
        let lifetime = self.after(self.reverse_lifetime(route));
        if let Some(entry) = self.entry(offer.dest) {
            (entry.route, entry.lifetime) = (route, entry.lifetime.last_of(lifetime));
        }
        self.state.changed(offer.dest, Why::Redirected);
    }

    /// Puts `route` in the place of `stored`.
    fn replace(&mut self, offer: Offer, stored: Option<Route>, route: Route) {
        let dest = offer.dest;
        let ends_link = self.is(OneHopLoss::BreaksLink)
            && route.hops > 1
            && stored.is_some_and(|stored| stored.hops == 1);
        if ends_link {
            self.break_link_now(dest, offer.other_end().as_slice());
        }
        let ends_repair = self.ends_repair(offer, stored);
        let why = match offer.source {
            Source::Request(_) => Why::Request,
            Source::Reply(_) => Why::Reply,
            Source::Hello { .. } if route == offer.route => Why::Hello,
            Source::Hello { .. } | Source::Sender { .. } => Why::PreviousHop,
        };
        let (lifetime, lagging) = (self.lifetime_of(offer), self.lagging_next_hop(offer));
        self.store(dest, route, lifetime, why);

        let loses_precursors = self.is(PrecursorLoss::OnReplacement)
            && matches!(offer.source, Source::Reply(_) | Source::Sender { .. });
        if loses_precursors {
            self.clear_precursors(dest);
        }
        if let Some(entry) = self.entry(dest) {
            entry.marks.uninstalled |= ends_link && stored.is_some_and(|stored| stored.is_valid());
            entry.marks.installed_via = lagging;
        }
        // RFC 3561, section 6.12: those upstream may want to look for a shorter route.
        if ends_repair && stored.is_some_and(|stored| route.hops > stored.hops) {
            self.report_longer_route(dest, route.sqn);
        }
    }

    /// What a new RREQ does to the entry for the neighbour that it came from.
    fn note_relay_of(&mut self, rreq: &Rreq, from: Address) {
        let settings = self.settings();
        if self.is(PreviousHop::UnlessKnown) {
            let route = Route { known: false, ..Route::valid(rreq.origin_sqn, 1, from) };
            self.store(from, route, self.after(settings.active_route_timeout), Why::Request);
        }
        if self.is(LinkWatch::Use) {
            self.watch(from, settings.link_timeout);
        }
    }
}

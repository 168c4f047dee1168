//! Adds what a node's own transmission shows to its entries, once the frame has been judged.

use super::act::{Act, Role, Upstream};
use super::constants::{LONGEST_TIMER, millis};
use super::entry::{Ceiling, Floor, Lease, Path, Reason};
use super::holding::{Holding, Threat};
use super::link::Link;
use super::node::{View, count_after, keep_recent, request_in};
use super::offers::Source;
use super::record::Recorder;
use super::requirements::repaired_length;
use crate::address::Address;
use crate::interpretation::choices::ErrorNumber;
use crate::model::RateWindow;
use crate::time::Time;
use crate::trace::Addressee;
use crate::wire::{Message, Rerr, Rrep, Rreq, Sqn};

const REPLIES_SENT_KEPT: usize = 16;

impl Recorder<'_> {
    /// `has_arrived` says whether a unicast reached its addressee, where the captures tell.
    pub fn sent(&mut self, act: &Act, has_arrived: Option<bool>) {
        let (frame, now) = (self.frame, self.frame.time);
        match act {
            Act::Hello(hello) => {
                let last_broadcast = self.me.last_broadcast.as_ref().map(|it| it.time);
                self.me.constants.note_hello(hello, frame, last_broadcast)
            }
            Act::Ask(rreq) => self.asked(rreq),
            Act::Forward { rreq, cause } => self.forwarded(rreq, cause),
            Act::Reply { rrep, role } => self.replied(rrep, role),
            Act::Error(rerr) => self.reported(rerr),
            &Act::Data { dest, is_own } => self.sent_data(dest, is_own),
            _ => {}
        }
        if frame.packet.addressee == Addressee::Everyone
            && matches!(act, Act::Ask(_) | Act::Forward { .. } | Act::Error(_))
        {
            self.me.last_broadcast = Some(frame.clone());
        }
        let Some(to) = frame.packet.neighbour().filter(|_| self.view == View::Own) else { return };
        let link = self.me.link(self.run.names.node_of(to));
        link.failed = (has_arrived == Some(false)).then(|| frame.clone());
        match has_arrived {
            Some(true) => (link.arrived, link.is_sought) = (Some(now), false),
            _ => link.doubtful = Some(now),
        }
        if let Some(message) = frame.packet.message() {
            link.interface = Some(frame.packet.source);
            if let Message::Rrep(rrep) = message {
                link.unacknowledged =
                    rrep.ack_required.then(|| frame.clone()).or(link.unacknowledged.take());
                link.doubtful_reply =
                    (has_arrived != Some(true)).then_some(now).or(link.doubtful_reply);
            }
        }
    }

    /// The node's own message shows its stored number.
    fn show_number(&mut self, dest: Address, sqn: Sqn, reason: Reason) {
        let Some(ceiling) = self.about(dest, |it| it.ceiling()) else { return };
        let (is_settled, fact) = (self.is_settled(dest), self.fact(reason));
        let entry = self.me.entry(dest);
        // A number that nothing can have given the node says nothing of its table.
        if ceiling.is_below(sqn) {
            return;
        }
        let is_confirmed = reason == Reason::Shown || reason == Reason::Offered(Source::Reply);
        let is_newer = entry.floor.as_ref().is_none_or(|it| !it.sqn.is_newer_than(sqn));
        if is_settled
            || is_newer
            || self.view != View::Own && reason != Reason::Offered(Source::Request)
        {
            // The number in a RREQ may be that of an entry which is about to be deleted.
            let is_asked = reason == Reason::Shown && request_in(&fact.frame).is_some();
            let kept = match &entry.floor {
                _ if !is_asked => fact.since,
                floor => floor.as_ref().map_or(Time::LONG_AGO, |it| it.kept),
            };
            entry.floor = (sqn != Sqn::ZERO).then_some(Floor { sqn, kept, fact, is_confirmed });
        }
        if is_settled && sqn != Sqn::ZERO {
            entry.ceiling = Ceiling::AtMost(sqn);
        }
    }

    /// The node's own message shows that it has no valid route.
    fn show_loss(&mut self, dest: Address) {
        let Some((ceiling, has_floor, valid_until)) =
            self.about(dest, |it| (it.ceiling(), it.floor().is_some(), it.valid_until()))
        else {
            return;
        };
        let (is_settled, fact) = (self.is_settled(dest), self.fact(Reason::Shown));
        let entry = self.me.entry(dest);
        // A RERR begins the wait for the deletion anew (section 6.11).
        let kept = if fact.frame.packet.is_error() { Some(fact.since) } else { valid_until };
        if let Some((floor, kept)) = entry.floor.as_mut().filter(|_| has_floor).zip(kept) {
            floor.kept = floor.kept.max(kept);
        }
        let was_valid = std::mem::take(&mut entry.leases).iter().any(Option::is_some);
        entry.may_have_lapsed |= ceiling != Ceiling::NoEntry;
        if entry.loss.is_none() {
            entry.ceiling =
                if was_valid && ceiling == entry.ceiling { ceiling.raised() } else { ceiling };
        }
        // A RERR says more than a RREQ does, which a node with a valid route may send by mistake.
        let keeps_error = !fact.frame.packet.is_error()
            && entry.loss.as_ref().is_some_and(|it| it.frame.packet.is_error());
        if !keeps_error && (is_settled || self.view != View::Own) {
            entry.loss = Some(fact);
        }
    }

    fn asked(&mut self, rreq: &Rreq) {
        let (frame, dest) = (self.frame, rreq.dest);
        keep_recent(&mut self.me.requests, frame);
        let in_a_second = count_after(&self.me.requests, frame.time - RateWindow::SECOND);
        self.me.constants.most_requests = self.me.constants.most_requests.max(in_a_second);
        self.me.last_request = Some(frame.clone());
        if frame.packet.destination == Some(dest) {
            return;
        }
        let repairs = self.ask(|scene| repaired_length(scene, dest));
        let broken = self.about(dest, |it| it.broken_next_hop()).flatten();
        let has_expired = |it: Holding| {
            let path = it
                .entry
                .path
                .as_ref()
                .filter(|_| it.entry.loss.is_none() && it.lease(Threat::Other).is_none());
            path.is_some_and(|path| it.threat(path.fact.since) == Threat::None)
        };
        self.me.has_let_route_expire |= self.about(dest, has_expired) == Some(true);
        if self.view == View::Own {
            self.me.entry(dest).was_sought = true;
        }
        let search = self.me.note_try(dest, frame);
        search.repairs = search.repairs.or(repairs);
        let is_first = search.tries.len() == 1;
        self.note_break(broken);
        self.show_loss(dest);
        if is_first {
            // Under local repair the number that is asked for is one above the stored one.
            self.me
                .entries
                .get_mut(&dest)
                .filter(|_| repairs.is_some())
                .into_iter()
                .for_each(|it| it.ceiling = it.ceiling.raised());
            self.show_number(dest, rreq.dest_sqn, Reason::Shown);
        }
    }

    fn note_break(&mut self, neighbour: Option<Address>) {
        if let Some(neighbour) = neighbour {
            self.me.link(self.run.names.node_of(neighbour)).reported = Some(self.frame.clone());
        }
    }

    fn forwarded(&mut self, rreq: &Rreq, cause: &Upstream) {
        let Upstream::Copy { copy, is_exact: true, .. } = cause else { return };
        if self.view != View::Own {
            self.show_number(rreq.origin, rreq.origin_sqn, Reason::Offered(Source::Request));
        } else if rreq.dest_sqn.is_newer_than(copy.rreq.dest_sqn) {
            self.show_number(rreq.dest, rreq.dest_sqn, Reason::Shown);
        }
    }

    fn replied(&mut self, rrep: &Rrep, role: &Role) {
        let (frame, me, view) = (self.frame, self.me.address, self.view);
        self.me.replies_sent.drain(..usize::from(self.me.replies_sent.len() == REPLIES_SENT_KEPT));
        self.me.replies_sent.push_back(frame.clone());
        self.me.note_subnet(rrep);
        let mut from = None;
        match role {
            Role::Destination(asked) => {
                self.me.constants.my_route_timeout =
                    Some((millis(rrep.lifetime_ms), frame.clone()));
                let part = asked.as_ref().and_then(|it| self.air.floods.part(it.key, me));
                part.into_iter().for_each(|it| it.answer = Some(frame.clone()));
            }
            Role::Table(asked) => {
                self.air
                    .floods
                    .part(asked.key, me)
                    .into_iter()
                    .for_each(|it| it.answer = Some(frame.clone()));
                from = Some(asked.copy.sender);
                self.answered(rrep);
            }
            Role::Relay { position, is_exact, .. } => {
                let replies = match view {
                    View::Own => Some(&mut self.me.replies),
                    _ => self.air.peers.get_mut(&me).map(|peer| &mut peer.replies),
                };
                replies
                    .and_then(|all| all.get_mut(*position))
                    .into_iter()
                    .for_each(|it| it.is_passed_on = true);
                if view != View::Own && *is_exact {
                    self.show_number(rrep.dest, rrep.dest_sqn, Reason::Offered(Source::Reply));
                } else if let Some(entry) =
                    self.me.entries.get_mut(&rrep.dest).filter(|_| *is_exact)
                {
                    entry
                        .floor
                        .iter_mut()
                        .for_each(|it| it.is_confirmed |= it.sqn == rrep.dest_sqn);
                    entry.path.iter_mut().for_each(|it| {
                        it.is_confirmed |= it.is_first && it.sqn == Some(rrep.dest_sqn);
                        it.is_withheld &= (it.sqn, it.hops) != (Some(rrep.dest_sqn), rrep.hops);
                    });
                }
            }
            _ => {}
        }
        self.renew(rrep.origin);
        if view == View::Own {
            self.add_precursors(rrep, from, matches!(role, Role::Table(_) | Role::Relay { .. }));
        }
    }

    /// Sections 6.6.2 and 6.7 name precursors for both ends and for the next hop, and readings differ in which they record.
    fn add_precursors(&mut self, rrep: &Rrep, asker: Option<Address>, is_sure: bool) {
        let hops_to = |dest| {
            self.me.entries.get(&dest).into_iter().flat_map(|it| it.next_hops()).collect::<Vec<_>>()
        };
        let (ahead, mut back) = (hops_to(rrep.dest), hops_to(rrep.origin));
        let to = self.frame.packet.destination;
        back.extend(to.into_iter().chain(asker));
        for (end, hops, others) in [(rrep.dest, &ahead, &back), (rrep.origin, &back, &ahead)] {
            for &dest in hops.iter().chain([&end]) {
                let entry = self.me.entry(dest);
                others.iter().chain(&to).for_each(|&it| entry.add_possible_precursor(it));
            }
        }
        if let Some(to) = to.filter(|_| is_sure) {
            self.me.entry(rrep.dest).add_precursor(to, self.frame);
        }
    }

    fn answered(&mut self, rrep: &Rrep) {
        let is_credible = self
            .about(rrep.dest, |it| !it.ceiling().is_below(rrep.dest_sqn) && it.loss().is_none());
        if is_credible != Some(true) {
            return;
        }
        self.show_number(rrep.dest, rrep.dest_sqn, Reason::Shown);
        if self.is_settled(rrep.dest) {
            let until = self.built
                + self.ask(|scene| scene.surely(millis(rrep.lifetime_ms).min(LONGEST_TIMER)));
            let fact = self.fact(Reason::Shown);
            let entry = self.me.entry(rrep.dest);
            entry.path.iter_mut().for_each(|it| it.is_confirmed = it.sqn == Some(rrep.dest_sqn));
            entry.leases = [Some(Lease { fact, until }), None];
            self.note_memory(rrep.dest);
        }
    }

    fn note_memory(&mut self, dest: Address) {
        let offered =
            self.me.entries.get(&dest).and_then(|it| it.offers.kept().find(|it| it.gives_route()));
        offered.map(|it| it.time).into_iter().for_each(|time| self.me.uptime.note_memory_of(time));
    }

    fn reported(&mut self, rerr: &Rerr) {
        let (frame, now) = (self.frame, self.frame.time);
        keep_recent(&mut self.me.errors, frame);
        let in_a_second = count_after(&self.me.errors, now - RateWindow::SECOND);
        self.me.constants.most_errors = self.me.constants.most_errors.max(in_a_second);
        for lost in &rerr.dests {
            let Some((broken, is_for_data)) =
                self.about(lost.dest, |it| (it.broken_next_hop(), it.may_be_for_data(rerr)))
            else {
                continue;
            };
            let was_repair =
                self.me.searches.get(&lost.dest).is_some_and(|it| it.repairs.is_some());
            // The route to a neighbour whose hellos have stopped has no lease left, but a RERR for it says the same.
            let is_silent = |link: &Link| link.seems_broken(now, &self.me.constants);
            let is_gone = !is_for_data && self.me.links.get(&lost.dest).is_some_and(is_silent);
            self.note_break(broken.or(is_gone.then_some(lost.dest)).filter(|_| !was_repair));
            // A packet can fail to find a valid route that the host has not installed, so its RERR says nothing of the entry.
            if rerr.no_delete || is_for_data && self.view != View::Own {
                continue;
            }
            self.show_loss(lost.dest);
            // A RERR that is passed on has the received number, which not every implementation stores.
            let is_received =
                self.me.entries.get(&lost.dest).is_some_and(|it| it.last_error.is_some());
            let is_stored = !(is_received && self.view == View::Own
                || self.run.rules.allows(ErrorNumber::Kept));
            match lost.sqn {
                Some(sqn) if is_stored && sqn != Sqn::ZERO => {
                    self.show_number(lost.dest, sqn, Reason::Shown);
                    // It may list the number from before the increment.
                    self.me
                        .entries
                        .get_mut(&lost.dest)
                        .into_iter()
                        .for_each(|it| it.ceiling = it.ceiling.with(sqn.plus(1)));
                }
                _ if self.view != View::Own => self.me.entry(lost.dest).floor = None,
                _ => {}
            }
        }
    }

    fn sent_data(&mut self, dest: Address, is_own: bool) {
        let (frame, now) = (self.frame, self.frame.time);
        if is_own && !self.me.searches.is_empty() {
            self.me.searches.remove(&dest);
        }
        if self.view != View::Own {
            if let Some(entry) = self.me.entries.get_mut(&dest) {
                entry.last_use = Some(frame.clone());
                entry.unforwarded = entry
                    .unforwarded
                    .map(|(time, count)| (time, count.saturating_sub((!is_own).into())));
            }
            return;
        }
        self.renew(frame.packet.source);
        let Some(to) = frame.packet.neighbour().filter(|_| self.about(dest, |_| ()).is_some())
        else {
            return;
        };
        let lifetime =
            self.ask(|scene| scene.surely(scene.me.constants.least_active_route_timeout()));
        let (is_settled, fact) = (self.is_settled(dest), self.fact(Reason::Used));
        self.note_memory(dest);
        let entry = self.me.entry(dest);
        (entry.last_use, entry.renewed) = (Some(frame.clone()), Some(now));
        entry.is_source |= is_own;
        if !is_settled {
            return;
        }
        entry.floor.iter_mut().for_each(|floor| floor.kept = fact.since);
        if entry.loss.take().is_some() {
            entry.precursors.clear();
        }
        if entry.path.as_ref().is_none_or(|path| path.via != to) {
            let hops = entry.rivals.iter().find(|rival| rival.0 == to).map_or(1, |rival| rival.1);
            entry.path = Some(Path {
                via: to,
                sqn: None,
                hops,
                fact: fact.clone(),
                is_new_way: false,
                is_first: false,
                is_confirmed: false,
                is_withheld: false,
            });
            entry.leases[0] = None;
        }
        entry.rivals.retain(|rival| rival.0 == to);
        entry.refused = entry.refused.take().filter(|it| it.0 != to);
        entry.leases[1] = Some(Lease { until: fact.since + lifetime, fact });
    }
}

//! The process `RREQ` (TR 5513, section 6.3).

use super::update::Offer;
use super::{Arrival, Ignored, Process, RequestKey, State};
use crate::interpretation::choices::AnsweredRequest;
use crate::wire::{Rreq, RreqFlags};

impl<S: State> Process<'_, S> {
    pub(super) fn request(&mut self, rreq: Rreq, arrival: Arrival) {
        // [ (oip, rreqid) ∈ rreqs ]
        if !self.is_new_request(&rreq) {
            return self.state.ignore(Ignored::Duplicate);
        }
        // rt := update(rt, (oip, osn, kno, val, hops + 1, sip, ∅))
        self.update(Offer::originator(rreq, arrival.from, self.settings()));

        // The improvement of section 10.5 lets an answered request travel on.
        let travels_on = self.is(AnsweredRequest::Forwarded);
        let stored = if self.state.is_mine(rreq.dest) { None } else { self.route(rreq.dest) };
        if travels_on && rreq.flags.handled {
            // Another node has answered it.
        } else if self.state.is_mine(rreq.dest) {
            // [ dip = ip ]: sn := max(sn, dsn); unicast(nhop(rt, oip), rrep(0, dip, sn, oip, ip))
            let sqn = self.number_for_reply(&rreq);
            self.set_own_number(sqn);
            self.answer_as_destination(&rreq, sqn);
        } else if self.drops_as_from_next_hop(&rreq, stored, arrival.from) {
            return self.state.ignore(Ignored::FromNextHop);
        } else if let Some(route) = stored.filter(|&route| self.may_answer(&rreq, route)) {
            // [ dip ∈ vD(rt) ∧ dsn ≤ sqn(rt, dip) ∧ sqnf(rt, dip) = kno ]:
            // addpreRT; unicast(nhop(rt, oip), rrep(dhops(rt, dip), dip, sqn(rt, dip), oip, ip))
            self.answer_from_table(&rreq, route);
            self.add_precursors_of_answer(&rreq, route, arrival.from);
        } else {
            // broadcast(rreq(hops + 1, rreqid, dip, max(sqn(rt, dip), dsn), dsk, oip, osn, ip))
            return self.rebroadcast(self.with_best_number(rreq, stored), arrival);
        }
        if travels_on {
            self.rebroadcast(
                Rreq { flags: RreqFlags { handled: true, ..rreq.flags }, ..rreq },
                arrival,
            );
        }
    }

    /// `(oip, rreqid) ∉ rreqs`. If so, it is added.
    fn is_new_request(&mut self, rreq: &Rreq) -> bool {
        let settings = self.settings();
        let forgotten =
            self.after(settings.path_discovery_time).or_later_by(settings.rreq_memory_slack);
        !self.state.is_mine(rreq.origin)
            && self.state.first_sight(RequestKey::of(rreq, self.rules), forgotten)
    }
}

//! The process `RREP` (TR 5513, section 6.4).

use super::update::Offer;
use super::{Arrival, Ignored, Process, State};
use crate::interpretation::choices::{ReplyForwarding, SelfEntry};
use crate::wire::Rrep;

impl<S: State> Process<'_, S> {
    pub(super) fn reply(&mut self, rrep: Rrep, arrival: Arrival) {
        let mut stores = true;
        if self.state.is_mine(rrep.dest) {
            match self.state.choose() {
                SelfEntry::Stored => {}
                SelfEntry::Dropped => return self.state.ignore(Ignored::AboutItself),
                SelfEntry::Forwarded => stores = false,
            }
            self.reveal_self_entry();
        }
        // [ rt ≠ update(rt, (dip, dsn, kno, val, hops + 1, sip, ∅)) ]
        let offer = Offer::destination(rrep, arrival.from, self.settings());
        let ends_discovery = self.ends_discovery(&rrep);
        let updates = if stores { self.update(offer) } else { self.would_update(offer) };
        if ends_discovery {
            self.state.record(rrep.dest).search = None;
        }
        self.acknowledge(&rrep, arrival.from, updates);

        // [ oip = ip ]
        if self.state.is_mine(rrep.origin) {
            return self.state.ignore(Ignored::Arrived);
        }
        let passed_on = Rrep { hops: rrep.hops.wrapping_add(1), ack_required: false, ..rrep };
        let passed_on = match self.rules.get() {
            ReplyForwarding::IfUpdated if !updates => None,
            // The improvement of section 10.2.
            ReplyForwarding::FromTable if stores => (self.valid_route(rrep.dest)).map(|route| {
                Rrep { hops: self.hop_count(route), dest_sqn: route.sqn, ..passed_on }
            }),
            _ => Some(passed_on),
        };
        let Some(passed_on) = passed_on else { return self.state.ignore(Ignored::NothingNew) };

        // [ oip ∈ vD(rt) ]
        let Some(reverse) = self.route_for_reply(rrep.origin) else {
            return self.state.ignore(Ignored::NoReverseRoute);
        };
        // addpreRT; unicast(nhop(rt, oip), rrep(hops + 1, dip, dsn, oip, ip))
        if stores {
            self.add_precursors_of_reply(&rrep, reverse);
        }
        self.forward_reply(passed_on, reverse, arrival);
    }
}

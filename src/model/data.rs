//! The process `PKT` (TR 5513, section 6.2), and the sending of stored packets (section 6.1).

use super::{Ignored, Output, Process, State};
use crate::address::Address;
use crate::interpretation::choices::ReturnedData;

impl<S: State> Process<'_, S> {
    /// `[ dip = ip ]`
    pub(super) fn delivered(&mut self, source: Address, from: Option<Address>) {
        self.data_from(from);
        self.renew_for_delivery(source);
    }

    /// `[ dip ≠ ip ]`
    pub(super) fn transit(
        &mut self,
        source: Address,
        dest: Address,
        from: Option<Address>,
        ttl: u8,
    ) {
        self.data_from(from);
        self.renew_for_arrival(source, dest);
        if self.is(ReturnedData::Dropped) && self.state.is_mine(source) {
            return self.state.ignore(Ignored::Returned);
        }
        let spent = self.timed() && ttl <= 1;
        // The TTL may be looked at before the table or after it.
        if spent && !self.state.either() {
            return self.state.ignore(Ignored::TtlSpent);
        }

        let is_early = self.valid_route(dest).is_some() && self.state.is_installing(dest);
        if let Some(route) = self.installed_route(dest, is_early) {
            // [ dip ∈ vD(rt) ]: unicast(nhop(rt, dip), pkt(data, dip, oip))
            self.renew_for_relay(source, dest);
            if spent {
                return self.state.ignore(Ignored::TtlSpent);
            }
            let next_hop = self.next_hop_taken(dest, route, is_early);
            self.state.send(Output::Data { next_hop });
        } else if self.keeps_packet_for(dest) {
            self.state.ignore(Ignored::Buffered);
        } else {
            // [ dip ∉ vD(rt) ]: groupcast(precs(rt, dip), rerr({(dip, sqn(rt, dip))}, ip))
            self.state.ignore(Ignored::NoValidRoute);
            self.report_unroutable(source, dest);
        }
    }

    /// The basic routine's `[ Let dip ∈ qD(store) ∩ vD(rt) ]`.
    pub(super) fn send_data(&mut self, dest: Address, buffered: bool) {
        let Some(route) = self.valid_route(dest) else {
            return self.state.ignore(Ignored::NoValidRoute);
        };
        self.renew_for_sending(dest, buffered);
        let is_early = buffered || self.may_overtake_route(dest);
        let next_hop = self.next_hop_taken(dest, route, is_early);
        self.state.send(Output::Data { next_hop });
    }
}

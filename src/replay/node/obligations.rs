//! Outputs of the model that did not show in time, but may be waiting in ARP, in a queue or for a route.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::channel::{Delay, READ_AHEAD, Run};
use crate::model::Output;
use crate::replay::step::{Fit, Listed, Unsure, compare, hop_of};
use crate::time::Time;
use crate::trace::Packet;
use crate::wire::Sqn;

const MAX_KEPT: usize = 512;

#[derive(PartialEq, Eq, Hash)]
struct LateLoss {
    dest: Address,
    /// `None` where it came from a stand-in.
    sqn: Option<Sqn>,
    /// The only neighbour that it can be unicast to, if there is such a one.
    to: Option<Address>,
}

/// Each output may show until its time.
#[derive(Default)]
pub(super) struct LateOutputs {
    packets: VecDeque<(Time, Output, Unsure)>,
    /// A link that may have broken offers the same losses again and again, which must not crowd
    /// out the rest.
    losses: FxHashMap<LateLoss, Time>,
}

impl LateOutputs {
    pub fn add(&mut self, output: Output, unsure: Unsure, now: Time, run: &Run) {
        let bound = Delay::anywhere(hop_of(&output), run).bound;
        if bound < READ_AHEAD {
            return;
        }
        if let Output::Loss(loss) = output {
            if self.losses.len() == self.losses.capacity() {
                self.losses.retain(|_, until| *until >= now);
            }
            let (sqn, to) = if unsure.entries {
                (None, None)
            } else {
                (Some(loss.sqn), loss.audience.only_member())
            };
            self.losses.insert(LateLoss { dest: loss.dest, sqn, to }, now + bound);
            return;
        }
        if self.packets.len() >= MAX_KEPT || self.packets.front().is_some_and(|it| it.0 < now) {
            self.packets.retain(|(until, ..)| *until >= now);
        }
        if self.packets.len() >= MAX_KEPT {
            // Data and requests are many, and wait least.
            let soonest = (0..MAX_KEPT).min_by_key(|&index| self.packets[index].0);
            self.packets.remove(soonest.unwrap_or(0));
        }
        self.packets.push_back((now + bound, output, unsure));
    }

    pub fn position(&self, packet: &Packet, now: Time, run: &Run) -> Option<usize> {
        let is_it = |(until, output, unsure): &(Time, Output, Unsure)| {
            *until >= now && compare(output, packet, *unsure, run) == Fit::Same
        };
        self.packets.iter().position(is_it)
    }

    /// Returns whether the packet was waiting. Then it no longer is.
    pub fn take(&mut self, packet: &Packet, now: Time, run: &Run) -> bool {
        self.position(packet, now, run).and_then(|index| self.packets.remove(index)).is_some()
    }

    /// `goes_to` says whether the RERR that lists it is for a neighbour.
    pub fn has_loss(&self, listed: &Listed, now: Time, goes_to: impl Fn(Address) -> bool) -> bool {
        self.losses.iter().any(|(&LateLoss { dest, sqn, to }, &until)| {
            dest == listed.dest
                && until >= now
                && sqn.zip(listed.sqn).is_none_or(|(held, sent)| held == sent)
                && to.is_none_or(&goes_to)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::{at, node, packet, run};
    use crate::model::{Audience, Loss};
    use crate::wire::Message;

    #[test]
    fn a_reply_outlasts_any_number_of_losses_and_data_packets_and_is_sent_once() {
        let (run, mut late, dest) = (run("ns3"), LateOutputs::default(), node(3));
        let mut add = |output| late.add(output, Unsure::default(), at(0), &run);
        add(Output::Ack { to: dest, may_wait: true });
        for number in 0..2 * MAX_KEPT as u32 {
            add(Output::Loss(Loss {
                dest,
                sqn: Sqn(number),
                no_delete: false,
                audience: Audience::Everyone,
            }));
            add(Output::Data { next_hop: dest });
        }
        let (ack, later) = (packet(1, Some(3), Message::RrepAck), at(12_000));
        assert_eq!(late.position(&ack, at(72_000), &run), None);
        assert!(late.take(&ack, later, &run) && !late.take(&ack, later, &run));
        assert!(late.has_loss(&Listed::new(dest, Some(Sqn(7)), true), later, |_| true));
        assert!(!late.has_loss(&Listed::new(node(1), None, true), later, |_| true));
    }
}

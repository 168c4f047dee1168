//! Outputs of the model that did not show in time, but may be waiting in ARP, in a queue or for a route.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::compare::{Fit, Guessed, compare};
use super::context::Context;
use crate::address::Address;
use crate::interpretation::choices::ControlUnicast;
use crate::model::Output;
use crate::time::{Duration, Time};
use crate::trace::Packet;
use crate::wire::Sqn;

/// How long a message may wait in ARP or a queue, and how long for a route.
pub(super) const IN_QUEUE: Duration = Duration::from_secs(6);
pub(super) const FOR_ROUTE: Duration = Duration::from_secs(36);
const MAX_KEPT: usize = 512;

/// Each output may show until its time.
#[derive(Default)]
pub(super) struct Deferred {
    packets: VecDeque<(Time, Output, Guessed)>,
    /// A suspect link offers the same losses again and again, which must not crowd out the rest.
    /// The number is `None` where it came from a stand-in.
    losses: FxHashMap<(Address, Option<Sqn>), Time>,
}

impl Deferred {
    pub fn add(&mut self, output: Output, guessed: Guessed, now: Time, cx: &Context) {
        let waits_long = match output {
            Output::Data { .. } => false,
            // ns-2 puts a control message at the head of the queue, so under load the older ones starve.
            _ if cx.view.below_queue => true,
            Output::Request { .. } => false,
            _ => cx.rules.get::<ControlUnicast>() == ControlUnicast::Routed,
        };
        let until = now + if waits_long { FOR_ROUTE } else { IN_QUEUE };
        if let Output::Loss(loss) = output {
            if self.losses.len() == self.losses.capacity() {
                self.losses.retain(|_, until| *until >= now);
            }
            self.losses.insert((loss.dest, (!guessed.entries).then_some(loss.sqn)), until);
            return;
        }
        if self.packets.len() >= MAX_KEPT {
            self.packets.retain(|(until, ..)| *until >= now);
        }
        while self.packets.len() >= MAX_KEPT
            || self.packets.front().is_some_and(|(until, ..)| *until < now)
        {
            // Data and requests are many, and wait least.
            let soonest = (0..self.packets.len()).min_by_key(|&index| self.packets[index].0);
            self.packets.remove(soonest.unwrap_or(0));
        }
        self.packets.push_back((until, output, guessed));
    }

    fn position(&self, packet: &Packet, now: Time, cx: &Context) -> Option<usize> {
        self.packets.iter().position(|(until, output, guessed)| {
            *until >= now && compare(output, packet, *guessed, &cx.rules, &cx.names) == Fit::Same
        })
    }

    pub fn holds(&self, packet: &Packet, now: Time, cx: &Context) -> bool {
        self.position(packet, now, cx).is_some()
    }

    /// Returns whether the packet was waiting. Then it no longer is.
    pub fn take(&mut self, packet: &Packet, now: Time, cx: &Context) -> bool {
        self.position(packet, now, cx).and_then(|index| self.packets.remove(index)).is_some()
    }

    /// `sqn` is `None` where the trace does not print it.
    pub fn holds_loss(&self, dest: Address, sqn: Option<Sqn>, now: Time) -> bool {
        self.losses.iter().any(|(&(lost, number), &until)| {
            lost == dest && until >= now && number.zip(sqn).is_none_or(|(held, sent)| held == sent)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpretation::Interpretation;
    use crate::model::{Audience, Loss};
    use crate::trace::{Addressee, Body, Sight};
    use crate::wire::Message;

    #[test]
    fn a_reply_outlasts_any_number_of_losses_and_data_packets_and_is_sent_once() {
        let cx = Context::new(&Interpretation::built_in("ns3").unwrap(), &Sight::default());
        let (me, neighbour) = (Address::v4(2), Address::v4(3));
        let mut deferred = Deferred::default();
        let mut add = |output| deferred.add(output, Guessed::default(), Time::ZERO, &cx);
        add(Output::Ack { to: neighbour, may_wait: true });
        for number in 0..2 * MAX_KEPT as u32 {
            add(Output::Loss(Loss {
                dest: neighbour,
                sqn: Sqn(number),
                no_delete: false,
                audience: Audience::Everyone,
            }));
            add(Output::Data { next_hop: neighbour });
        }
        let ack = Packet {
            transmission: Default::default(),
            sender: Some(me),
            addressee: Addressee::One(neighbour),
            source: me,
            destination: Some(neighbour),
            ttl: 1,
            size: 30,
            body: Body::Control(Message::RrepAck),
        };
        let (later, too_late) = (Time::ZERO + IN_QUEUE * 2, Time::ZERO + FOR_ROUTE * 2);
        assert!(!deferred.holds(&ack, too_late, &cx));
        assert!(deferred.take(&ack, later, &cx) && !deferred.take(&ack, later, &cx));
        assert!(
            deferred.holds_loss(neighbour, Some(Sqn(7)), later)
                && !deferred.holds_loss(me, None, later)
        );
    }
}

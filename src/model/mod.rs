//! The data structure and processes of TR 5513, sections 5 and 6, with the timers and options of RFC 3561.
//!
//! There is no I/O and no clock here. A [`Step`] is applied to a [`State`], which holds the node's
//! variables, takes its outputs and settles whatever the interpretation leaves open. [`Node`] is the
//! state of a simulated node. The replay has its own, which tries every alternative.
//!
//! | The report | File |
//! |---|---|
//! | 5.2 to 5.4: numbers, entries, tables | `numbers.rs`, `entry.rs` |
//! | 5.5: `addpreRT`, `update`, `invalidate` | `precursors.rs`, `update.rs`, `invalidate.rs`, on `table.rs` |
//! | 5.7, 6.1: the store and the basic routine | `node.rs`, `receive.rs`, `discovery.rs` |
//! | 6.2: `NEWPKT`, `PKT` | `node.rs`, `data.rs` |
//! | 6.3, 6.4, 6.5: `RREQ`, `RREP`, `RERR` | `request.rs` with `answer.rs`, `reply.rs`, `error.rs` |
//! | `unicast`, `groupcast` | `unicast.rs`, `groupcast.rs` |
//! | Left out by section 3: time | `deadline.rs`, `lifetimes.rs`, `schedule.rs`, `timers.rs`, `rate.rs`, `restart.rs` |
//! | Left out: options | `neighbour.rs`, `blacklist.rs`, `repair.rs` |
//! | Left out: the host's forwarding table | `forwarding.rs` |
//!
//! A process follows its page of the report. Where an implementation departs from it, that is in the operation which the process calls.

mod alternatives;
mod answer;
mod blacklist;
mod blame;
mod data;
mod deadline;
mod discovery;
mod entry;
mod error;
mod forwarding;
mod groupcast;
mod invalidate;
mod lifetimes;
mod neighbour;
mod node;
mod numbers;
mod output;
mod precursors;
mod rate;
mod receive;
mod repair;
mod reply;
mod request;
pub(crate) mod restart;
mod schedule;
mod step;
mod table;
#[cfg(test)]
mod tests;
mod timers;
mod unicast;
mod update;

pub(crate) use alternatives::Alternatives;
pub(crate) use blacklist::has_blacklist;
pub(crate) use blame::{choice_behind, keeps_numbers, name_choices};
pub(crate) use deadline::Deadline;
pub(crate) use discovery::sought_entry_lifetime;
pub(crate) use entry::*;
pub(crate) use node::*;
pub(crate) use output::*;
pub(crate) use rate::{Limited, RateLimiter, RateWindow};
pub(crate) use schedule::{backed_off_wait, longest_wait, ring_wait, shortest_wait};
pub(crate) use step::*;

use crate::address::Address;
use crate::interpretation::{Choice, Interpretation, Settings};
use crate::time::{Duration, Time};
use crate::wire::{RreqId, Sqn};

/// A node's variables and its surroundings, for the length of one step.
pub(crate) trait State {
    fn me(&self) -> Address;
    /// Whether this is any of the node's addresses.
    fn is_mine(&self, address: Address) -> bool;
    /// When the step happens.
    fn clock(&self) -> Deadline;
    /// When the next packet arrives, for a node that looks at its timers only then.
    fn next_arrival(&self) -> Time {
        self.clock().latest
    }

    /// The report's `rt`, one destination at a time.
    fn record(&mut self, dest: Address) -> &mut Record;
    /// Whether the record for `dest` passes a test, where the step needs no more of it than that.
    fn satisfies(&mut self, dest: Address, test: impl Fn(&Record) -> bool) -> bool {
        test(self.record(dest))
    }
    /// Says why the entry for `dest` has just changed.
    fn changed(&mut self, dest: Address, why: Why);
    /// The report's `sn`.
    fn own_sqn(&mut self) -> Sqn;
    fn set_own_sqn(&mut self, sqn: Sqn);
    /// The report's `nrreqid`.
    fn next_request_id(&mut self) -> RreqId;
    /// Whether the request is not in `rreqs`. If so, it is from now until `forgotten`.
    fn first_sight(&mut self, request: RequestKey, forgotten: Deadline) -> bool;

    /// The value of an ambiguity or option.
    fn choose<C: Choice>(&mut self) -> C;
    /// A free choice. False is the usual way.
    fn either(&mut self) -> bool;
    /// Whether a discovery whose wait is over was left at that, so that the RREQ at hand begins a new one.
    fn has_given_up(&mut self) -> bool {
        self.either()
    }
    /// Whether the timer has run out. If so, the rest of the step happens at that moment.
    fn fires(&mut self, timer: Deadline) -> bool;

    /// Whether the host's forwarding table still lacks the route to `dest`, which has just been stored.
    fn is_installing(&mut self, _dest: Address) -> bool {
        false
    }
    /// Says that a replaced route to `dest` stays in the host's forwarding table.
    fn leave_behind(&mut self, _dest: Address, _route: Route) {}
    /// The next hop of such a route, if a packet takes it in place of the `installed` one.
    fn stale_next_hop(&mut self, _dest: Address, _installed: Option<Route>) -> Option<Address> {
        None
    }

    fn send(&mut self, output: Output);
    /// Asks for a step on another entry, to follow this one at once.
    fn then(&mut self, step: Step);
    /// Says why the input is not passed on.
    fn ignore(&mut self, reason: Ignored);
}

/// One node running one step.
struct Process<'a, S> {
    state: &'a mut S,
    rules: &'a Interpretation,
}

/// The transition function.
pub(crate) fn apply<S: State>(rules: &Interpretation, state: &mut S, step: Step) {
    let mut process = Process { state, rules };
    match step {
        Step::Request(rreq, arrival) => process.receive_request(rreq, arrival),
        Step::Reply(rrep, arrival) => process.receive_reply(rrep, arrival),
        Step::Hello(hello, arrival) => process.hello(hello, arrival),
        Step::Ack(arrival) => {
            process.receive_other(arrival);
            process.ack(arrival)
        }
        Step::Error(arrival) => process.receive_other(arrival),
        Step::Unreachable { dest, sqn, from, no_delete } => {
            process.unreachable(dest, sqn, from, no_delete)
        }
        Step::Transit { source, dest, from, ttl } => process.transit(source, dest, from, ttl),
        Step::Delivered { source, from } => process.delivered(source, from),
        Step::SendData { dest, buffered } => process.send_data(dest, buffered),
        Step::Discover { dest, flags, ttl } => process.discover(dest, flags, ttl),
        Step::SendHello => process.send_hello(),
        Step::AckRequested { neighbour } => process.ack_requested(neighbour),
        Step::Timers { dest } => process.timers(dest),
        Step::LinkFailed { neighbour } => process.link_failed(neighbour),
        Step::RouteLost { dest, link } => process.route_lost(dest, link),
        Step::KeepAlive { dest, usage } => process.keep_alive(dest, usage),
        Step::LinkAlive { neighbour } => process.link_alive(neighbour),
        Step::AddPrecursor { dest, precursor } => process.add_precursor(dest, precursor),
    }
}

impl<'a, S: State> Process<'a, S> {
    /// Whether a choice point that has one value for the whole run has this one.
    fn is<C: Choice + PartialEq>(&self, value: C) -> bool {
        self.rules.get::<C>() == value
    }

    /// Whether the node has this value of an ambiguity or option. The others are not told apart unless it may.
    fn has<C: Choice + PartialEq>(&mut self, value: C) -> bool {
        self.rules.allows(value) && self.state.choose::<C>() == value
    }

    fn settings(&self) -> &'a Settings {
        &self.rules.settings
    }

    fn timed(&self) -> bool {
        self.rules.is_timed()
    }

    /// A timer started now. Without time it never runs out.
    fn after(&self, duration: Duration) -> Deadline {
        if self.timed() { self.state.clock().plus(duration) } else { Deadline::NEVER }
    }

    /// The entry for `dest`, without its precursors.
    fn route(&mut self, dest: Address) -> Option<Route> {
        self.entry(dest).map(|entry| entry.route)
    }

    fn entry(&mut self, dest: Address) -> Option<&mut Entry> {
        self.state.record(dest).entry.as_mut()
    }

    /// The route to `dest` if `dest ∈ vD(rt)`.
    fn valid_route(&mut self, dest: Address) -> Option<Route> {
        self.route(dest).filter(Route::is_valid)
    }
}

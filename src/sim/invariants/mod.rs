//! The invariants of TR 5513, sections 7 and 10.3, each as a function of one transition.
//!
//! Only the node that acted has changed, so most look at that node alone. What the types already
//! ensure is left out: one entry for each destination, a node's knowledge of its own address, and
//! functions that are used only where they are defined (section 7.4).

mod messages;
mod routes;
mod tables;
#[cfg(test)]
mod tests;
mod transition;

use std::ops::ControlFlow;

use super::{Event, Network, NodeId, Observer};
use crate::interpretation::Interpretation;
use crate::interpretation::choices::IncomingUnknown;
use messages::*;
use routes::*;
use tables::*;
use transition::Transition;
pub(super) use transition::routes;

#[derive(Debug)]
pub(crate) struct Invariant {
    pub name: &'static str,
    pub section: &'static str,
    pub statement: &'static str,
    holds: fn(&Transition) -> bool,
}

macro_rules! invariants {
    ($($name:literal $holds:ident $section:literal $statement:literal,)+) => {
        &[$(Invariant { name: $name, section: $section, statement: $statement, holds: $holds }),+]
    };
}

/// Loop freedom and route correctness, which the others lead up to, come first.
const INVARIANTS: &[Invariant] = invariants![
    "loop-free" loop_free "7.6" "No routing graph has a cycle.",
    "route-correct" route_correct "7.7" "Links that have existed form a path of each entry's length through its next hop.",
    "no-message-to-itself" no_message_to_itself "7.1" "A node never receives its own transmission.",
    "own-number-grows" own_number_grows "7.3" "A node's own number is at least 1 and never falls.",
    "destinations-stay" destinations_stay "7.3" "An entry is never removed.",
    "requests-stay" requests_stay "7.3" "A request that was seen is never forgotten.",
    "numbers-grow" numbers_grow "7.3" "The number of an entry never falls.",
    "sender-is-named" sender_is_named "7.3" "A message names the node that sends it.",
    "hops-are-positive" hops_are_positive "7.3" "An entry has at least one hop, but for the self-entry of 6b.",
    "zero-hops-start-here" zero_hops_start_here "7.3" "A request with 0 hops comes from its originator, and such a reply from its destination.",
    "zero-is-unknown" zero_is_unknown "7.3" "The number 0 is flagged unknown.",
    "unknown-is-one-hop" unknown_is_one_hop "7.3" "Only an entry of one hop has a number that is flagged unknown.",
    "one-hop-is-direct" one_hop_is_direct "7.3" "An entry of one hop has its destination as its next hop.",
    "sent-numbers-are-known" sent_numbers_are_known "7.3" "The originator's number in a request, and the number in a reply, are at least 1.",
    "request-matches-table" request_matches_table "7.3" "Whoever forwards a request has as good a route to its originator.",
    "reply-matches-table" reply_matches_table "7.3" "Whoever sends a reply about another node has exactly that route.",
    "error-matches-table" error_matches_table "7.3" "Whoever sends an error has invalid entries with its numbers.",
    "error-lists-once" error_lists_once "7.4" "An error lists no destination twice.",
    "quality-grows" quality_grows "7.5" "The quality of an entry never falls.",
    "next-hop-knows-as-much" next_hop_knows_as_much "7.5" "The next hop has an entry too, whose net number is no lower.",
    "quality-rises-along-route" quality_rises_along_route "7.5" "The quality of valid entries rises strictly from hop to hop.",
    "message-has-path" message_has_path "7.7" "Links that have existed form a path of the length that a request or reply states.",
    "no-packets-for-itself" no_packets_for_itself "7.8" "A node stores no packets for itself.",
    "request-is-unique" request_is_unique "7.8" "With its originator, either the id or the number tells a request from all others.",
    "request-id-is-below-number" request_id_is_below_number "7.8" "A request's id is below its originator's number.",
    "request-is-remembered" request_is_remembered "7.8" "Whoever sends a request will know it again.",
    "request-number-is-bounded" request_number_is_bounded "7.8" "The originator's number in a request is not above its own.",
    "known-numbers-are-bounded" known_numbers_are_bounded "7.8" "The number of a reply, or a known one of a valid entry, is not above the destination's own.",
    "next-hop-has-entry" next_hop_has_entry "7.8" "A node has an entry for each of its next hops.",
];

/// What the report proves of 2e, in place of `numbers-grow`.
const INVARIANTS_OF_2E: &[Invariant] = invariants![
    "net-numbers-grow" net_numbers_grow "10.3" "Under 2e, the net number of an entry never falls.",
    "invalidation-keeps-numbers" invalidation_keeps_numbers "10.3" "Under 2e, invalidating an entry never lowers its number.",
    "invalid-is-not-one" invalid_is_not_one "10.3" "Under 2e, no invalid entry has the number 1.",
    "upgraded-numbers-grow" upgraded_numbers_grow "10.3" "Under 2e, a number never falls if it counts one more while its entry is valid and has one hop.",
    "net-numbers-are-bounded" net_numbers_are_bounded "10.3" "Under 2e, the net number of an entry is not above the destination's own.",
    "error-number-is-bounded" error_number_is_bounded "10.3" "Under 2e, a number in an error is at most one above the destination's own.",
];

pub(crate) const LOOP_FREE: &Invariant = &INVARIANTS[0];
pub(crate) const ROUTE_CORRECT: &Invariant = &INVARIANTS[1];

impl Invariant {
    pub fn all() -> impl Iterator<Item = &'static Self> {
        INVARIANTS.iter().chain(INVARIANTS_OF_2E)
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|invariant| invariant.name == name)
    }

    /// Those that should hold under these rules: all but what time, or a resolution that the report
    /// accepts, gives up by design.
    pub fn expected_of(rules: &Interpretation) -> Vec<&'static Self> {
        if rules.is_timed() {
            return vec![LOOP_FREE, ROUTE_CORRECT];
        }
        let (given_up, gained) = match rules.get() {
            IncomingUnknown::KeepsNumberAndFlag => ("known-numbers-are-bounded", &[][..]),
            IncomingUnknown::UndoesIncrement => ("numbers-grow", INVARIANTS_OF_2E),
            _ => ("", &[][..]),
        };
        INVARIANTS.iter().filter(|invariant| invariant.name != given_up).chain(gained).collect()
    }

    pub fn holds(&self, rules: &Interpretation, event: &Event, network: &Network) -> bool {
        (self.holds)(&Transition { rules, event, network })
    }
}

/// Ends a run at the first transition that breaks one of the invariants.
pub(crate) struct Guard<'a> {
    rules: &'a Interpretation,
    invariants: &'a [&'static Invariant],
    /// The invariant, and the node whose action broke it.
    pub broken: Option<(&'static Invariant, NodeId)>,
}

impl<'a> Guard<'a> {
    pub fn new(rules: &'a Interpretation, invariants: &'a [&'static Invariant]) -> Self {
        Self { rules, invariants, broken: None }
    }
}

impl Observer for Guard<'_> {
    fn event(&mut self, event: &Event, network: &Network) -> ControlFlow<()> {
        let broken = self.invariants.iter().find(|each| !each.holds(self.rules, event, network));
        self.broken = broken.map(|&invariant| (invariant, event.node));
        if broken.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

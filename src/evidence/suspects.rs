//! Tells "only this node does it" from "all nodes do it".

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::requirements::{Basis, JUDGES};
use super::tally::{Record, Tally};
use crate::address::Address;
use crate::rules::Kind;

/// A fault of the implementation may need the right history, which chance may bring to one node only.
/// That node is a suspect if chance would do so in fewer runs than this, or if it has never kept the requirement.
const BY_CHANCE: f64 = 0.01;
/// Either takes so many separate breaches.
const EPISODES: u32 = 3;

/// A node that breaks requirements which most of its peers held on the same kind of occasion.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Suspect {
    pub node: Address,
    pub requirements: BTreeSet<&'static str>,
}

/// The chance that all of a node's breaches fall to it, if the occasions of all nodes are alike.
fn chance_of_all_at_one(breaches: u64, held: u64, peers_held: u64) -> f64 {
    let (mine, all) = (held + breaches, held + breaches + peers_held);
    (0..breaches.min(64)).map(|drawn| (mine - drawn) as f64 / (all - drawn) as f64).product()
}

fn stands_out(own: Record, needs_history: bool, peers_held: u64) -> bool {
    let is_rare = |breaches| chance_of_all_at_one(breaches, own.held, peers_held) < BY_CHANCE;
    if !needs_history {
        // The same code makes the same of the same frame, so one peer that holds is enough.
        return own.violated > own.held || is_rare(own.violated);
    }
    own.episodes >= EPISODES
        && own.violated * 2 >= own.held
        && (own.held == 0 || is_rare(own.episodes.into()))
}

pub(super) fn find(tally: &Tally) -> Vec<Suspect> {
    // What a table does shows on many kinds of occasion alike, but each kind of message is built by code of its own.
    let mut groups = BTreeMap::<_, BTreeMap<Address, Record>>::new();
    let mut breakers = BTreeMap::<_, BTreeSet<Address>>::new();
    for (&(node, (index, on)), record) in &tally.records {
        let (requirement, judge) = JUDGES[usize::from(index)];
        let kind = (judge.basis != Basis::Entry).then_some(on as u8);
        let sum = groups.entry((index, kind)).or_default().entry(node).or_default();
        sum.held += record.held;
        sum.violated += record.violated;
        sum.episodes += record.episodes;
        if record.violated + record.doubted > 0 {
            breakers.entry(requirement.id).or_default().insert(node);
        }
    }
    let mut suspects = BTreeMap::<_, BTreeSet<_>>::new();
    for ((index, _), records) in groups {
        let (requirement, judge) = JUDGES[usize::from(index)];
        let Some(breakers) = breakers.get(requirement.id) else { continue };
        let keepers = records.iter().filter(|it| !breakers.contains(it.0));
        let is_advice = requirement.all_rules().all(|rule| rule.kind() == Kind::Notice);
        if keepers.clone().count() < breakers.len() || !requirement.is_of_rfc() || is_advice {
            continue;
        }
        let peers_held = keepers.map(|it| it.1.held).sum();
        for (&node, &record) in records.iter().filter(|it| it.1.violated > 0) {
            if stands_out(record, judge.needs_history, peers_held) {
                suspects.entry(node).or_default().insert(requirement.id);
            }
        }
    }
    suspects.into_iter().map(|(node, requirements)| Suspect { node, requirements }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(held: u64, episodes: u32) -> Record {
        Record { held, violated: episodes.into(), episodes, ..Record::default() }
    }

    #[test]
    fn one_breach_at_a_busy_node_is_no_surprise_but_many_are() {
        assert_eq!(chance_of_all_at_one(1, 9, 10), 0.5);
        assert!(!stands_out(record(9, 1), true, 10));
        assert!(stands_out(record(0, 8), true, 20));
    }

    #[test]
    fn one_wrong_field_stands_out_but_one_wrong_entry_may_be_chance() {
        assert!(stands_out(record(0, 1), false, 3));
        assert!(!stands_out(record(0, 1), true, 3));
    }
}

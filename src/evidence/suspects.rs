//! Tells "only this node does it" from "all nodes do it".

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::requirements::{Basis, JUDGES};
use super::tally::{Record, Tally};
use crate::address::Address;
use crate::rules::Kind;

/// Where the table has a say, a fault of the implementation needs the right history, which chance may bring to one node only.
/// That node is a suspect if chance would do so in fewer runs than this. Dozens of requirements are tested in each run.
const BY_CHANCE: f64 = 0.001;

/// A node that breaks requirements which most of its peers held on the same kind of occasion.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Suspect {
    pub node: Address,
    pub requirements: BTreeSet<&'static str>,
}

/// The chance that all of a node's breaches fall to it, if the occasions of all nodes are alike.
fn chance_of_all_at_one(own: Record, peers_held: u64) -> f64 {
    let (mine, all) =
        ((own.held + own.violated) as f64, (own.held + own.violated + peers_held) as f64);
    (0..own.violated.min(64)).map(|drawn| (mine - drawn as f64) / (all - drawn as f64)).product()
}

pub(super) fn find(tally: &Tally) -> Vec<Suspect> {
    let mut by_occasion = BTreeMap::<_, Vec<_>>::new();
    for (&(node, (index, on)), &record) in &tally.records {
        by_occasion.entry((index, on as u8)).or_default().push((node, record));
    }
    let mut suspects = BTreeMap::<_, BTreeSet<_>>::new();
    for ((index, _), records) in by_occasion {
        let (requirement, judge) = JUDGES[usize::from(index)];
        let (breakers, keepers): (Vec<_>, Vec<_>) =
            records.into_iter().partition(|it| it.1.violated > 0);
        let is_advice = requirement.all_rules().all(|rule| rule.kind() == Kind::Notice);
        if keepers.len() < breakers.len() || !requirement.is_of_rfc() || is_advice {
            continue;
        }
        let peers_held = keepers.iter().map(|it| it.1.held).sum();
        for (node, record) in breakers {
            // The same code makes the same of the same frame, so there one peer that holds is enough.
            if judge.basis != Basis::Entry && record.violated > record.held
                || chance_of_all_at_one(record, peers_held) < BY_CHANCE
            {
                suspects.entry(node).or_default().insert(requirement.id);
            }
        }
    }
    suspects.into_iter().map(|(node, requirements)| Suspect { node, requirements }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_breach_at_a_busy_node_is_no_surprise_but_many_are() {
        assert_eq!(chance_of_all_at_one(Record { held: 9, violated: 1 }, 10), 0.5);
        assert!(chance_of_all_at_one(Record { held: 0, violated: 8 }, 20) < BY_CHANCE);
    }
}

//! Where every node routed a destination at the moment of a loop.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::replay::RouteChange;
use crate::rules::Finding;
use crate::time::Time;

/// A loop is established a little after it forms, so each entry's last few next hops are kept.
const HOPS_REMEMBERED: usize = 8;
/// Past these limits, a loop is drawn with its members alone.
const MOST_ENTRIES: usize = 250_000;
const MOST_GRAPHS: usize = 2_000;

/// A node and its next hop.
pub(super) type Edge = (Address, Address);

/// When an entry's next hop changed, and to what. `None` is no route that is surely valid.
type NextHops = VecDeque<(Time, Option<Address>)>;

#[derive(Default)]
pub(crate) struct Graphs {
    /// By destination, then by node.
    entries: FxHashMap<Address, FxHashMap<Address, NextHops>>,
    entry_count: usize,
    findings_seen: usize,
    snapshots: FxHashMap<(Address, Time), Vec<Edge>>,
}

impl Graphs {
    /// Takes the replay's latest changes, and all its findings in the order in which they came.
    pub fn follow(&mut self, changes: Vec<RouteChange>, findings: &[Finding]) {
        changes.iter().for_each(|change| self.record(change));
        findings.iter().skip(self.findings_seen).for_each(|finding| self.snapshot(finding));
        self.findings_seen = findings.len();
    }

    /// Takes the last changes, and the findings of the finished replay in any order.
    pub fn finish(&mut self, changes: Vec<RouteChange>, findings: &[Finding]) {
        self.findings_seen = 0;
        self.follow(changes, findings);
    }

    /// The routes of the nodes outside the loop of this finding.
    pub(super) fn around(&self, finding: &Finding) -> impl Iterator<Item = Edge> {
        let edges = finding.dest.and_then(|dest| self.snapshots.get(&(dest, finding.time)));
        let edges = edges.filter(|_| !finding.cycle.is_empty()).into_iter().flatten();
        edges.copied().filter(|(node, _)| !finding.cycle.contains(node))
    }

    fn record(&mut self, change: &RouteChange) {
        let mut hops = change.candidates.iter().map(|c| c.filter(|r| r.valid).map(|r| r.next_hop));
        let likeliest = hops.next().flatten();
        let hop = likeliest.filter(|_| !change.open && hops.all(|other| other == likeliest));
        match self.entries.get_mut(&change.dest).and_then(|nodes| nodes.get_mut(&change.node)) {
            Some(known) if known.back().is_some_and(|last| last.1 == hop) => {}
            Some(known) => {
                if known.len() == HOPS_REMEMBERED {
                    known.pop_front();
                }
                known.push_back((change.time, hop));
            }
            None if hop.is_some() && self.entry_count < MOST_ENTRIES => {
                self.entry_count += 1;
                let nodes = self.entries.entry(change.dest).or_default();
                nodes.insert(change.node, [(change.time, hop)].into());
            }
            None => {}
        }
    }

    fn snapshot(&mut self, finding: &Finding) {
        let Some(dest) = finding.dest else { return };
        if finding.cycle.is_empty() || self.snapshots.len() >= MOST_GRAPHS {
            return;
        }
        self.snapshots.entry((dest, finding.time)).or_insert_with(|| {
            let edge = |(&node, hops): (&Address, &NextHops)| {
                Some((node, hops.iter().rfind(|(since, _)| *since <= finding.time)?.1?))
            };
            let nodes = self.entries.get(&dest).into_iter().flatten();
            let mut edges: Vec<_> = nodes.filter_map(edge).filter(|edge| edge.0 != dest).collect();
            edges.sort_unstable();
            edges
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::{at, node, routing_loop};
    use crate::rules::RouteState;

    #[test]
    fn the_graph_holds_the_sure_routes_at_the_time_of_the_loop() {
        let looped = routing_loop();
        let change = |millis, holder, hops: &[u32]| RouteChange {
            time: at(millis),
            frame: None,
            node: node(holder),
            dest: node(5),
            candidates: (hops.iter())
                .map(|&hop| Some(RouteState { next_hop: node(hop), ..looped.after.unwrap() }))
                .collect(),
            open: false,
            is_presumed: false,
            why: "RREP",
        };
        let changes = vec![
            change(1, 4, &[5]),
            change(1, 3, &[2, 4]),
            change(1, 1, &[2]),
            change(9_999, 4, &[3]),
        ];
        let mut graphs = Graphs::default();
        graphs.follow(changes, std::slice::from_ref(&looped));
        assert_eq!(graphs.around(&looped).collect::<Vec<_>>(), [(node(4), node(5))]);
    }
}

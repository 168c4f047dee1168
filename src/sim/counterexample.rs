//! From a run that breaks an invariant to a short scenario that does.

use std::ops::ControlFlow::Continue;

use super::invariants::routes;
use super::{
    Event, Expectation, Guard, Invariant, LOOP_FREE, Names, Network, NodeId, NodeSet, Scenario,
    Script, Step,
};
use crate::interpretation::Interpretation;

pub(crate) struct Counterexample {
    pub invariant: &'static Invariant,
    /// It asserts the loop, or else the table of the node that broke the invariant.
    pub scenario: Scenario,
}

impl Counterexample {
    /// `None` if the script does not break the invariant.
    pub fn from(
        script: Script,
        invariant: &'static Invariant,
        rules: &Interpretation,
    ) -> Option<Self> {
        let invariants = [invariant];
        let culprit = |script: &Script| {
            let mut guard = Guard::new(rules, &invariants);
            let network = script.run(rules, &mut guard);
            guard.broken.map(|(_, node)| (node, network))
        };
        let mut script = script.shortened(|shorter| culprit(shorter).is_some());
        let (node, network) = culprit(&script)?;
        let names = Names::numbered(script.links.node_count());
        let looping = network.ids().find(|&dest| network.is_on_loop(node, dest));

        let mut facts = Vec::new();
        if let Some(dest) = looping.filter(|_| invariant.name == LOOP_FREE.name) {
            let mut shown = script.clone();
            shown.steps.extend([Step::Send(node, dest), Step::Flush(NodeSet::ALL)]);
            // Messages that still wait may undo the loop before the packet has gone round.
            if end_of(&shown, rules).is_on_loop(node, dest) {
                script = shown;
            }
            if end_of(&script, rules).is_on_loop(node, dest) {
                facts.push(format!("{} is on a loop to {}", &names[node], &names[dest]));
            }
        } else {
            let has = |(dest, route)| format!("{} has {}", &names[node], names.entry(dest, route));
            facts.extend(routes(end_of(&script, rules).node(node)).map(has));
        }

        let Invariant { name, section, statement, .. } = invariant;
        let description =
            format!("{} breaks {name} (TR 5513, section {section}): {statement}", &names[node]);
        let mut scenario = Scenario::of(script, rules, "counterexample", description);
        scenario.outcomes[0].expectations =
            facts.iter().filter_map(|fact| Expectation::parse(fact, &names).ok()).collect();
        Some(Self { invariant, scenario })
    }
}

fn end_of(script: &Script, rules: &Interpretation) -> Network {
    script.run(rules, &mut |_: &Event, _: &Network| Continue(()))
}

impl Script {
    /// A script that still `shows` something, and from which no step or link can be taken.
    pub(super) fn shortened(mut self, shows: impl Fn(&Self) -> bool) -> Self {
        let size = |script: &Self| script.steps.len() + script.links.up().count();
        loop {
            let before = size(&self);
            let halves = std::iter::successors(Some(self.steps.len() / 2), |span| Some(span / 2));
            for span in halves.take_while(|&span| span > 3).chain([3, 2, 1]) {
                self.drop_steps(span, &shows);
            }
            for (a, b) in self.links.up().collect::<Vec<_>>() {
                self.links.set(a, b, false);
                let is_needed = !shows(&self);
                self.links.set(a, b, is_needed);
            }
            self.drop_nodes(&shows);
            if size(&self) == before {
                return self;
            }
        }
    }

    /// From the end, where what follows the failure goes first.
    fn drop_steps(&mut self, span: usize, shows: impl Fn(&Self) -> bool) {
        let mut end = self.steps.len();
        while end >= span {
            let mut shorter = self.clone();
            shorter.steps.drain(end - span..end);
            if shows(&shorter) {
                *self = shorter;
                end -= span;
            } else {
                end -= if span > 3 { span } else { 1 };
            }
        }
    }

    /// Silences one node at a time. Its steps hold each other in place, so they must go together.
    fn drop_nodes(&mut self, shows: impl Fn(&Self) -> bool) {
        for node in NodeId::first(self.links.node_count()) {
            let mut shorter = self.clone();
            shorter.steps.retain(|&step| match step {
                Step::Send(actor, _) | Step::Resume(actor, _) | Step::Handle(actor) => {
                    actor != node
                }
                _ => true,
            });
            if shorter.steps.len() < self.steps.len() && shows(&shorter) {
                *self = shorter;
            }
        }
    }
}

//! From a run that breaks an invariant to a short scenario that does.

use super::invariants::routes;
use super::{Expectation, Guard, Invariant, LOOP_FREE, Names, NodeSet, Scenario, Script, Step};
use crate::interpretation::Interpretation;

pub(crate) struct Counterexample {
    /// The name of the invariant or property.
    pub broken: &'static str,
    /// It asserts what shows that: a loop, a node's table, or what never comes about.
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
        // A later message may undo a loop, and one that lasts makes the better example.
        let ends_in_loop = |script: &Script| {
            let network = script.run(rules, &mut ());
            network.ids().any(|node| network.ids().any(|dest| network.is_on_loop(node, dest)))
        };
        let must_last = invariant.name == LOOP_FREE.name && ends_in_loop(&script);
        let shows =
            |script: &Script| culprit(script).is_some() && (!must_last || ends_in_loop(script));
        let mut script = script.shortened(rules, shows);
        let (node, network) = culprit(&script)?;
        let names = Names::numbered(script.links.node_count());
        let looping = network.ids().find(|&dest| network.is_on_loop(node, dest));

        let mut facts = Vec::new();
        if let Some(dest) = looping.filter(|_| invariant.name == LOOP_FREE.name) {
            let mut shown = script.clone();
            shown.steps.extend([Step::Send(node, dest), Step::Flush(NodeSet::ALL)]);
            // Messages that still wait may undo the loop before the packet has gone round.
            if shown.run(rules, &mut ()).is_on_loop(node, dest) {
                script = shown;
            }
            if script.run(rules, &mut ()).is_on_loop(node, dest) {
                facts.push(format!("{} is on a loop to {}", &names[node], &names[dest]));
            }
        } else {
            let has = |(dest, route)| format!("{} has {}", &names[node], names.entry(dest, route));
            facts.extend(routes(script.run(rules, &mut ()).node(node)).map(has));
        }

        let Invariant { name, section, statement, .. } = invariant;
        let description =
            format!("{} breaks {name} (TR 5513, section {section}): {statement}", &names[node]);
        let mut scenario = Scenario::of(script, rules, "counterexample", description);
        scenario.outcomes[0].expectations =
            facts.iter().filter_map(|fact| Expectation::parse(fact, &names).ok()).collect();
        Some(Self { broken: name, scenario })
    }
}

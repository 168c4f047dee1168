//! The temporal properties of TR 5513, section 9, judged on runs that come to rest.
//!
//! Under the fairness of section 9.1 a run ends only when no node has a message to handle, a packet to send or a request to
//! make. What is still owed then never comes.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};

use super::{
    Action, Counterexample, Event, Expectation, Names, Network, NodeId, Observer, Scenario, Script,
    Step,
};
use crate::interpretation::Interpretation;
use crate::model::Content;
use crate::wire::Message;

/// A client that keeps sending is taken to fail once this many packets, each with the network at rest, have.
const TRIES: usize = 8;

#[derive(Debug)]
pub(crate) struct Property {
    pub name: &'static str,
    pub section: &'static str,
    pub statement: &'static str,
    goal: Goal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Goal {
    Route,
    Reply,
    Packet,
    /// `with_timeout` is the precondition of PD3: a request that gets no reply is made again.
    SomePacket {
        with_timeout: bool,
    },
}

macro_rules! properties {
    ($($name:literal $section:literal $goal:expr, $statement:literal;)+) => {
        &[$(Property { name: $name, section: $section, goal: $goal, statement: $statement }),+]
    };
}

pub(crate) const PROPERTIES: &[Property] = properties![
    "route-discovery" "9.2" Goal::Route, "A node that asks for a node to which it is connected gets a route, unless a link breaks.";
    "reply-issued" "9.2" Goal::Reply, "Some node replies to such a request, unless a link breaks.";
    "packet-delivery-1" "9.3" Goal::Packet, "A packet for a node to which its source is connected arrives, unless a link breaks.";
    "packet-delivery-2" "9.3" Goal::SomePacket { with_timeout: false }, "If the client sends it again and again, it arrives.";
    "packet-delivery" "9.3" Goal::SomePacket { with_timeout: true }, "If also a request that gets no reply is made again, it arrives.";
];

/// A source, a destination, and the packet if it is about one.
type Debt = (NodeId, NodeId, u32);

/// What a run has promised since the last link broke, and has not done yet.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Owed(BTreeSet<Debt>);

/// Keeps `owed` up to date.
pub(super) struct Creditor<'a> {
    pub property: &'a Property,
    pub owed: &'a mut Owed,
}

impl Observer for Creditor<'_> {
    fn step(&mut self, step: Step, network: &Network) {
        if matches!(step, Step::Disconnect(a, b) if network.links.has(a, b)) {
            self.owed.0.clear();
        }
    }

    fn event(&mut self, event: &Event, network: &Network) -> ControlFlow<()> {
        let (owed, goal) = (&mut self.owed.0, self.property.goal);
        match (goal, &event.action) {
            (Goal::Route | Goal::Reply, &Action::Discover(dest))
                if network.links.connects(event.node, dest) =>
            {
                _ = owed.insert((event.node, dest, 0))
            }
            (Goal::Packet, &Action::NewPacket(dest))
                if network.links.connects(event.node, dest) =>
            {
                _ = owed.insert((event.node, dest, network.packets))
            }
            _ => {}
        }
        owed.retain(|&(source, dest, packet)| match goal {
            Goal::Route => network.next_hop(source, dest).is_none(),
            Goal::Reply => !event.frames.iter().any(|frame| {
                matches!(frame.message.content, Content::Control(Message::Rrep(rrep)) if (rrep.origin, rrep.dest) == (source.address(), dest.address()))
            }),
            Goal::Packet | Goal::SomePacket { .. } => event.delivered.is_none_or(|it| it.id != packet),
        });
        Continue(())
    }
}

impl Property {
    pub fn named(name: &str) -> Option<&'static Self> {
        PROPERTIES.iter().find(|it| it.name == name)
    }

    /// What never comes about, if the network is at rest and stays as it is. An error is a specification's.
    pub(super) fn unmet(
        &self,
        network: &Network,
        owed: &Owed,
        rules: &Interpretation,
    ) -> Result<Option<Debt>, String> {
        if !network.is_at_rest() {
            return Ok(None);
        }
        let Goal::SomePacket { .. } = self.goal else { return Ok(owed.0.first().copied()) };
        let pairs = network.links.pairs().filter(|&(a, b)| network.links.connects(a, b));
        for (source, dest) in pairs.flat_map(|(a, b)| [(a, b), (b, a)]) {
            let (mut network, mut has_arrived) = (network.clone(), false);
            let mut watch = |event: &Event, _: &Network| {
                has_arrived = event.node == dest
                    && event.delivered.is_some_and(|it| it.source == source.address());
                if has_arrived { Break(()) } else { Continue(()) }
            };
            let _ = self
                .tries(source, dest)
                .try_for_each(|step| network.perform(step, rules, &mut watch));
            network.error().map_or(Ok(()), Err)?;
            if !has_arrived {
                return Ok(Some((source, dest, network.packets)));
            }
        }
        Ok(None)
    }

    /// The steps in which a client keeps sending.
    fn tries(&self, source: NodeId, dest: NodeId) -> impl Iterator<Item = Step> + use<> {
        let steps = [Step::Retry(source, dest), Step::Send(source, dest), Step::Settle];
        let steps = match self.goal {
            Goal::SomePacket { with_timeout } => steps[usize::from(!with_timeout)..].to_vec(),
            _ => Vec::new(),
        };
        std::iter::repeat_n(steps, TRIES).flatten()
    }

    /// What never comes about once the script has run and the network has settled.
    fn unmet_after(&self, script: &Script, rules: &Interpretation) -> Result<Option<Debt>, String> {
        let (mut network, mut owed) = (script.start(rules), Owed::default());
        let mut creditor = Creditor { property: self, owed: &mut owed };
        let _ = script
            .steps
            .iter()
            .chain([&Step::Settle])
            .try_for_each(|&step| network.perform(step, rules, &mut creditor));
        network.error().map_or_else(|| self.unmet(&network, &owed, rules), Err)
    }

    /// A short scenario that asserts the failure, if the script has one at its end or before a link breaks.
    pub(super) fn counterexample(
        &self,
        script: &Script,
        rules: &Interpretation,
    ) -> Result<Option<Counterexample>, String> {
        let is_end = |&end: &usize| {
            script.steps.get(end).is_none_or(|step| matches!(step, Step::Disconnect(..)))
        };
        for end in (1..=script.steps.len()).filter(is_end) {
            let so_far = Script { steps: script.steps[..end].to_vec(), ..script.clone() };
            if self.unmet_after(&so_far, rules)?.is_some() {
                let short = so_far
                    .shortened(rules, |it| matches!(self.unmet_after(it, rules), Ok(Some(_))));
                return Ok(self
                    .unmet_after(&short, rules)?
                    .map(|debt| self.showing(short, debt, rules)));
            }
        }
        Ok(None)
    }

    fn showing(
        &self,
        mut script: Script,
        (source, dest, packet): Debt,
        rules: &Interpretation,
    ) -> Counterexample {
        script.steps.extend([Step::Settle].into_iter().chain(self.tries(source, dest)));
        let names = Names::numbered(script.links.node_count());
        let (source, dest) = (&names[source], &names[dest]);
        let fact = match self.goal {
            Goal::Route | Goal::Reply => format!("not {source} has ({dest}, *, *, val, *, *)"),
            Goal::Packet | Goal::SomePacket { .. } => {
                format!("not * sent pkt({packet}, {dest}, {source}) to {dest}")
            }
        };
        let Self { name, section, statement, .. } = self;
        let description = format!(
            "{name} (TR 5513, section {section}) fails from {source} to {dest}: {statement}"
        );
        let mut scenario = Scenario::of(script, rules, "counterexample", description);
        scenario.outcomes[0].expectations.extend(Expectation::parse(&fact, &names));
        Counterexample { broken: name, scenario }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::tests::{failed_expectations, rules, scenario};
    use crate::sim::{Bounds, Search, Subject};

    /// The transcript of the counterexample that a search of three nodes finds.
    fn found(property: &str, spec: &str, (packets, link_changes): (u8, u8)) -> Option<String> {
        let search = Search {
            rules: rules(spec),
            model: None,
            subject: Subject::Property(Property::named(property).unwrap()),
        };
        let explored = search.exhaustive(
            Bounds { nodes: 3, packets, link_changes, timeouts: 0 },
            usize::MAX,
            drop,
        );
        let scenario = explored.unwrap().counterexample?.scenario;
        assert_eq!(
            (scenario.outcomes[0].expectations.len(), failed_expectations(&scenario)),
            (1, Vec::new())
        );
        Some(scenario.play(&scenario.outcomes[0]).unwrap().transcript)
    }

    #[test]
    fn the_search_finds_the_dropped_reply_of_section_9_2_and_forwarding_it_cures_that() {
        assert!(found("route-discovery", "untimed", (2, 0)).is_some());
        assert_eq!(found("route-discovery", "untimed", (1, 0)), None);
        assert_eq!(found("route-discovery", "forward-rrep,untimed", (2, 0)), None);
        assert_eq!(found("reply-issued", "untimed", (2, 1)), None);
    }

    #[test]
    fn the_search_finds_that_repeated_requests_do_not_help() {
        let transcript = found("packet-delivery", "untimed", (2, 0)).unwrap();
        assert!(transcript.matches("needs a route").count() > TRIES, "{transcript}");
        for cure in ["forward-rrep,untimed", "2e,untimed", "untimed,10-above-asked"] {
            assert_eq!(found("packet-delivery", cure, (2, 0)), None, "{cure}");
        }
    }

    #[test]
    fn the_search_finds_the_failures_of_section_9_3_that_need_a_broken_link() {
        assert!(found("packet-delivery-1", "forward-rrep,untimed", (2, 2)).is_some());
        assert!(
            found("packet-delivery-2", "forward-rrep,broadcast-rerr,untimed", (1, 1)).is_some()
        );
        let transcript = found("packet-delivery", "forward-rrep,untimed", (1, 2)).unwrap();
        assert!(
            transcript.contains("cannot reach") && !transcript.contains("rerr"),
            "{transcript}"
        );
        assert_eq!(found("packet-delivery", "forward-rrep,broadcast-rerr,untimed", (1, 2)), None);
    }

    #[test]
    fn each_example_of_the_report_fails_the_property_that_it_is_given_for() {
        for (name, property) in [
            ("discovery-fails", "route-discovery"),
            ("discovery-fails-again", "packet-delivery"),
            ("delivery-needs-a-second-try", "packet-delivery-1"),
            ("delivery-waits-for-ever", "packet-delivery-2"),
            ("delivery-fails", "packet-delivery"),
        ] {
            assert!(
                Property::named(property)
                    .unwrap()
                    .unmet_after(&scenario(name).script, &rules("untimed"))
                    .unwrap()
                    .is_some(),
                "{name}"
            );
        }
    }
}

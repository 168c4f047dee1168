use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::address::Address;
use crate::interpretation::choices::ReplyForwarding;
use crate::interpretation::{IMPROVEMENTS, Reading};
use crate::model::{Content, Status};
use crate::model::{Node, Route};
use crate::sim::tests::{random_run, rules, scenario};
use crate::sim::{Action, Frame, Scenario, Script};
use crate::wire::{Message, Rerr, Rrep, Rreq, Sqn, Unreachable};

fn broken_by(
    script: &Script,
    rules: &Interpretation,
    among: &[&'static Invariant],
) -> Option<&'static str> {
    let mut guard = Guard::new(rules, among);
    script.run(rules, &mut guard);
    guard.broken.map(|(invariant, _)| invariant.name)
}

fn broken_at_random(seed: u64, rules: &Interpretation) -> Option<&'static str> {
    let mut invariants = Invariant::expected_of(rules);
    if rules.get::<ReplyForwarding>() == ReplyForwarding::FromTable {
        // See `forwarding_a_flagged_number_can_overtake_its_owner`.
        invariants.retain(|invariant| invariant.name != "known-numbers-are-bounded");
    }
    let mut guard = Guard::new(rules, &invariants);
    random_run(seed, 250).run(rules, &mut guard);
    guard.broken.map(|(invariant, _)| invariant.name)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_invariant_holds_on_the_default_reading(seed: u64) {
        let default = rules("untimed");
        prop_assert_eq!(Invariant::expected_of(&default).len(), INVARIANTS.len());
        prop_assert_eq!(broken_at_random(seed, &default), None);
    }

    #[test]
    fn resolution_2e_has_invariants_of_its_own(seed: u64) {
        let rules = rules("2e,untimed");
        prop_assert_eq!(Invariant::expected_of(&rules).len(), Invariant::all().count() - 1);
        prop_assert_eq!(broken_at_random(seed, &rules), None);
    }

    #[test]
    fn the_improvements_keep_the_invariants(
        seed: u64,
        improvements in prop::sample::subsequence(&IMPROVEMENTS[..], 1..=IMPROVEMENTS.len()),
    ) {
        let improved = rules(&format!("{},untimed", improvements.join(",")));
        prop_assert_eq!(broken_at_random(seed, &improved), None);
    }
}

/// The scenarios lead into the corners that a short random run seldom finds.
#[test]
fn the_178_acceptable_readings_are_loop_free_and_route_correct() {
    let scenarios: Vec<_> = Scenario::built_in().collect();
    let untimed = rules("untimed");
    for (seed, reading) in (0..).zip(Reading::all().filter(|reading| reading.is_acceptable())) {
        let rules = untimed.with_reading(reading);
        assert_eq!(broken_at_random(seed, &rules), None, "seed {seed} under {reading}");
        for Scenario { name, script, .. } in &scenarios {
            let broken = broken_by(script, &rules, &[LOOP_FREE, ROUTE_CORRECT]);
            assert_eq!(broken, None, "{name} under {reading}");
        }
    }
}

#[test]
fn every_invariant_holds_on_the_default_reading_in_every_scenario() {
    let default = rules("untimed");
    for Scenario { name, script, .. } in Scenario::built_in() {
        assert_eq!(broken_by(&script, &default, &Invariant::expected_of(&default)), None, "{name}");
    }
}

#[test]
fn what_a_resolution_gives_up_does_break_under_it() {
    for (name, spec, given_up) in [
        ("long-route-2d", "2d,untimed", "known-numbers-are-bounded"),
        ("neighbour-missed-2a", "2e,untimed", "numbers-grow"),
    ] {
        let all: Vec<_> = INVARIANTS.iter().collect();
        assert_eq!(broken_by(&scenario(name).script, &rules(spec), &all), Some(given_up));
    }
}

/// Section 10.2 says that its improvement keeps this invariant, which bounds known numbers only.
#[test]
fn forwarding_a_flagged_number_can_overtake_its_owner() {
    let text = "version: 1\ninterpretation: forward-rrep,untimed\nnodes: [s, a, d, x]\nlinks: [a-d]\n\
                steps: [send a d, flush, connect x-d, send x s, flush, connect s-a, send s d, \
                handle a d, disconnect a-d, resume a d, flush]";
    let Scenario { script, outcomes, .. } = Scenario::parse("", text, None).unwrap();
    let all: Vec<_> = INVARIANTS.iter().collect();
    assert_eq!(broken_by(&script, &outcomes[0].rules, &all), Some("known-numbers-are-bounded"));
    assert_eq!(broken_by(&script, &rules("untimed"), &all), None);
}

/// A transition of `b` in the network d-a-b-c after `a` has found `c`, for a test to spoil.
struct Spoilt {
    event: Event,
    network: Network,
}

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const D: usize = 3;

fn address(node: usize) -> Address {
    NodeId::at(node).address()
}

impl Spoilt {
    fn sound(rules: &Interpretation) -> Self {
        let script = scenario("simple-discovery").script;
        let network = script.run(rules, &mut ());
        let node = NodeId::at(B);
        let before = Arc::new(network.node(node).clone());
        let (time, action) = (network.now, Action::Timers);
        Self {
            event: Event { time, node, action, before, frames: Vec::new(), delivered: None },
            network,
        }
    }

    fn node(&mut self) -> &mut Node {
        self.network.node_mut(NodeId::at(B))
    }

    fn route(&mut self, dest: usize) -> &mut Route {
        &mut self.node().table.get_mut(&address(dest)).unwrap().entry.as_mut().unwrap().route
    }

    fn send(&mut self, message: Message) -> &mut Frame {
        let (from, cast) = (address(B), crate::model::Cast::Broadcast);
        let message =
            crate::model::Transmission { from, cast, ttl: 1, content: Content::Control(message) };
        self.event.frames.push(Frame { message, addressee: None, receivers: Default::default() });
        self.event.frames.last_mut().unwrap()
    }

    /// The request that `b` did forward, changed.
    fn request(&mut self, change: fn(&mut Rreq)) -> &mut Frame {
        let (id, dest, origin) = (crate::wire::RreqId(1), address(C), address(A));
        let (flags, dest_sqn, origin_sqn) = Default::default();
        let mut rreq = Rreq { flags, hops: 1, id, dest, dest_sqn, origin, origin_sqn };
        rreq.origin_sqn = Sqn(2);
        change(&mut rreq);
        self.send(Message::Rreq(rreq))
    }

    /// The reply that `b` did forward, changed.
    fn reply(&mut self, change: fn(&mut Rrep)) {
        let mut rrep = Rrep {
            repair: false,
            ack_required: false,
            prefix_size: 0,
            hops: 1,
            dest: address(C),
            dest_sqn: Sqn(1),
            origin: address(A),
            lifetime_ms: 0,
        };
        change(&mut rrep);
        self.send(Message::Rrep(rrep));
    }

    fn error(&mut self, times: u8) {
        let lost = Unreachable { dest: address(C), sqn: Some(Sqn(1)) };
        let dests = (0..times).map(|_| lost).collect();
        self.send(Message::Rerr(Rerr { no_delete: false, count: times, dests }));
    }
}

#[test]
fn each_invariant_can_fail() {
    type Fault = fn(&mut Spoilt);
    let faults: [(&str, Fault); INVARIANTS.len() + INVARIANTS_OF_2E.len()] = [
        ("loop-free", |it| it.route(C).next_hop = address(A)),
        ("route-correct", |it| it.route(C).hops = 2),
        ("no-message-to-itself", |it| it.request(|_| ()).receivers.set(NodeId::at(B), true)),
        ("own-number-grows", |it| it.node().sqn = Sqn::ZERO),
        ("destinations-stay", |it| it.node().table.clear()),
        ("requests-stay", |it| it.node().seen.clear()),
        ("numbers-grow", |it| it.route(A).sqn = Sqn(1)),
        ("sender-is-named", |it| it.request(|_| ()).message.from = address(A)),
        ("hops-are-positive", |it| it.route(C).hops = 0),
        ("zero-hops-start-here", |it| it.reply(|rrep| rrep.hops = 0)),
        ("zero-is-unknown", |it| it.route(C).sqn = Sqn::ZERO),
        ("unknown-is-one-hop", |it| *it.route(C) = Route { known: false, hops: 3, ..*it.route(C) }),
        ("one-hop-is-direct", |it| it.route(C).next_hop = address(A)),
        ("sent-numbers-are-known", |it| it.reply(|rrep| rrep.dest_sqn = Sqn::ZERO)),
        ("request-matches-table", |it| _ = it.request(|rreq| rreq.hops = 0)),
        ("reply-matches-table", |it| it.reply(|rrep| rrep.hops = 3)),
        ("error-matches-table", |it| it.error(1)),
        ("error-lists-once", |it| it.error(2)),
        ("quality-grows", |it| it.route(C).status = Status::Invalid),
        ("next-hop-knows-as-much", |it| it.route(C).status = Status::Invalid),
        ("quality-rises-along-route", |it| it.route(C).hops = 2),
        ("message-has-path", |it| _ = it.request(|rreq| rreq.hops = 2)),
        ("no-packets-for-itself", |it| _ = it.node().store.insert(address(B), Default::default())),
        ("request-is-unique", |it| {
            let message = it.request(|rreq| rreq.origin_sqn = Sqn(1)).message.clone();
            let receiver = NodeId::at(C);
            it.network.queued.push_back(crate::sim::network::Queued {
                receiver,
                message,
                relays: 0,
            });
        }),
        ("request-id-is-below-number", |it| _ = it.request(|rreq| rreq.id.0 = 2)),
        ("request-is-remembered", |it| _ = it.request(|rreq| rreq.id.0 = 0)),
        ("request-number-is-bounded", |it| _ = it.request(|rreq| rreq.origin_sqn = Sqn(3))),
        ("known-numbers-are-bounded", |it| it.route(C).sqn = Sqn(2)),
        ("next-hop-has-entry", |it| it.route(C).next_hop = address(D)),
        ("net-numbers-grow", |it| it.route(A).status = Status::Invalid),
        ("invalidation-keeps-numbers", |it| {
            *it.route(A) = Route { status: Status::Invalid, sqn: Sqn(1), ..*it.route(A) }
        }),
        ("invalid-is-not-one", |it| it.route(C).status = Status::Invalid),
        ("upgraded-numbers-grow", |it| it.route(C).hops = 2),
        ("net-numbers-are-bounded", |it| it.route(C).sqn = Sqn(2)),
        ("error-number-is-bounded", |it| {
            let lost = Unreachable { dest: address(D), sqn: Some(Sqn(3)) };
            it.send(Message::Rerr(Rerr {
                no_delete: false,
                count: 1,
                dests: [lost].into_iter().collect(),
            }));
        }),
    ];
    let rules = rules("untimed");
    for (invariant, (name, fault)) in Invariant::all().zip(faults) {
        assert_eq!(invariant.name, name);
        let mut it = Spoilt::sound(&rules);
        it.request(|_| ());
        it.reply(|_| ());
        assert!(invariant.holds(&rules, &it.event, &it.network), "{name} before the fault");
        fault(&mut it);
        assert!(!invariant.holds(&rules, &it.event, &it.network), "{name}");
    }
}

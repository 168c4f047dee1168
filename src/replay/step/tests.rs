//! Steps on the table of node 1, held against what it is about to send.

use super::*;
use crate::channel::testing::*;
use crate::channel::{Channel, Excuse, Run};
use crate::model::{Arrival, Step};
use crate::replay::state::Table;
use crate::rules::Rule;
use crate::trace::EventKind;
use crate::wire::Message;

struct Bench {
    run: Run,
    channel: Channel,
    table: Table,
    upcoming: Upcoming,
    effects: Effects,
}

impl Bench {
    /// A node that hears a request from node 2 at once, and is about to forward it with these hop counts.
    fn forwarding(hop_counts: &[u8]) -> Self {
        let (run, (channel, upcoming, effects)) = (run("ns3"), Default::default());
        let mut bench =
            Self { table: Table::at_start(&run.rules), run, channel, upcoming, effects };
        for &hops in hop_counts {
            let sent = packet(1, None, Message::Rreq(rreq(1, hops)));
            bench.upcoming.preview(&event(5, EventKind::Sent(sent)), &bench.run.rules);
        }
        let arrival = Arrival { from: node(2), ttl: 11, unicast: false };
        bench.at(0, |stepper| stepper.take(Step::Request(rreq(1, 3), arrival)));
        bench
    }

    fn at(&mut self, millis: i64, act: impl FnOnce(&mut Stepper)) {
        let Self { run, channel, table, upcoming, effects } = self;
        let cause = event(millis, EventKind::Overheard);
        let untimed = Situation::untimed(run, node(1), at(millis), Trigger::Input(&cause));
        let at = Situation { channel: Some(channel), ..untimed };
        act(&mut Stepper { at, table, upcoming, branches: &mut Branches::default(), effects });
    }

    /// Whether each candidate for the originator is valid, and what it assumes.
    fn reverse_routes(&mut self) -> Vec<(bool, Option<Excuse>)> {
        let all = self.table.candidates(node(8)).all.iter();
        all.map(|it| (it.record.route().is_some_and(|it| it.is_valid()), it.assumes)).collect()
    }
}

#[test]
fn the_right_transmission_is_explained_and_a_wrong_one_names_its_rule() {
    let right = Bench::forwarding(&[4]);
    assert_eq!(right.upcoming.matched(Position::Control(0)), Match::Certain);
    let wrong = Bench::forwarding(&[7]);
    let nearest = wrong.upcoming.control[0].explanation.nearest.as_ref();
    assert_eq!(nearest.map(|it| it.rule), Some(Rule::RreqHopCount));
    assert!(right.effects.omissions.is_empty() && wrong.effects.omissions.is_empty());
}

#[test]
fn a_missing_transmission_is_an_omission_and_the_route_is_learnt_all_the_same() {
    let mut silent = Bench::forwarding(&[]);
    assert_eq!(silent.effects.omissions.len(), 1);
    assert_eq!(silent.reverse_routes(), [(true, None)]);
}

#[test]
fn a_doubtful_link_breaks_only_routes_through_it_and_only_once_they_are_read() {
    let after_retry_to = |neighbour| {
        let mut bench = Bench::forwarding(&[4]);
        for _ in 0..3 {
            bench.channel.note(&event(100, EventKind::Resent { to: node(neighbour) }), &bench.run);
        }
        assert_eq!(bench.reverse_routes(), [(true, None)]);
        bench.at(500, |stepper| stepper.update(node(8)));
        bench.reverse_routes()
    };
    assert_eq!(after_retry_to(2), [(true, None), (false, Some(Excuse::UnseenLinkBreak))]);
    assert_eq!(after_retry_to(3), [(true, None)]);
}

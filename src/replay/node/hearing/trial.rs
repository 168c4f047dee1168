//! Runs the model for a node whose table is unknown, from the state that suits its transmission best.
//! If that state does not make the transmission, none does.

use smallvec::SmallVec;

use crate::address::Address;
use crate::channel::Run;
use crate::interpretation::{Allowed, Choice};
use crate::model::{
    self, Alternatives, Deadline, Entry, Ignored, Link, Output, Record, RequestKey, Route, State,
    Step, Why,
};
use crate::replay::step::{Closeness, Fit, Nearest, Unsure, compare};
use crate::rules::{Frame, Rule};
use crate::time::Time;
use crate::wire::{RreqId, Sqn};

/// A transmission whose sender's table is not known.
#[derive(Clone, Copy)]
pub(crate) struct Sent<'a> {
    pub node: Address,
    pub frame: &'a Frame,
    pub run: &'a Run,
    pub readings: Allowed,
}

/// The state that a transmission suggests.
#[derive(Clone, Copy)]
pub(super) struct Assumed<'a> {
    pub routes: &'a [(Address, Route)],
    pub own: Sqn,
    pub unsure: Unsure,
}

struct AssumedNode<'a> {
    sent: Sent<'a>,
    assumed: Assumed<'a>,
    ways: &'a mut Alternatives,
    records: SmallVec<[(Address, Record); 3]>,
    is_made: bool,
    /// What it sends that differs only in some fields, and what it does otherwise.
    unlike: Option<(Rule, usize, Output)>,
    instead: Result<Output, Ignored>,
}

/// Whether `step` can make the transmission. If not, says what it does; `otherwise` names the rule where that is nothing like it.
pub(super) fn makes(
    step: Step,
    assumed: Assumed,
    sent: Sent,
    otherwise: impl Fn(&Result<Output, Ignored>) -> Rule,
) -> Result<(), Box<Nearest>> {
    let mut alternatives = Alternatives::default();
    loop {
        let (records, is_made, unlike) = Default::default();
        let (ways, instead) = (&mut alternatives, Err(Ignored::NothingNew));
        let mut trial = AssumedNode { sent, assumed, ways, records, is_made, unlike, instead };
        model::apply(&sent.run.rules, &mut trial, step);
        if trial.is_made {
            return Ok(());
        }
        let (rule, closeness, expected) = match trial.unlike {
            Some((rule, fields, output)) => (rule, Closeness::nearly(fields), Ok(output)),
            None => (otherwise(&trial.instead), Closeness::Instead, trial.instead),
        };
        sent.run.failed_tries.update(|count| count + 1);
        if !alternatives.advance() {
            return Err(Box::new(Nearest { rule, closeness, cause: None, expected, entry: None }));
        }
    }
}

impl State for AssumedNode<'_> {
    fn me(&self) -> Address {
        self.sent.node
    }

    fn is_mine(&self, address: Address) -> bool {
        self.sent.run.names.same_node(address, self.sent.node)
    }

    fn clock(&self) -> Deadline {
        Deadline::at(self.sent.frame.time)
    }

    #[inline]
    fn record(&mut self, dest: Address) -> &mut Record {
        let index = self.records.iter().position(|(held, _)| *held == dest).unwrap_or_else(|| {
            let route = self.assumed.routes.iter().find(|(held, _)| *held == dest);
            let entry = route.map(|&(_, route)| {
                Entry::new(route, Deadline { earliest: self.sent.frame.time, latest: Time::NEVER })
            });
            // It has had its neighbours' hellos.
            let link = Link::Watched(Deadline::NEVER);
            self.records.push((dest, Record { entry, link, ..Record::default() }));
            self.records.len() - 1
        });
        &mut self.records[index].1
    }

    fn changed(&mut self, _: Address, _: Why) {}

    fn own_sqn(&mut self) -> Sqn {
        self.assumed.own
    }

    fn set_own_sqn(&mut self, sqn: Sqn) {
        self.assumed.own = sqn;
    }

    fn next_request_id(&mut self) -> RreqId {
        RreqId::default()
    }

    fn first_sight(&mut self, _: RequestKey, _: Deadline) -> bool {
        true
    }

    fn choose<C: Choice>(&mut self) -> C {
        self.ways.choose(&mut self.sent.readings)
    }

    fn either(&mut self) -> bool {
        self.ways.pick(2) == 1
    }

    fn fires(&mut self, _: Deadline) -> bool {
        false
    }

    fn send(&mut self, output: Output) {
        match compare(&output, &self.sent.frame.packet, self.assumed.unsure, self.sent.run) {
            Fit::Same => self.is_made = true,
            Fit::Differs(rule, fields) => self.unlike = Some((rule, fields, output)),
            Fit::Unrelated if matches!(output, Output::Request { .. } | Output::Reply(_)) => {
                self.instead = Ok(output)
            }
            Fit::Unrelated => {}
        }
    }

    fn then(&mut self, _: Step) {}

    fn ignore(&mut self, reason: Ignored) {
        self.instead = Err(reason);
    }
}

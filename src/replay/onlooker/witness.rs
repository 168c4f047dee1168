//! Runs the model for a node whose table is unknown, from the state that suits its transmission best.
//! If that state does not make the transmission, none does.

use smallvec::SmallVec;

use crate::address::Address;
use crate::interpretation::{Allowed, Choice};
use crate::model::{
    self, Deadline, Entry, Ignored, Output, Record, RequestKey, Route, State, Step, Why,
};
use crate::replay::compare::{Fit, Guessed, compare};
use crate::replay::context::Context;
use crate::replay::script::Script;
use crate::replay::sends::{Miss, Sighting};
use crate::rules::Rule;
use crate::time::Time;
use crate::wire::{RreqId, Sqn};

/// The state that a transmission suggests.
#[derive(Clone, Copy)]
pub(super) struct Suggestion<'a> {
    pub me: Address,
    pub routes: &'a [(Address, Route)],
    pub own: Sqn,
    pub guessed: Guessed,
}

struct Witness<'a> {
    suggestion: Suggestion<'a>,
    cx: &'a Context,
    sent: &'a Sighting,
    script: &'a mut Script,
    allowed: Allowed,
    records: SmallVec<[(Address, Record); 3]>,
    is_made: bool,
    nearest: Option<(Rule, usize, Output)>,
    instead: Option<Result<Output, Ignored>>,
}

/// Whether `step` can make `sent`. If not, says what it does; `otherwise` names the rule where that is nothing like it.
pub(super) fn makes(
    step: Step,
    suggestion: Suggestion,
    sent: &Sighting,
    otherwise: impl Fn(&Result<Output, Ignored>) -> Rule,
    cx: &Context,
) -> Result<(), Box<Miss>> {
    let mut script = Script::default();
    loop {
        let records = SmallVec::new();
        let mut witness = Witness {
            suggestion,
            cx,
            sent,
            script: &mut script,
            allowed: cx.readings,
            records,
            is_made: false,
            nearest: None,
            instead: None,
        };
        model::apply(&cx.rules, &mut witness, step);
        if witness.is_made {
            return Ok(());
        }
        let (rule, rank, expected) =
            match (witness.nearest, witness.instead.unwrap_or(Err(Ignored::NothingNew))) {
                (Some((rule, fields, output)), _) => (rule, 10 - fields as u8, Ok(output)),
                (None, instead) => (otherwise(&instead), 4, instead),
            };
        drop(witness.records);
        if !script.advance() {
            return Err(Box::new(Miss { rule, rank, cause: None, expected, entry: None }));
        }
    }
}

impl State for Witness<'_> {
    fn me(&self) -> Address {
        self.suggestion.me
    }

    fn is_mine(&self, address: Address) -> bool {
        self.cx.names.same_node(address, self.suggestion.me)
    }

    fn clock(&self) -> Deadline {
        Deadline::at(self.sent.time)
    }

    #[inline]
    fn record(&mut self, dest: Address) -> &mut Record {
        let index = self.records.iter().position(|(held, _)| *held == dest).unwrap_or_else(|| {
            let route = self.suggestion.routes.iter().find(|(held, _)| *held == dest);
            let entry = route.map(|&(_, route)| {
                Entry::new(route, Deadline { earliest: self.sent.time, latest: Time::NEVER })
            });
            self.records.push((dest, Record { entry, ..Record::default() }));
            self.records.len() - 1
        });
        &mut self.records[index].1
    }

    fn changed(&mut self, _: Address, _: Why) {}

    fn own_sqn(&mut self) -> Sqn {
        self.suggestion.own
    }

    fn set_own_sqn(&mut self, sqn: Sqn) {
        self.suggestion.own = sqn;
    }

    fn next_request_id(&mut self) -> RreqId {
        RreqId::default()
    }

    fn first_sight(&mut self, _: RequestKey, _: Deadline) -> bool {
        true
    }

    fn choose<C: Choice>(&mut self) -> C {
        self.script.choose(&mut self.allowed)
    }

    fn either(&mut self) -> bool {
        self.script.pick(2) == 1
    }

    fn fires(&mut self, _: Deadline) -> bool {
        false
    }

    fn send(&mut self, output: Output) {
        match compare(
            &output,
            &self.sent.packet,
            self.suggestion.guessed,
            &self.cx.rules,
            &self.cx.names,
        ) {
            Fit::Same => self.is_made = true,
            Fit::Differs(rule, fields) => self.nearest = Some((rule, fields, output)),
            Fit::Unrelated if matches!(output, Output::Request { .. } | Output::Reply(_)) => {
                self.instead = Some(Ok(output))
            }
            Fit::Unrelated => {}
        }
    }

    fn then(&mut self, _: Step) {}

    fn ignore(&mut self, reason: Ignored) {
        self.instead = Some(Err(reason));
    }
}

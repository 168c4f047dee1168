//! Takes one step of the model on a belief, with the steps that follow from it.

use smallvec::SmallVec;

use super::belief::{Belief, gone_by};
use super::branch::{Branches, Obstacle, Scene, explore};
use super::compare::Guessed;
use super::guess::SOMEONE;
use super::radio::{Radio, View};
use super::sends::{Sends, Sighting, Spot};
use crate::address::Address;
use crate::interpretation::Allowed;
use crate::model::{BrokenLink, Deadline, Ignored, Link, Output, Route, Step, Why};
use crate::time::Time;
use crate::trace::{Event, FrameRef};

/// What sets a step off.
#[derive(Clone, Copy)]
pub(super) enum Trigger<'a> {
    /// Something reached the node.
    Input(&'a Event),
    /// Time passed. `at_send` is set when it passed up to the node's next transmission.
    Time { at_send: bool },
    /// The node made this transmission of its own accord.
    Own(Spot),
}

/// How sure it is that a step happens.
#[derive(Clone, Copy)]
pub(super) struct Odds {
    pub allowed: Allowed,
    pub remote: bool,
    /// The readings under which it may not happen, and whether that is remote.
    pub or_not: Option<(Allowed, bool)>,
    /// What it sends has not been sent before.
    pub owes: bool,
    pub clock: Deadline,
}

/// The belief about an entry changed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    pub dest: Address,
    pub time: Time,
    /// `None` where candidates were only ruled out.
    pub why: Option<Why>,
    pub before: Option<Route>,
    pub after: Option<Route>,
    /// The number fell in every likely candidate.
    pub decreased: bool,
    /// The frame at hand is not what made it.
    pub by_timer: bool,
    /// A discovery may have ended, and with it the wait of the packets that it was for.
    pub ends_search: bool,
}

/// The model sends this in every branch, and the node did not.
#[derive(Clone, Debug)]
pub(super) struct Omission {
    pub output: Output,
    pub time: Time,
    pub cause: Option<Sighting>,
    pub entry: Option<Route>,
}

/// What the steps for one event found.
#[derive(Clone, Debug, Default)]
pub(super) struct Notes {
    pub changes: Vec<Change>,
    pub omissions: Vec<Omission>,
    /// Outputs that need not show, and did not, but may yet.
    pub deferred: Vec<(Output, Guessed)>,
    /// Neighbours to which the model sent a unicast.
    pub unicasts: SmallVec<[Address; 2]>,
    /// Why the input is not passed on, if all likely branches agree.
    pub ignored: Option<Ignored>,
    /// Every likely branch answers the request, and does not forward it.
    pub answered: bool,
    /// Every likely branch reports a loss, but not to the neighbour that the input came from.
    pub sender_untold: bool,
    /// Every branch forwards the data packet; whether the node did.
    pub data_forwarded: Option<bool>,
    /// No branch of some step agrees with what the node sent.
    pub failed: bool,
    /// The transmission that last told branches apart.
    pub decided_by: Option<FrameRef>,
}

impl Notes {
    /// Whether there is nothing in them to record or report.
    pub fn is_plain(&self) -> bool {
        self.changes.is_empty()
            && self.omissions.is_empty()
            && self.deferred.is_empty()
            && self.unicasts.is_empty()
    }

    pub fn clear(&mut self) {
        self.changes.clear();
        self.omissions.clear();
        self.deferred.clear();
        self.unicasts.clear();
        self.answered = false;
        (self.ignored, self.sender_untold, self.data_forwarded, self.failed, self.decided_by) =
            (None, false, None, false, None);
    }
}

pub(super) struct Stepper<'a> {
    pub scene: Scene<'a>,
    pub trigger: Trigger<'a>,
    pub belief: &'a mut Belief,
    pub sends: &'a mut Sends,
    /// `None` without time: then `sends` holds exactly what the step must send.
    pub radio: Option<(&'a Radio, View)>,
    pub branches: &'a mut Branches,
    pub notes: &'a mut Notes,
}

/// What a step asks for next.
#[derive(Clone, Copy, PartialEq)]
enum Sequel {
    Step(Step),
    Break(BrokenLink),
}

impl Stepper<'_> {
    pub fn certain(&self) -> Odds {
        Odds {
            allowed: self.belief.allowed,
            remote: false,
            or_not: None,
            owes: true,
            clock: Deadline::at(self.scene.now),
        }
    }

    pub fn perhaps(&self, remote: bool) -> Odds {
        Odds { remote, or_not: Some((self.belief.allowed, false)), ..self.certain() }
    }

    pub fn take(&mut self, step: Step) {
        self.take_one_of(&[step], self.certain());
    }

    pub fn take_one_of(&mut self, steps: &[Step], odds: Odds) {
        if !self.branch_out(steps, odds) || !self.match_outputs(steps[0], odds.owes) {
            return;
        }
        if let [only] = self.branches.all()
            && only.is_idle()
        {
            return self.belief.allowed = only.allowed;
        }
        self.commit();
        for (sequel, odds) in self.sequels(odds) {
            match sequel {
                Sequel::Step(step) => self.follow_up(step, odds),
                Sequel::Break(link) => self.break_link(link, odds),
            }
        }
    }

    /// Fills `branches`. Returns false if there is nothing to go on with.
    fn branch_out(&mut self, steps: &[Step], odds: Odds) -> bool {
        let Some(allowed) = odds.allowed.meet(self.belief.allowed) else { return false };
        loop {
            self.branches.clear();
            let start = (allowed, odds.remote, odds.clock);
            match steps
                .iter()
                .try_for_each(|&step| explore(self.belief, self.scene, step, start, self.branches))
            {
                Ok(()) => break,
                Err(Obstacle::TimerDue(dest)) => self.fire_timers(dest),
                Err(Obstacle::TooManyBranches) => {
                    if !self.give_up_candidates() {
                        return false;
                    }
                }
            }
        }
        if let Some((allowed, remote)) = odds.or_not
            && let Some(allowed) = allowed.meet(self.belief.allowed)
        {
            self.branches.begin(allowed, remote, odds.clock);
        }
        !self.branches.all().is_empty()
    }

    /// Makes the most crowded entry that the branches read unknown. Returns false if none had candidates.
    fn give_up_candidates(&mut self) -> bool {
        let crowd =
            |dest: &Address| self.belief.slots.get(dest).map_or(0, |slot| slot.candidates.len());
        let read =
            self.branches.standing().flat_map(|branch| &branch.touched).map(|touch| touch.dest);
        let Some(dest) = read.max_by_key(crowd).filter(|dest| crowd(dest) > 0) else {
            return false;
        };
        let slot = self.belief.slot(dest);
        let remote = slot.candidates.iter().any(|candidate| candidate.remote)
            && slot.likely().next().is_some();
        slot.candidates.retain(|candidate| remote && !candidate.remote);
        self.belief.doubt(dest, gone_by(self.scene.now, self.scene.rules), remote);
        self.belief.slot(dest).settle(Time::NEVER);
        true
    }

    fn sequels(&self, odds: Odds) -> SmallVec<[(Sequel, Odds); 1]> {
        let asked_for = |branch: &super::branch::Branch| {
            let breaks = branch.outputs.iter().filter_map(|(output, _)| {
                if let Output::LinkBroken(link) = output {
                    Some(Sequel::Break(*link))
                } else {
                    None
                }
            });
            branch
                .follow_ups
                .iter()
                .map(|&step| Sequel::Step(step))
                .chain(breaks)
                .collect::<SmallVec<[Sequel; 4]>>()
        };
        let mut sequels: SmallVec<[(Sequel, Odds); 1]> = SmallVec::new();
        if self.branches.standing().all(|branch| {
            branch.follow_ups.is_empty()
                && !branch.outputs.iter().any(|(output, _)| matches!(output, Output::LinkBroken(_)))
        }) {
            return sequels;
        }
        for sequel in self.branches.standing().flat_map(asked_for) {
            if sequels.iter().any(|(known, _)| *known == sequel) {
                continue;
            }
            let mut happens: Option<Odds> = None;
            let (mut or_not, mut owes) = (None::<(Allowed, bool)>, odds.owes);
            for branch in self.branches.standing() {
                let asks = asked_for(branch).contains(&sequel);
                // A link whose timer fired at an earlier chance is as broken as one whose timer fires now.
                let broke_earlier = matches!((sequel, self.trigger), (Sequel::Break(link), Trigger::Time { .. })
                    if !asks && branch.touch(link.neighbour).is_some_and(|touch| touch.record.link == Link::Broken));
                owes &= !broke_earlier;
                if asks || broke_earlier {
                    let this = Odds {
                        allowed: branch.allowed,
                        remote: branch.remote,
                        clock: branch.clock,
                        ..odds
                    };
                    happens = Some(happens.map_or(this, |so_far| Odds {
                        allowed: so_far.allowed | this.allowed,
                        remote: so_far.remote && this.remote,
                        clock: so_far.clock.or(this.clock),
                        ..odds
                    }));
                } else {
                    let (allowed, remote) = or_not.unwrap_or((branch.allowed, true));
                    or_not = Some((allowed | branch.allowed, remote && branch.remote));
                }
            }
            sequels.extend(happens.map(|happens| (sequel, Odds { or_not, owes, ..happens })));
        }
        sequels
    }

    /// A step on the next hop of a stand-in may be a step on any neighbour.
    fn follow_up(&mut self, step: Step, odds: Odds) {
        let on = |neighbour| match step {
            Step::KeepAlive { dest: SOMEONE, usage } => {
                Some(Step::KeepAlive { dest: neighbour, usage })
            }
            Step::LinkAlive { neighbour: SOMEONE } => Some(Step::LinkAlive { neighbour }),
            Step::AddPrecursor { dest: SOMEONE, precursor } => {
                Some(Step::AddPrecursor { dest: neighbour, precursor })
            }
            _ => None,
        };
        if on(SOMEONE).is_none() {
            return self.take_one_of(&[step], odds);
        }
        let odds = Odds { or_not: Some((self.belief.allowed, false)), ..odds };
        for step in self
            .dests_where(|dest, route| route.next_hop == dest, |_| false)
            .into_iter()
            .filter_map(on)
        {
            self.take_one_of(&[step], odds);
        }
    }

    fn break_link(&mut self, link: BrokenLink, odds: Odds) {
        let affected = self.dests_where(
            |_, route| route.next_hop == link.neighbour,
            |precursors| precursors.contains(&link.neighbour),
        );
        for dest in affected {
            self.take_one_of(&[Step::RouteLost { dest, link }], odds);
        }
    }

    /// The destinations with a candidate whose route or precursors fit, in order.
    pub fn dests_where(
        &self,
        route_fits: impl Fn(Address, Route) -> bool,
        precursors_fit: impl Fn(&[Address]) -> bool,
    ) -> Vec<Address> {
        let mut dests: Vec<_> = (self.belief.slots.iter())
            .filter(|&(&dest, slot)| {
                let mut entries =
                    slot.candidates.iter().filter_map(|candidate| candidate.record.entry.as_ref());
                entries.any(|entry| {
                    route_fits(dest, entry.route) || precursors_fit(entry.precursors.as_slice())
                })
            })
            .map(|(&dest, _)| dest)
            .collect();
        dests.sort();
        dests
    }
}

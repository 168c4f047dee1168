//! One occasion on which requirements are judged, and what a judge can conclude from it.

use std::ops::Deref;
use std::sync::Arc;

use smallvec::SmallVec;

use super::act::{Act, Role, Upstream};
use super::entry::{Fact, Lease, Reason};
use super::holding::{Holding, NextHop, Threat};
use super::node::{Node, Search, View, reply_in, request_in};
use super::offers::{Offer, Source};
use super::scene::Scene;
use super::uptime::Progress;
use crate::address::Address;
use crate::channel::Excuse;
use crate::interpretation::choices::{ReplacedRoute, ReplyRoute};
use crate::rules::{Finding, Frame, Rule};
use crate::trace::MessageType;
use crate::wire::{Rreq, Sqn};

pub(super) enum Outcome {
    /// The frame says nothing about the requirement.
    Untested,
    /// A breach would have shown, and did not.
    Held,
    Violated(Box<Breach>),
    /// A message of this type was due and is missing, but the channel can have lost it.
    Excused(Excuse, MessageType),
}

/// What else could explain a breach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Unless {
    Nothing,
    /// A frame that the capture lacks, and that another node at fault sent.
    FaultElsewhere,
    /// A frame that the capture lacks.
    MissingFrame,
    /// That, or the node was down just then.
    Down,
    /// The node has set a constant above its default, which no capture can rule out.
    OwnConstant,
}

pub(super) struct Breach {
    pub finding: Finding,
    /// The frames prove only that the requirement or one of these is broken.
    pub alternatives: SmallVec<[&'static str; 2]>,
    pub unless: Unless,
}

impl Breach {
    #[must_use]
    pub fn after(mut self, frame: &Frame, note: impl Into<String>) -> Self {
        self.finding.evidence.push(frame.evidence(note));
        self
    }

    /// Adds the frame of a fact about the entry for `dest`, with what it says.
    #[must_use]
    pub fn given(self, fact: &Fact, what: &str) -> Self {
        let node = self.finding.node;
        let note = match fact.reason {
            Reason::Offered(_) if fact.frame.heard_by.is_some() => {
                format!("{node} receives this, and so {what}")
            }
            Reason::Offered(_) => format!("{node} passes this on, and so {what}"),
            Reason::Used | Reason::Shown => format!("{node} sends this, and so {what}"),
        };
        self.after(&fact.frame, note)
    }

    #[must_use]
    pub fn seeing(self, seen: impl Into<String>) -> Self {
        Self { finding: self.finding.seeing(seen), ..self }
    }

    /// The same frames could come of a breach of this other requirement instead.
    #[must_use]
    pub fn or(mut self, requirement: &'static str) -> Self {
        self.alternatives.push(requirement);
        self
    }

    #[must_use]
    pub fn or_if(self, may_be: bool, requirement: &'static str) -> Self {
        if may_be { self.or(requirement) } else { self }
    }

    pub fn unless(self, unless: Unless) -> Outcome {
        Outcome::Violated(Box::new(Self { unless, ..self }))
    }

    pub fn proven(self) -> Outcome {
        self.unless(Unless::Nothing)
    }

    /// It follows from all that the node was offered, and so needs a capture that lacks none of that.
    pub fn by_offers(self) -> Outcome {
        self.unless(Unless::MissingFrame)
    }
}

impl Outcome {
    pub fn held_if(is_held: bool) -> Self {
        if is_held { Self::Held } else { Self::Untested }
    }

    /// A breach counts for more than anything else that one frame shows.
    #[must_use]
    pub fn or_else(self, other: impl FnOnce() -> Option<Self>) -> Self {
        if matches!(self, Self::Violated(_)) {
            return self;
        }
        match other() {
            None | Some(Self::Untested) => self,
            Some(other) => other,
        }
    }

    pub fn worst(all: impl Iterator<Item = Option<Self>>) -> Option<Self> {
        Some(all.fold(Self::Untested, |worst, next| worst.or_else(|| next)))
    }
}

pub(super) struct Case<'a> {
    pub scene: &'a Scene<'a>,
    pub frame: &'a Arc<Frame>,
    pub act: &'a Act,
    /// For a message with the node's own sequence number.
    pub progress: Option<&'a Progress>,
    /// Whether the UDP checksum is wrong, and whether a capture that can tell has the frame.
    pub checksum: (bool, bool),
    /// It is a unicast that its addressee's capture lacks.
    pub has_failed: bool,
    /// The replay has held the frame against the node's rebuilt table.
    pub is_replayed: bool,
}

impl<'a> Deref for Case<'a> {
    type Target = Scene<'a>;

    fn deref(&self) -> &Scene<'a> {
        self.scene
    }
}

/// A transmission shows the sequence number that its sender has stored. A wrong one breaks `rule`.
pub(super) struct ShownNumber<'a> {
    pub holding: Holding<'a>,
    pub sqn: Sqn,
    pub rule: Rule,
}

/// A transmission shows that its sender has no valid route, although a lease still runs.
pub(super) struct EarlyLoss<'a> {
    pub holding: Holding<'a>,
    pub lease: &'a Lease,
    pub threat: Threat,
    pub rule: Rule,
}

impl<'a> Case<'a> {
    pub fn holding(&self, dest: Address) -> Option<Holding<'a>> {
        self.scene.holding(dest)
    }

    /// The route that this frame offers, and its destination.
    pub fn offer(&self) -> Option<(Address, Offer)> {
        Offer::of_route(&self.frame.packet, self.now, self.terms.first_hop())
    }

    /// A breach by this transmission.
    pub fn breach(&self, rule: Rule, dest: Option<Address>, expected: impl Into<String>) -> Breach {
        let finding = self.frame.accuse(rule, self.me.address, dest, expected);
        Breach { finding, alternatives: SmallVec::new(), unless: Unless::Nothing }
    }

    /// A breach by what the node did not send after this reception.
    pub fn omission(
        &self,
        rule: Rule,
        dest: Option<Address>,
        expected: impl Into<String>,
    ) -> Breach {
        let (node, frame) = (self.me.address, self.frame);
        let finding = Finding::divergence(rule, (frame.time, frame.place), node, dest);
        let finding = Finding { expected: Some(expected.into()), ..finding }.seeing("nothing");
        let note = format!("{node} receives this, and must act on it");
        Breach {
            finding: finding.with([frame.evidence(note)]),
            alternatives: SmallVec::new(),
            unless: Unless::Nothing,
        }
    }

    /// The outcome of an omission: the channel's excuse if it has one, and else a breach by a node that was up.
    pub fn owed(
        &self,
        (excuse, message): (Option<Excuse>, MessageType),
        breach: impl FnOnce() -> Breach,
    ) -> Outcome {
        if let Some(excuse) = excuse {
            return Outcome::Excused(excuse, message);
        }
        let is_up = self.run.is_trace()
            || self.run.sight.probed.is_some()
            || self.silence().is_some_and(|it| it <= Node::usual_silence(&self.me.constants));
        breach().unless(if is_up { Unless::MissingFrame } else { Unless::Down })
    }

    /// The search that this RREQ of the node goes on with, and its last try.
    pub fn retried(&self, rreq: &Rreq) -> Option<(&'a Search, &'a Arc<Frame>)> {
        let search = self.scene.me.searches.get(&rreq.dest)?;
        Some((search, search.tries.last()?))
    }

    /// Whether the RREQ tests the link to the neighbour that it asks for (section 6.10).
    pub fn is_link_probe(&self, rreq: &Rreq) -> bool {
        self.frame.packet.destination == Some(rreq.dest)
    }

    pub fn shown_numbers(&self) -> SmallVec<[ShownNumber<'a>; 2]> {
        let shown =
            |dest, sqn: Sqn, rule| Some(ShownNumber { holding: self.holding(dest)?, sqn, rule });
        let one = match self.act {
            Act::Ask(rreq) if rreq.dest_sqn != Sqn::ZERO => {
                // Some implementations repeat the number of the first try.
                let repeats = |(_, last): (_, &Arc<Frame>)| {
                    request_in(last).is_some_and(|it| it.dest_sqn == rreq.dest_sqn)
                };
                shown(rreq.dest, rreq.dest_sqn, Rule::RreqDestSqn)
                    .filter(|_| !self.retried(rreq).is_some_and(repeats))
            }
            Act::Forward { rreq, cause: Upstream::Copy { copy, is_exact: true, .. } }
                if rreq.dest_sqn != copy.rreq.dest_sqn
                    && rreq.dest_sqn != Sqn::ZERO
                    && self.view == View::Own =>
            {
                shown(rreq.dest, rreq.dest_sqn, Rule::RreqDestSqn)
            }
            Act::Reply { rrep, role: Role::Table(_) } => {
                shown(rrep.dest, rrep.dest_sqn, Rule::RrepSqn)
            }
            Act::Error(rerr) if !rerr.no_delete => {
                let numbered =
                    rerr.dests.iter().filter_map(|lost| shown(lost.dest, lost.sqn?, Rule::RerrSqn));
                let is_received = |it: &ShownNumber| {
                    it.holding
                        .kept_offers()
                        .any(|offer| offer.source == Source::Error && offer.sqn == Some(it.sqn))
                };
                // The RFC does not say which number the RERR for a packet without a route has.
                let is_open = |it: &ShownNumber| it.sqn == Sqn::ZERO && self.terms.is_rfc;
                return numbered.filter(|it| !is_open(it) && !is_received(it)).collect();
            }
            _ => None,
        };
        one.into_iter().collect()
    }

    /// The entry that this data packet or RREP has followed, its next hop, and the rule that a wrong one breaks.
    pub fn shown_next_hop(&self) -> Option<(Holding<'a>, Address, Rule)> {
        let (packet, terms) = (&self.frame.packet, self.terms);
        // The host's forwarding table need not be AODV's.
        let follows_table = terms.allows(ReplacedRoute::Removed) && !self.run.routes_messages();
        let (dest, to, rule) = match self.act {
            &Act::Data { dest, .. } if follows_table || terms.is_rfc => {
                (dest, packet.neighbour()?, Rule::DataNextHop)
            }
            Act::Reply { role: Role::Uncaused | Role::Missing | Role::Repeat(_), .. } => {
                return None;
            }
            Act::Reply { rrep, .. } if !terms.allows(ReplyRoute::AnyEntry) => {
                (rrep.origin, packet.destination?, Rule::RrepNextHop)
            }
            _ => return None,
        };
        Some((self.holding(dest)?, to, rule))
    }

    /// For the requirement that an offer of this `source` is stored: whether the next hop shows that it was.
    pub fn stores_path(&self, source: Source) -> Option<Outcome> {
        let (holding, to, rule) = self.shown_next_hop().filter(|_| self.view == View::Own)?;
        match holding.next_hop(to)? {
            NextHop::Latest(path) if path.fact.is_offer(source) => {
                Some(Outcome::held_if(path.is_new_way && holding.entry.rivals.is_empty()))
            }
            NextHop::Replaced(path) if path.fact.is_offer(source) && !path.is_withheld => {
                let breach =
                    self.breach(rule, Some(holding.dest), format!("the same, to {}", path.via));
                Some(
                    breach
                        .given(
                            &path.fact,
                            &format!("routes to {} through {}", holding.dest, path.via),
                        )
                        .or_if(
                            reply_in(&path.fact.frame).is_some_and(|it| self.is_mine(it.origin)),
                            "route-update",
                        )
                        .by_offers(),
                )
            }
            _ => None,
        }
    }

    pub fn early_losses(&self) -> SmallVec<[EarlyLoss<'a>; 1]> {
        let early = |dest, rule| {
            let holding = self.holding(dest).filter(|_| self.view == View::Own)?;
            let (lease, threat) = holding.lease(Threat::RepairError)?;
            Some(EarlyLoss { holding, lease, threat, rule })
        };
        match self.act {
            // An originator may look for a route again after a RERR with the N flag.
            Act::Ask(rreq) if !self.is_link_probe(rreq) => early(rreq.dest, Rule::NeedlessRreq)
                .filter(|it| it.threat != Threat::RepairError)
                .into_iter()
                .collect(),
            Act::Error(rerr) if !rerr.no_delete => {
                // Some implementations take a link for broken when the route to that neighbour expires.
                let is_own_loss = |loss: &EarlyLoss| {
                    let is_listed = |hop| rerr.dests.iter().any(|it| it.dest == hop);
                    let is_lost = |hop| hop != loss.holding.dest && is_listed(hop);
                    !loss.holding.entry.next_hops().any(is_lost)
                };
                let losses = rerr.dests.iter().filter_map(|it| early(it.dest, Rule::UnfoundedRerr));
                losses.filter(is_own_loss).collect()
            }
            _ => SmallVec::new(),
        }
    }

    /// For the requirement that a route lives as long as `reason` makes it: whether this frame shows it lost before that.
    pub fn keeps_lease(&self, reason: Reason) -> Option<Outcome> {
        let is_retry = matches!(self.act, Act::Ask(rreq) if self.retried(rreq).is_some());
        let mut losses = self.early_losses().into_iter();
        let loss = losses
            .find(|it| it.threat == Threat::None && it.lease.fact.reason == reason && !is_retry)?;
        let breach = self.breach_by_loss(&loss);
        // A node that has no route sends a RERR only for data. And one that has used the route had stored it.
        let is_for_data = loss
            .holding
            .entry
            .unforwarded
            .is_some_and(|(time, _)| time >= loss.lease.fact.frame.time);
        let was_used = loss
            .holding
            .entry
            .last_use
            .as_ref()
            .is_some_and(|it| it.time > loss.lease.fact.frame.time);
        let may_be_valid = match loss.rule {
            Rule::UnfoundedRerr => !is_for_data,
            _ => reason == Reason::Offered(Source::Reply) && was_used,
        };
        let other = if loss.rule == Rule::NeedlessRreq {
            "rreq-only-without-route"
        } else {
            "rerr-only-if-lost"
        };
        Some(breach.or_if(may_be_valid, other).by_offers())
    }

    pub fn breach_by_loss(&self, loss: &EarlyLoss) -> Breach {
        let (dest, left) = (loss.holding.dest, (loss.lease.until - self.now).millis());
        let expected = format!("nothing: its route to {dest} has at least {left} ms left");
        self.breach(loss.rule, Some(dest), expected)
            .given(&loss.lease.fact, &format!("has a valid route to {dest}"))
    }
}

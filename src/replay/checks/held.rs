//! What a node must hold by its own word, held against a monitor's frames.
//!
//! A node that passes on a RREQ or RREP has heard it, and one that sends a RERR has lost the route.
//! From then on its entry can change only by a loss, or by an offer that the monitor has too. Whether
//! it heard any of those stays open. What it sends next must fit all the same.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::channel::{Delay, Hop, Run};
use crate::interpretation::choices::*;
use crate::model::{RequestKey, restart};
use crate::replay::node::hearing::{Frames, Offer, Sent, Source};
use crate::rules::{Finding, Frame, Rule};
use crate::time::{Duration, Time};
use crate::trace::Addressee;
use crate::wire::{Message, Rerr, Rrep, Rreq, Sqn, Unreachable};

const MAX_ENTRIES: usize = 1024;
const MAX_PENDING: usize = 64;

/// The last transmission that showed an entry.
struct Shown {
    frame: Frame,
    sqn: Sqn,
    /// When the node was last sent data for the destination, and how much of late it has not passed on.
    unforwarded: (Time, u32),
    /// Where it has last sent data for the destination since.
    next_hop: Option<Address>,
}

#[derive(Default)]
pub(crate) struct Held {
    entries: FxHashMap<Address, Shown>,
    /// A restart empties the table. So a finding waits until the node is seen not to be waiting after one.
    pending: Vec<Finding>,
    last_active: Option<Time>,
}

/// One entry, from the transmission that showed it to the one under test.
struct Since<'a> {
    dest: Address,
    shown: &'a Shown,
    sent: Sent<'a>,
    frames: &'a Frames,
}

impl Held {
    /// The node has been sent data for `dest`.
    pub fn note_data(&mut self, dest: Address, now: Time, run: &Run) {
        if let Some(Shown { unforwarded: (last, count), .. }) = self.entries.get_mut(&dest) {
            let is_recent = now - *last <= longest_delay(run);
            (*last, *count) = (now, if is_recent { count.saturating_add(1) } else { 1 });
        }
    }

    /// Takes a data packet of the node. Returns whether there was anything to hold it against.
    pub fn check_data(&mut self, sent: Sent, frames: &Frames) -> bool {
        let Sent { node, frame: Frame { packet, .. }, run, .. } = sent;
        let Some((dest, shown)) =
            packet.destination.and_then(|dest| Some((dest, self.entries.get_mut(&dest)?)))
        else {
            return false;
        };
        shown.unforwarded.1 =
            shown.unforwarded.1.saturating_sub((!run.is_originated(packet, node)).into());
        // The host's forwarding table need not be AODV's.
        let follows_table = !(run.rules.allows(ReplacedRoute::Stays) || run.routes_messages());
        let Some(to) = packet.neighbour().filter(|_| follows_table) else { return false };
        // A daemon takes time to remove a route.
        if sent.frame.time - shown.frame.time > longest_delay(run)
            && shown.next_hop.replace(to) != Some(to)
        {
            let found = self.since(dest, sent, frames).and_then(|it| it.next_hop(to));
            self.hold_back(found);
        }
        true
    }

    pub fn knows_any(&self, lost: &[Unreachable]) -> bool {
        lost.iter().any(|it| self.entries.contains_key(&it.dest))
    }

    fn hold_back(&mut self, found: Option<Finding>) {
        self.pending.extend(found.filter(|_| self.pending.len() < MAX_PENDING));
    }

    /// Takes a message of the node. `is_relayed` says that a RREP passes another on. Returns the findings that now stand.
    pub fn check(
        &mut self,
        sent: Sent,
        message: &Message,
        is_relayed: bool,
        frames: &Frames,
    ) -> Vec<Finding> {
        let Sent { node, frame, run, .. } = sent;
        let is_active = restart::shows_wait_is_over(
            message,
            run.is_originated(&frame.packet, node),
            &run.rules,
        ) || !restart::is_possible(&run.rules);
        let pause = self.last_active.map(|last| frame.time - last + run.tolerance());
        if restart::is_possible(&run.rules)
            && pause.is_none_or(|it| it >= restart::wait_time(&run.rules))
        {
            self.entries.clear();
            self.pending.clear();
        }
        let entry = |dest| self.since(dest, sent, frames);
        let found = match message {
            Message::Rreq(rreq) => entry(rreq.dest).and_then(|it| it.request(rreq)),
            Message::Rrep(rrep) => {
                entry(rrep.dest).and_then(|it| it.reply(rrep, is_relayed)).or_else(|| {
                    entry(rrep.origin)
                        .filter(|_| is_relayed && !run.rules.allows(ReplyRoute::AnyEntry))?
                        .next_hop(frame.packet.destination?)
                })
            }
            Message::Rerr(rerr) => {
                rerr.dests.iter().find_map(|lost| entry(lost.dest)?.error(rerr, lost.sqn?))
            }
            Message::Hello(_) | Message::RrepAck => None,
        };
        self.hold_back(found);
        self.note(sent, message, is_relayed);
        if !is_active {
            return Vec::new();
        }
        self.last_active = Some(frame.time);
        std::mem::take(&mut self.pending)
    }

    fn note(
        &mut self,
        sent @ Sent { node, frame, run, .. }: Sent,
        message: &Message,
        is_relayed: bool,
    ) {
        if self.entries.len() >= MAX_ENTRIES {
            self.entries.clear();
        }
        // A packet can fail to find a valid route that the host has not installed, so its RERR says nothing of the entry.
        if matches!(message, Message::Rerr(rerr) if may_be_for_data(rerr, rerr.dests.first().and_then(|it| self.entries.get(&it.dest)), sent))
        {
            return;
        }
        let mut show = |dest, sqn| {
            if !run.names.same_node(dest, node) {
                let shown =
                    |unforwarded| Shown { frame: frame.clone(), sqn, unforwarded, next_hop: None };
                (self.entries.entry(dest))
                    .and_modify(|it| *it = shown(it.unforwarded))
                    .or_insert_with(|| shown((Time::LONG_AGO, 0)));
            }
        };
        match message {
            Message::Rreq(rreq) => show(rreq.origin, rreq.origin_sqn),
            Message::Rrep(rrep) if is_relayed && !run.rules.allows(ReplyForwarding::Always) => {
                show(rrep.dest, rrep.dest_sqn)
            }
            Message::Rerr(rerr) if !rerr.no_delete => {
                let numbered = rerr.dests.iter().filter_map(|lost| Some((lost.dest, lost.sqn?)));
                numbered.for_each(|(dest, sqn)| show(dest, sqn))
            }
            _ => {}
        }
    }

    fn since<'a>(&'a self, dest: Address, sent: Sent<'a>, frames: &'a Frames) -> Option<Since<'a>> {
        // A message that has waited may be older than the one before it.
        let is_earlier = |shown: &&Shown| {
            sent.frame.time - shown.frame.time > longest_wait(sent.frame, sent.run)
        };
        self.entries.get(&dest).filter(is_earlier).map(|shown| Since { dest, shown, sent, frames })
    }
}

/// Whether the RERR can be for a packet that the node could not pass on. `shown` is the entry for its first destination.
fn may_be_for_data(rerr: &Rerr, shown: Option<&Shown>, Sent { frame, run, .. }: Sent) -> bool {
    let bound = Delay::anywhere(Hop::of(&frame.packet), run).bound;
    let has_data =
        |&Shown { unforwarded: (last, count), .. }: &Shown| count > 0 && frame.time - last <= bound;
    rerr.dests.len() == 1 && (!run.shows.data || shown.is_none_or(has_data))
}

/// How long the frame can have been held back after it was built.
fn longest_wait(frame: &Frame, run: &Run) -> Duration {
    let Delay { longest, bound, .. } = Delay::anywhere(Hop::of(&frame.packet), run);
    let jitter = if frame.packet.addressee == Addressee::Everyone {
        run.rules.settings.jitter
    } else {
        Duration::ZERO
    };
    bound - longest + jitter
}

fn longest_delay(run: &Run) -> Duration {
    Delay::anywhere(Hop::BROADCAST, run).longest
}

impl<'a> Since<'a> {
    /// The offers from the cause of the transmission on, unless some are forgotten.
    fn offers(&self) -> Option<impl Iterator<Item = &'a Offer> + use<'a>> {
        let (shown, run) = (&self.shown.frame, self.sent.run);
        self.frames
            .peers
            .get(&self.dest)?
            .offers
            .since(shown.time - longest_wait(shown, run) - longest_delay(run))
    }

    /// Whether an offer that the entry can rest on `fits`. A RREQ leaves a route in place that is at least as fresh.
    fn may_rest_on(&self, fits: impl Fn(&Offer) -> bool) -> bool {
        let is_request = matches!(self.shown.frame.packet.message(), Some(Message::Rreq(_)));
        let mut earlier = self
            .frames
            .peers
            .get(&self.dest)
            .filter(|_| is_request)
            .into_iter()
            .flat_map(|it| it.offers.kept());
        self.offers().is_none_or(|mut offers| offers.any(&fits))
            || earlier.any(|it| !self.shown.sqn.is_newer_than(it.sqn) && fits(it))
    }

    /// The lowest sequence number that the entry can have, if `sqn` is below that and the entry cannot have been deleted.
    fn floor_above(&self, sqn: Sqn) -> Option<Sqn> {
        let (Sent { frame, run, .. }, shown) = (self.sent, self.shown);
        if !shown.sqn.is_newer_than(sqn) {
            return None;
        }
        let age = frame.time - shown.frame.time + run.tolerance() + longest_wait(&shown.frame, run);
        // A RERR that is passed on has the received number, which not every resolution stores.
        let is_stored = !shown.frame.packet.is_error() || !run.rules.allows(ErrorNumber::Kept);
        let lowers = |offer: &&Offer| match offer.source {
            Source::Hello => run.rules.allows(HelloNumber::Copied),
            Source::Error { .. } => run.rules.allows(ErrorNumber::Copied),
            Source::Flood(_) | Source::Reply { .. } => false,
        };
        let lower = |least: Sqn, offer: &Offer| {
            if least.is_newer_than(offer.sqn) { offer.sqn } else { least }
        };
        let floor = self
            .offers()
            .filter(|_| is_stored && age < run.rules.settings.delete_period)?
            .filter(lowers)
            .fold(shown.sqn, lower);
        (floor != Sqn::ZERO && floor.is_newer_than(sqn)).then_some(floor)
    }

    /// The number that a route which is lost since must exceed, if `sqn` does not. One from a RERR may be any.
    fn unincremented(&self, sqn: Sqn) -> Option<Sqn> {
        let rules = &self.sent.run.rules;
        let may_keep =
            rules.allows(BreakIncrements::IfKnown) || rules.allows(BreakIncrements::Never);
        let must_increment = !may_keep && !self.shown.frame.packet.is_error();
        self.floor_above(sqn.plus(-1)).filter(|_| must_increment && !self.is_in_error(sqn))
    }

    fn is_in_error(&self, sqn: Sqn) -> bool {
        self.offers().is_none_or(|mut offers| {
            offers.any(|it| it.sqn == sqn && matches!(it.source, Source::Error { .. }))
        })
    }

    fn accuse(&self, rule: Rule, expected: String) -> Finding {
        let (Sent { node, frame, .. }, dest, sqn) = (self.sent, self.dest, self.shown.sqn);
        let note = match self.shown.frame.packet.is_error() {
            true => format!("{node} has no valid route to {dest}, sqn {sqn}"),
            false => format!("{node} passes this on, so it holds sqn {sqn} for {dest}"),
        };
        frame.accuse(rule, node, Some(dest), expected).with([self.shown.frame.evidence(note)])
    }

    fn request(&self, rreq: &Rreq) -> Option<Finding> {
        let (Sent { node, frame, run, .. }, asked) = (self.sent, rreq.dest_sqn);
        if asked.is_newer_than(self.shown.sqn) || rreq.flags.handled {
            return None;
        }
        let is_own = run.is_originated(&frame.packet, node);
        let expected = match self.floor_above(asked) {
            Some(floor) => format!("a RREQ for sequence number {floor} or higher"),
            None if is_own && self.asks_only_after_increment() => {
                format!(
                    "a RREQ for a sequence number above {}, since the route was lost",
                    self.unincremented(asked)?
                )
            }
            None => return None,
        };
        // Under this schedule a retry asks for what the first try did.
        let mut earlier = self.frames.floods.between(rreq.origin, rreq.dest);
        let is_retry = is_own
            && run.rules.allows(Schedule::RingTime)
            && earlier.any(|it| it.copies[0].rreq.dest_sqn == asked);
        (!is_retry).then(|| self.accuse(Rule::RreqDestSqn, expected))
    }

    fn asks_only_after_increment(&self) -> bool {
        let (rules, shown) = (&self.sent.run.rules, &self.shown.frame);
        // A route that replaced a one-hop route may be of no use. A former neighbour is seldom further off than two hops.
        let is_far = matches!(
            shown.packet.message(),
            Some(Message::Rreq(Rreq { hops: 3.., .. }) | Message::Rrep(Rrep { hops: 3.., .. }))
        );
        let is_repair = |it: &Offer| it.source == Source::Error { no_delete: true };
        !(rules.allows(ExpiryNumber::Kept) || rules.allows(LocalRepair::InPlace))
            && (is_far || !rules.allows(OneHopLoss::BreaksLink))
            && self.sent.frame.time - shown.time > longest_delay(self.sent.run)
            && self.offers().is_some_and(|mut offers| !offers.any(is_repair))
    }

    fn reply(&self, rrep: &Rrep, is_relayed: bool) -> Option<Finding> {
        let (Sent { node, run, .. }, rules) = (self.sent, &self.sent.run.rules);
        let is_gratuitous = self
            .frames
            .floods
            .between(rrep.dest, rrep.origin)
            .any(|it| it.copies[0].rreq.flags.gratuitous);
        if is_gratuitous || is_relayed && rules.allows(ReplyForwarding::Always) {
            return None;
        }
        if let Some(floor) = self.floor_above(rrep.dest_sqn) {
            let rule = if is_relayed { Rule::StaleRrepForwarded } else { Rule::RrepSqn };
            return Some(
                self.accuse(rule, format!("no RREP with a sequence number below {floor}")),
            );
        }
        // Any message of a neighbour can revive the entry for it, with whatever number that has by then.
        let is_direct = rrep.hops == rules.settings.first_hop_count.saturating_add(1);
        let gives_route = |offer: &Offer| match offer.source {
            Source::Flood(_) | Source::Error { no_delete: true } => true,
            Source::Reply { to, .. } => to.is_none_or(|to| run.names.same_node(to, node)),
            Source::Hello | Source::Error { .. } => false,
        };
        // An offer from just before a RERR may be the very route that was lost.
        (!is_relayed
            && !is_direct
            && !self.may_rest_on(|it| it.sqn == rrep.dest_sqn && gives_route(it)))
        .then(|| {
            self.accuse(
                Rule::ReplyWithoutFreshRoute,
                format!(
                    "no RREP: nothing since has offered it a route with sequence number {}",
                    rrep.dest_sqn
                ),
            )
        })
    }

    /// For a RREP that the node passes on towards the destination of the entry, or data for that.
    fn next_hop(&self, to: Address) -> Option<Finding> {
        let Sent { node, frame, run, .. } = self.sent;
        let forwarded = if let Some(Message::Rreq(rreq)) = self.shown.frame.packet.message() {
            Some(rreq)
        } else {
            None
        };
        let leads_there = |offer: &Offer| match offer.source {
            Source::Flood(key) => self.frames.floods.get(key).is_none_or(|flood| {
                // Of the flood that it forwarded, only the copy that it heard first has counted.
                let is_upstream = |hops: u8| {
                    forwarded.is_none_or(|it| {
                        key != RequestKey::of(it, &run.rules) || hops.wrapping_add(1) == it.hops
                    })
                };
                flood
                    .position_of(to)
                    .is_some_and(|index| is_upstream(flood.copies[index].rreq.hops))
            }),
            Source::Reply { from, to: addressee, .. } => {
                from == to && addressee.is_none_or(|it| run.names.same_node(it, node))
            }
            Source::Error { no_delete } => no_delete,
            Source::Hello => false,
        };
        if run.names.same_node(to, self.dest) || self.may_rest_on(leads_there) {
            return None;
        }
        let rule = match frame.packet.message() {
            Some(_) => Rule::RrepNextHop,
            None if self.shown.frame.packet.is_error() => Rule::DataWithoutRoute,
            None => Rule::DataNextHop,
        };
        Some(self.accuse(
            rule,
            format!(
                "nothing for {to}, which has not offered it a route to {} that it would take",
                self.dest
            ),
        ))
    }

    fn error(&self, rerr: &Rerr, sqn: Sqn) -> Option<Finding> {
        // A RERR for an unroutable packet has the stored number, and one that is passed on the received number.
        let may_be_for_data = may_be_for_data(rerr, Some(self.shown), self.sent);
        let expected = match self.floor_above(sqn) {
            _ if rerr.no_delete => return None,
            Some(floor) if !self.is_in_error(sqn) => {
                format!("sequence number {floor} or higher for {}", self.dest)
            }
            None if !may_be_for_data => {
                format!("a sequence number above {} for {}", self.unincremented(sqn)?, self.dest)
            }
            _ => return None,
        };
        Some(self.accuse(Rule::RerrSqn, expected))
    }
}

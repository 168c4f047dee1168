//! Folds the copies and retries of each transmission, and puts its `Sent` before each `Heard`.
//!
//! An entry passes three stations. On arrival, a sender's own copy is written in the ledger. A
//! little later every other copy is matched, by when the sender's has arrived even if its clock is
//! behind. Later still the entry leaves as events, by when the receivers have told who they are.

use std::collections::{BTreeMap, VecDeque};

use super::announce::{Announcer, Identity, describe};
use super::ledger::{Found, Ledger, MAX_DELAY, RecordId};
use super::recent::Recent;
use super::rounds::{MAX_PAUSE, Rounds};
use super::view::{Load, Meaning, Observation, Role, View};
use super::{Addressee, Event, EventKind, FrameRef, MessageCounts, Sight};
use crate::address::Address;
use crate::capture::packet::Cargo;
use crate::time::{Duration, Time};

/// How much earlier than its sender a receiver may stamp a frame, as clocks drift.
const LOOKAHEAD: Duration = Duration::from_millis(500);
/// The most entries that wait. Past it the oldest leaves early.
pub(super) const MAX_WAITING: usize = 1 << 16;

/// A copy waits no longer than this many others, so no more wrong checksums need be remembered.
type WrongChecksums = Recent<u64, (), MAX_WAITING>;

pub(super) struct Entry {
    pub time: Time,
    pub frame: FrameRef,
    pub view: u16,
    pub meaning: Meaning,
}

/// What matching made of an entry.
#[derive(Clone, Copy)]
enum Match {
    /// Not matched yet, or in no need of it.
    Unmatched,
    /// The first copy that its view has.
    Copy(RecordId),
    /// The link layer's retry, in the view that speaks for the sender.
    Retry,
    Redundant,
}

pub(super) struct Folder {
    pub views: Vec<View>,
    announcer: Announcer,
    ledger: Ledger,
    rounds: Rounds,
    /// The transmissions whose checksum is wrong in a copy that is not their sender's.
    wrong_checksums: WrongChecksums,
    clock_error: Duration,
    /// How long an entry waits to be matched, and to leave.
    match_after: Duration,
    leave_after: Duration,
    waiting: VecDeque<(Entry, Match)>,
    /// How many at the front of `waiting` have been matched.
    matched: usize,
    /// For each node, a reception whose `Sent` is not out yet, and the node's entries behind it.
    parked: BTreeMap<Address, VecDeque<(Entry, Match)>>,
    parked_count: usize,
    /// The most by which a receiver stamped a frame before its sender did.
    pub worst_lead: Duration,
}

impl Folder {
    /// `lacks_addressees` says that only a receiver's file can tell whom a unicast was for.
    pub fn new(views: Vec<View>, sight: &Sight, lacks_addressees: bool) -> Self {
        let match_after = LOOKAHEAD + sight.clock_error;
        Self {
            views,
            announcer: Announcer::new(sight),
            ledger: Ledger::default(),
            rounds: Rounds::default(),
            wrong_checksums: Recent::default(),
            clock_error: sight.clock_error,
            match_after,
            leave_after: if lacks_addressees { match_after + MAX_DELAY } else { match_after },
            waiting: VecDeque::new(),
            matched: 0,
            parked: BTreeMap::new(),
            parked_count: 0,
            worst_lead: Duration::ZERO,
        }
    }

    pub fn counts(&self) -> MessageCounts {
        self.announcer.counts
    }

    #[inline]
    pub fn push(&mut self, entry: Entry, events: &mut Vec<Event>) {
        if let Meaning::Copy(seen) = &entry.meaning {
            self.foresee(entry.time, seen);
        }
        if let [only] = &self.views[..] {
            let may_repeat = only.has_copies
                || matches!(&entry.meaning, Meaning::Copy(seen) if seen.sequence.is_some());
            let matched = if may_repeat { self.match_alone(&entry) } else { Match::Unmatched };
            if self.waiting.is_empty() && !self.is_in_doubt(&entry) {
                return self.emit(&entry, matched, events);
            }
            return self.hold_alone(entry, matched, events);
        }
        let now = entry.time;
        let matched = match &entry.meaning {
            Meaning::Copy(seen) if seen.role == Role::Sender => self.match_copy(&entry, seen),
            _ => Match::Unmatched,
        };
        self.waiting.push_back((entry, matched));
        self.advance(now, events);
        self.ledger.forget_before(now - self.leave_after - self.match_after - MAX_DELAY);
    }

    /// Lets everything leave that is waiting.
    pub fn flush(&mut self, events: &mut Vec<Event>) {
        self.advance(Time::NEVER, events);
        self.unpark(Time::NEVER, events);
    }

    /// Notes what a copy tells about those that came before it and still wait.
    #[inline]
    fn foresee(&mut self, time: Time, seen: &Observation) {
        self.rounds.foresee(time, seen);
        if matches!(&seen.load, Load::Packet(packet) if packet.flaws.wrong_checksum)
            && seen.role != Role::Sender
        {
            self.wrong_checksums.insert(seen.key(), ());
        }
    }

    #[inline]
    fn is_in_doubt(&self, entry: &Entry) -> bool {
        matches!(&entry.meaning, Meaning::Copy(seen) if self.rounds.is_in_doubt(entry.time, seen))
    }

    /// The entries of a single view wait only behind what may be a link probe.
    #[cold]
    fn hold_alone(&mut self, entry: Entry, matched: Match, events: &mut Vec<Event>) {
        let now = entry.time;
        self.waiting.push_back((entry, matched));
        while let Some((first, _)) = self.waiting.front()
            && (!self.is_in_doubt(first)
                || now - first.time > MAX_PAUSE
                || self.waiting.len() > MAX_WAITING)
            && let Some((entry, matched)) = self.waiting.pop_front()
        {
            self.emit(&entry, matched, events);
        }
    }

    fn match_alone(&mut self, entry: &Entry) -> Match {
        self.ledger.forget_before(entry.time - MAX_DELAY);
        match &entry.meaning {
            Meaning::Copy(seen) => self.match_copy(entry, seen),
            Meaning::Note(_) => Match::Unmatched,
        }
    }

    fn advance(&mut self, now: Time, events: &mut Vec<Event>) {
        let is_due = |entry: &Entry, wait| now == Time::NEVER || now - entry.time > wait;
        let waiting = &mut std::mem::take(&mut self.waiting);
        while let Some(ahead) = waiting.len().checked_sub(self.matched + 1)
            && let (entry, matched) = &mut waiting[self.matched]
            && (is_due(entry, self.match_after) || ahead > MAX_WAITING / 2)
        {
            if let (Meaning::Copy(seen), Match::Unmatched) = (&entry.meaning, *matched) {
                *matched = self.match_copy(entry, seen);
            }
            self.matched += 1;
        }
        while self.matched > 0
            && (is_due(&waiting[0].0, self.leave_after) || waiting.len() > MAX_WAITING)
            && let Some((entry, matched)) = waiting.pop_front()
        {
            self.matched -= 1;
            self.leave(entry, matched, events);
        }
        self.waiting = std::mem::take(waiting);
    }

    fn match_copy(&mut self, entry: &Entry, seen: &Observation) -> Match {
        let view = &self.views[usize::from(entry.view)];
        let (when, whose) = ((entry.time, self.clock_error), (entry.view, view.has_copies));
        match self.ledger.find(when, whose, seen) {
            Found::Repeat(id) => {
                let speaks_for_sender =
                    self.ledger.get(id).is_some_and(|it| it.views[0] == entry.view);
                if seen.is_retry && speaks_for_sender { Match::Retry } else { Match::Redundant }
            }
            Found::Elsewhere(id) if seen.role != Role::Sender => {
                if let Some(record) = self.ledger.get_mut(id) {
                    record.views.push(entry.view);
                    if record.is_own {
                        self.worst_lead = self.worst_lead.max(record.time - entry.time);
                    }
                    record.learn_ends(seen, [&self.views[usize::from(record.views[0])], view]);
                }
                Match::Copy(id)
            }
            _ => Match::Copy(self.ledger.add(entry.time, entry.view, seen)),
        }
    }

    /// Whether the entry is another's copy of a transmission whose sender has yet to announce it.
    fn is_early(&self, entry: &Entry, matched: Match) -> bool {
        let (Match::Copy(id), Meaning::Copy(seen)) = (matched, &entry.meaning) else {
            return false;
        };
        seen.role != Role::Sender
            && self.ledger.get(id).is_some_and(|record| record.is_own && record.announced.is_none())
    }

    fn leave(&mut self, entry: Entry, matched: Match, events: &mut Vec<Event>) {
        let is_early = self.is_early(&entry, matched);
        let only_witnesses =
            matches!(&entry.meaning, Meaning::Copy(seen) if seen.role == Role::Witness);
        if is_early && only_witnesses {
            return;
        }
        let now = entry.time;
        match self.views[usize::from(entry.view)].node() {
            Some(node) if is_early || self.parked.contains_key(&node) => {
                self.parked.entry(node).or_default().push_back((entry, matched));
                self.parked_count += 1;
            }
            _ => self.emit(&entry, matched, events),
        }
        if self.parked_count > 0 {
            self.unpark(now - self.match_after * 2, events);
        }
    }

    /// Releases what is no longer early. What was parked before `limit` waits for nothing that can
    /// still come, since two nodes wait for each other, and is released too.
    fn unpark(&mut self, limit: Time, events: &mut Vec<Event>) {
        loop {
            let heads =
                self.parked.iter().filter_map(|(&node, queue)| Some((node, queue.front()?)));
            let next = heads
                .map(|(node, (entry, matched))| (self.is_early(entry, *matched), entry.time, node))
                .min();
            let Some((is_early, time, node)) = next else { return };
            if is_early && time > limit && self.parked_count < MAX_WAITING {
                return;
            }
            let queue = self.parked.entry(node).or_default();
            let head = queue.pop_front();
            if queue.is_empty() {
                self.parked.remove(&node);
            }
            self.parked_count -= 1;
            head.into_iter().for_each(|(entry, matched)| self.emit(&entry, matched, events));
        }
    }

    #[inline]
    fn emit(&mut self, entry: &Entry, matched: Match, events: &mut Vec<Event>) {
        let (view, announcer) = (&self.views[usize::from(entry.view)], &mut self.announcer);
        let at = (entry.time, entry.frame);
        let seen = match &entry.meaning {
            Meaning::Copy(seen) => seen,
            Meaning::Note(note) => {
                let node = view.node().filter(|&node| announcer.takes(*note, node, entry.time));
                return events.extend(node.map(|node| announcer.event(at, node, (*note).into())));
            }
        };
        if let (Role::Witness, Some(node), Some(_)) = (seen.role, view.node(), seen.sequence) {
            events.push(announcer.event(at, node, EventKind::Overheard));
        }
        let record = match matched {
            Match::Unmatched => None,
            Match::Copy(id) => self.ledger.get_mut(id),
            Match::Retry => {
                if let (Some(sender), Addressee::One(to)) = (seen.sender, seen.addressee) {
                    events.push(announcer.event(at, sender, EventKind::Resent { to }));
                }
                return;
            }
            Match::Redundant => return,
        };
        let (ends, is_relayed, is_own, announced) = match &record {
            Some(it) => ((it.sender, it.addressee), it.is_relayed, it.is_own, it.announced),
            None => {
                ((seen.sender, seen.addressee), seen.is_relayed, seen.role == Role::Sender, None)
            }
        };
        let packet = match &seen.load {
            Load::Packet(packet) => packet,
            &Load::Answer(neighbour) => {
                seen.sequence.into_iter().for_each(|it| announcer.numbering.frame(neighbour, it));
                let found = EventKind::AddressFound { neighbour };
                return events.extend(view.node().map(|node| announcer.event(at, node, found)));
            }
            &Load::Query(to) | &Load::Unicast(to) | &Load::Handshake(to) => {
                if let (None, Some(sender)) = (announced, seen.sender) {
                    let kind = match seen.load {
                        Load::Query(_) => EventKind::AddressQuery { target: to },
                        Load::Handshake(_) => EventKind::Handshake { to },
                        _ => EventKind::OtherUnicast { to },
                    };
                    events.push(announcer.event(at, sender, kind));
                    seen.sequence.into_iter().for_each(|it| announcer.numbering.frame(sender, it));
                }
                record.into_iter().for_each(|it| it.announced = Some(Default::default()));
                return;
            }
        };
        let numbered = ends.0.zip(seen.sequence);
        let is_round = announced.is_none() && !is_relayed && self.rounds.covers(entry.time, seen);
        let joined = if is_round { self.rounds.join(entry.time, packet) } else { None };
        if let (Some(_), Some((sender, number))) = (joined, numbered) {
            announcer.numbering.frame(sender, number);
        }
        let identity = announced.or(joined).unwrap_or_else(|| {
            let identity = Identity { is_round, ..announcer.admit(packet, numbered) };
            if is_round {
                self.rounds.begin(entry.time, packet, identity);
            }
            identity
        });
        if let (None, (Some(sender), _)) = (announced, ends) {
            let may_be_merged = matches!(packet.cargo, Cargo::TcpSegment);
            let is_filtered = !packet.is_control() && announcer.is_filtered(sender);
            if !is_own
                && !may_be_merged
                && !is_filtered
                && announcer.is_capturing(sender, entry.time)
            {
                events.push(announcer.event(at, sender, EventKind::CaptureMissedFrame));
            }
            if joined.is_none() {
                let mut sent = describe(packet, identity, ends, is_relayed);
                // The sender's hardware may mend the checksum after its own copy is taken.
                sent.flaws.wrong_checksum =
                    sent.flaws.wrong_checksum && self.wrong_checksums.get(&seen.key()).is_some();
                events.push(announcer.event(at, sender, EventKind::Sent(sent)));
            }
        }
        record.into_iter().for_each(|it| it.announced = Some(identity));
        if let (Role::Receiver, Some(node)) = (seen.role, view.node()) {
            let in_transit = !packet.is_broadcast && !view.owner.contains(&packet.destination);
            let heard = EventKind::Heard(describe(packet, identity, ends, in_transit));
            events.push(announcer.event(at, node, heard));
        }
    }
}

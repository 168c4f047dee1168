//! The recent transmissions, so that each copy and retry finds the one it belongs to.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Addressee;
use super::announce::Identity;
use super::view::{Load, Observation, Role, View};
use crate::address::Address;
use crate::time::{Duration, Time};

/// How long after its sender's stamp a frame may arrive. ARP can hold it for three seconds.
pub(super) const MAX_DELAY: Duration = Duration::from_secs(4);
/// How far apart two receivers may stamp one frame.
const MAX_SPREAD: Duration = Duration::from_millis(100);
/// How far apart the copies of a frame lie in a file that merges several captures.
pub(super) const COPY_SPREAD: Duration = Duration::from_millis(20);
/// The most transmissions that are remembered.
pub(super) const MAX_RECORDS: usize = 1 << 17;
/// The most identical transmissions that a copy is compared with.
const MAX_ALIKE: usize = 64;

/// Counts the records from 0.
pub(super) type RecordId = u64;

/// One transmission.
pub(super) struct Record {
    pub time: Time,
    key: u64,
    /// The record before this one with the same key.
    previous: Option<RecordId>,
    pub sender: Option<Address>,
    pub addressee: Addressee,
    pub is_relayed: bool,
    is_presumed: bool,
    sequence: Option<u16>,
    /// It was made from its sender's own capture.
    pub is_own: bool,
    /// The views that hold it. The first made the record.
    pub views: SmallVec<[u16; 12]>,
    /// Set once its `Sent` event is out.
    pub announced: Option<Identity>,
}

pub(super) enum Found {
    /// The view has shown this transmission before.
    Repeat(RecordId),
    /// Another view has shown it.
    Elsewhere(RecordId),
    Nothing,
}

#[derive(Default)]
pub(super) struct Ledger {
    records: VecDeque<Record>,
    first: RecordId,
    latest: FxHashMap<u64, RecordId>,
}

impl Ledger {
    pub fn get(&self, id: RecordId) -> Option<&Record> {
        self.records.get(id.checked_sub(self.first)? as usize)
    }

    pub fn get_mut(&mut self, id: RecordId) -> Option<&mut Record> {
        self.records.get_mut(id.checked_sub(self.first)? as usize)
    }

    pub fn add(&mut self, time: Time, view: u16, seen: &Observation) -> RecordId {
        let (id, key) = (self.first + self.records.len() as u64, seen.key());
        self.records.push_back(Record {
            time,
            key,
            previous: self.latest.insert(key, id),
            sender: seen.sender,
            addressee: seen.addressee,
            is_relayed: seen.is_relayed,
            is_presumed: seen.is_presumed,
            sequence: seen.sequence,
            is_own: seen.role == Role::Sender,
            views: SmallVec::from_slice(&[view]),
            announced: None,
        });
        id
    }

    pub fn forget_before(&mut self, time: Time) {
        while let Some(oldest) = self.records.front()
            && (oldest.time < time || self.records.len() > MAX_RECORDS)
        {
            if self.latest.get(&oldest.key) == Some(&self.first) {
                self.latest.remove(&oldest.key);
            }
            self.records.pop_front();
            self.first += 1;
        }
    }

    /// The transmission nearest in time that `seen` can be a copy of.
    ///
    /// A view holds each transmission once, so a second identical frame in it is a second
    /// transmission, unless 802.11 numbers it as the same or the view `has_copies`.
    pub fn find(
        &self,
        (time, slack): (Time, Duration),
        (view, has_copies): (u16, bool),
        seen: &Observation,
    ) -> Found {
        let newest = self.latest.get(&seen.key()).and_then(|&id| Some((id, self.get(id)?)));
        let alike = std::iter::successors(newest, |(_, record)| {
            record.previous.and_then(|id| Some((id, self.get(id)?)))
        });
        let mut nearest = None;
        for (id, record) in alike.take(MAX_ALIKE).filter(|(_, record)| record.fits(seen)) {
            let distance = (time - record.time).max(record.time - time);
            // Hardware that numbers frames itself leaves 0 in the sender's own copy.
            let same_number = seen.sequence.is_some()
                && seen.sequence == record.sequence
                && (seen.is_retry || seen.sequence != Some(0) || !record.views.contains(&view));
            if record.views.contains(&view) {
                // A packet with an IP identification is that packet, however late a slow host records it.
                let has_id = matches!(&seen.load, Load::Packet(packet) if packet.id != 0);
                if same_number || (has_copies && (has_id || distance <= COPY_SPREAD)) {
                    return Found::Repeat(id);
                }
            } else if (record.is_own || same_number || distance <= MAX_SPREAD + slack)
                && nearest.is_none_or(|(_, least)| distance <= least)
            {
                nearest = Some((id, distance));
            }
        }
        nearest.map_or(Found::Nothing, |(id, _)| Found::Elsewhere(id))
    }
}

impl Record {
    fn fits(&self, seen: &Observation) -> bool {
        let senders_agree = self.is_presumed
            || seen.is_presumed
            || self.sender.zip(seen.sender).is_none_or(|(a, b)| a == b);
        let addressees_agree = match (self.addressee, seen.addressee) {
            (Addressee::One(a), Addressee::One(b)) => a == b || seen.is_presumed,
            _ => true,
        };
        let numbers_agree =
            self.sequence.zip(seen.sequence).is_none_or(|(a, b)| a == b || (self.is_own && a == 0));
        senders_agree && addressees_agree && numbers_agree
    }

    /// Fills in what the first copy left open. `views` are the first copy's and this one's.
    pub fn learn_ends(&mut self, seen: &Observation, views: [&View; 2]) {
        if self.is_presumed && self.is_own && seen.role == Role::Receiver {
            // Of several addresses, each end used the one on the link that they share.
            let ends = views[1].owner.iter().filter_map(|&to| Some((views[0].facing(to)?, to)));
            if let Some((from, to)) = ends.min_by_key(|(from, to)| from.bits() ^ to.bits()) {
                (self.sender, self.addressee) = (Some(from), Addressee::One(to));
            }
        }
        // Once it is out without a sender, it is too late for a `Sent` event.
        if self.announced.is_none() {
            self.sender = self.sender.or(seen.sender);
        }
        if self.addressee == Addressee::Unknown {
            self.addressee = seen.addressee;
        }
    }
}

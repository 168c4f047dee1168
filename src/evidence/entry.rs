//! What the frames prove of one node's entry for one destination, under every reading of the RFC.
//!
//! Each fact names the frame that it rests on. Whether it still holds at a later frame is asked in `holding.rs`.

use std::sync::Arc;

use smallvec::SmallVec;

use super::offers::{Offers, Source};
use crate::address::Address;
use crate::rules::Frame;
use crate::time::Time;
use crate::wire::Sqn;

/// Enough for the offers of a few discoveries.
pub(super) const OFFERS_KEPT: usize = 32;
const MAX_PRECURSORS: usize = 16;

/// Why an entry is as a fact says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    /// The node received the frame, and must have acted on it.
    Offered(Source),
    /// It sent data along the route, which renews it.
    Used,
    /// Its own message says so.
    Shown,
}

#[derive(Clone)]
pub(super) struct Fact {
    pub frame: Arc<Frame>,
    pub reason: Reason,
    /// The earliest moment that it is about. A message that the node sent may have waited since then.
    pub since: Time,
}

/// The stored sequence number is at least this.
#[derive(Clone)]
pub(super) struct Floor {
    pub sqn: Sqn,
    pub fact: Fact,
    /// A message of the node has had this number, so it did take it.
    pub is_confirmed: bool,
    /// The entry was there until this moment, so the wait for its deletion began no earlier.
    pub kept: Time,
}

/// The most that the stored sequence number can be while the route is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Ceiling {
    /// The capture does not show all that the node was offered.
    #[default]
    Unknown,
    NoEntry,
    /// The node knows the destination only as a neighbour.
    NoNumber,
    AtMost(Sqn),
}

/// The last route that the node cannot have refused.
#[derive(Clone)]
pub(super) struct Path {
    pub via: Address,
    pub sqn: Option<Sqn>,
    pub hops: u8,
    pub fact: Fact,
    /// No earlier offer came through that neighbour, so a node that uses it has taken this one.
    pub is_new_way: bool,
    /// The node had no entry before.
    pub is_first: bool,
    /// The node has passed the offer on, or has answered from it.
    pub is_confirmed: bool,
    /// It came in a RREP for another node, which this one has not passed on.
    pub is_withheld: bool,
}

/// The route is valid until a moment, unless it is lost before.
#[derive(Clone)]
pub(super) struct Lease {
    pub fact: Fact,
    pub until: Time,
}

#[derive(Default)]
pub(super) struct Entry {
    /// Only for a node with a capture of its own.
    pub offers: Offers,
    /// The neighbours whose offers since `path` the node may have taken, and those whose it must have refused.
    pub rivals: SmallVec<[(Address, u8); 2]>,
    pub refused: Option<(Address, Arc<Frame>)>,
    pub floor: Option<Floor>,
    pub ceiling: Ceiling,
    /// No message of the destination can have flagged its number as unknown since it was stored.
    pub is_number_known: bool,
    pub path: Option<Path>,
    /// By the last message that gave the route a lifetime, and by its last use.
    pub leases: [Option<Lease>; 2],
    /// The route is invalid, unless an offer has come since.
    pub loss: Option<Fact>,
    /// The last RERR for the destination that the node heard.
    pub last_error: Option<Arc<Frame>>,
    /// The last RREQ of another node that asked for more than the ceiling.
    pub asked: Option<(Sqn, Arc<Frame>)>,
    /// The neighbours that must be its precursors, and the frame that made the last one.
    pub precursors: SmallVec<[Address; 2]>,
    pub precursor_proof: Option<Arc<Frame>>,
    /// Those that can be, by any reading. When this is full, anyone can.
    possible_precursors: SmallVec<[Address; 2]>,
    /// The last data packet that the node sent for the destination, and the last that it was to pass on and did not.
    pub last_use: Option<Arc<Frame>>,
    pub unforwarded: Option<(Time, u32)>,
    /// The last time at which something other than a RREP or hello can have renewed the route.
    pub renewed: Option<Time>,
    /// The latest end of a lifetime that a RREP or hello has offered.
    pub offered_until: Option<Time>,
    /// The node has sent data of its own to the destination, and has looked for a route to it.
    pub is_source: bool,
    pub was_sought: bool,
    /// The route may have been lost at some time, so that its lifetime may come from an invalid entry.
    pub may_have_lapsed: bool,
}

impl Entry {
    pub fn add_possible_precursor(&mut self, neighbour: Address) {
        if self.possible_precursors.len() < MAX_PRECURSORS && !self.may_have_precursor(neighbour) {
            self.possible_precursors.push(neighbour);
        }
    }

    pub fn add_precursor(&mut self, neighbour: Address, proof: &Arc<Frame>) {
        self.add_possible_precursor(neighbour);
        if self.precursors.len() < MAX_PRECURSORS && !self.precursors.contains(&neighbour) {
            self.precursors.push(neighbour);
        }
        self.precursor_proof = Some(proof.clone());
    }

    pub fn may_have_precursor(&self, neighbour: Address) -> bool {
        self.possible_precursors().is_none_or(|all| all.contains(&neighbour))
    }

    pub fn possible_precursors(&self) -> Option<&[Address]> {
        (self.possible_precursors.len() < MAX_PRECURSORS).then_some(&self.possible_precursors)
    }

    /// The neighbours through which a valid route can lead.
    pub fn next_hops(&self) -> impl Iterator<Item = Address> {
        self.path.iter().map(|path| path.via).chain(self.rivals.iter().map(|rival| rival.0))
    }

    /// The least length that the route can have.
    pub fn fewest_hops(&self) -> Option<u8> {
        Some(self.rivals.iter().fold(self.path.as_ref()?.hops, |least, rival| least.min(rival.1)))
    }
}

impl Ceiling {
    /// After the number can have been incremented.
    #[must_use]
    pub fn raised(self) -> Self {
        match self {
            Self::AtMost(sqn) => Self::AtMost(sqn.plus(1)),
            Self::NoNumber => Self::AtMost(Sqn(1)),
            other => other,
        }
    }

    /// After the node can have stored this number.
    #[must_use]
    pub fn with(self, sqn: Sqn) -> Self {
        match self {
            Self::Unknown => self,
            Self::AtMost(most) if most.is_newer_than(sqn) => self,
            _ => Self::AtMost(sqn),
        }
    }

    /// Whether the node cannot have stored a number as high as this.
    pub fn is_below(self, sqn: Sqn) -> bool {
        match self {
            Self::Unknown => false,
            Self::NoEntry | Self::NoNumber => sqn != Sqn::ZERO,
            Self::AtMost(most) => sqn.is_newer_than(most),
        }
    }
}

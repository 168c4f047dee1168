//! What a node stores about one destination (TR 5513, sections 5.3 and 5.4).

use smallvec::SmallVec;

use super::Deadline;
use crate::address::Address;
use crate::time::Time;
use crate::wire::Sqn;

/// The report's `(dsn, dsk, flag, hops, nhip)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Route {
    pub sqn: Sqn,
    pub known: bool,
    pub status: Status,
    pub hops: u8,
    pub next_hop: Address,
}

/// The report's `val` and `inval`, and the kinds of `inval` that options add.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Status {
    Valid,
    Invalid,
    /// Invalid, and its RERR is held back for a local repair.
    HoldingError,
    /// Carries no data while it is repaired in place, but counts as valid otherwise.
    Repairing,
    /// Invalid, and marked by a discovery.
    Searching,
}

/// A next hop that is not known. It can be any neighbour.
pub(crate) const SOMEONE: Address = Address::v4(1);

impl Route {
    /// The next hop of an entry that never had one.
    pub const NOWHERE: Address = Address::v4(0);

    pub fn valid(sqn: Sqn, hops: u8, next_hop: Address) -> Self {
        Self { sqn, known: true, status: Status::Valid, hops, next_hop }
    }

    pub fn is_valid(&self) -> bool {
        self.status == Status::Valid
    }

    /// Whether control messages treat it as valid.
    pub fn is_active(&self) -> bool {
        matches!(self.status, Status::Valid | Status::Repairing)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    pub route: Route,
    pub precursors: Precursors,
    /// When it leaves its status: a valid route expires, an invalid one is deleted.
    pub lifetime: Deadline,
    pub marks: Marks,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Marks {
    /// No hello has confirmed that the link is two-way.
    pub unconfirmed: bool,
    /// It replaced a one-hop route, and may be missing from the forwarding table.
    pub uninstalled: bool,
    /// A RERR with the N flag said that it was repaired, so the node may look for a better one.
    pub repaired: bool,
    /// The next hop in the forwarding table, where that is still the one of a replaced route.
    pub installed_via: Option<Address>,
}

impl Entry {
    /// Whether a break of the link to this neighbour can change it.
    pub fn depends_on(&self, neighbour: Address) -> bool {
        self.route.next_hop == neighbour || self.precursors.as_slice().contains(&neighbour)
    }

    pub fn new(route: Route, lifetime: Deadline) -> Self {
        Self { route, precursors: Precursors::default(), lifetime, marks: Marks::default() }
    }

    /// Its lifetime, unless a search keeps it whatever that says.
    pub fn timer(&self) -> Option<Deadline> {
        (self.route.status != Status::Searching).then_some(self.lifetime)
    }
}

/// The neighbours that are interested in a route.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Precursors {
    sorted: SmallVec<[Address; 2]>,
    /// There may be more, of whom a replay does not know.
    pub incomplete: bool,
}

impl Precursors {
    pub fn insert(&mut self, precursor: Address) {
        if let Err(position) = self.sorted.binary_search(&precursor) {
            self.sorted.insert(position, precursor);
        }
    }

    pub fn remove(&mut self, precursor: Address) {
        self.sorted.retain(|kept| *kept != precursor);
    }

    pub fn as_slice(&self) -> &[Address] {
        &self.sorted
    }

    /// Keeps what holds for these precursors and for `other` alike.
    pub fn blur_with(&mut self, other: &Self) {
        self.incomplete |= other.incomplete || self.sorted != other.sorted;
        self.sorted.retain(|precursor| other.sorted.contains(precursor));
    }
}

/// What a node knows of its link to a neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Link {
    #[default]
    Unwatched,
    /// It breaks at this moment unless it shows life.
    Watched(Deadline),
    /// It broke, and nothing has come over it since.
    Broken,
}

/// A route discovery under way. While there is one, the report's request-required flag is `no-req`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Search {
    pub ttl: u8,
    /// The number that its first try asked for.
    pub asked: Sqn,
    pub wide_tries: u8,
    /// It is a repair on demand, and so has one try.
    pub is_repair: bool,
    /// When the wait for a reply ends; `None` once it has.
    pub wait: Option<Deadline>,
}

/// All that a node holds about one other address.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Record {
    pub entry: Option<Entry>,
    pub link: Link,
    pub search: Option<Search>,
    pub blacklisted_until: Option<Time>,
    /// Timers of repairs in place. They outlive the repair that set them, and can end a later one.
    pub repair_timers: Option<Deadline>,
}

impl Record {
    pub fn route(&self) -> Option<Route> {
        self.entry.as_ref().map(|entry| entry.route)
    }

    /// The window in which the first of its timers runs out.
    pub fn next_timer(&self) -> Deadline {
        let link = if let Link::Watched(timer) = self.link { Some(timer) } else { None };
        let timers = [
            self.entry.as_ref().and_then(Entry::timer),
            link,
            self.search.and_then(|search| search.wait),
        ];
        timers.into_iter().flatten().fold(Deadline::NEVER, Deadline::first_of)
    }
}

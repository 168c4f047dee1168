//! All that is kept about one node.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::air::{Delivery, Reply};
use super::constants::Constants;
use super::entry::{Ceiling, Entry};
use super::link::Link;
use super::uptime::{SHORTEST_OUTAGE, Uptime};
use crate::address::Address;
use crate::channel::{Channel, Losses, Run};
use crate::rules::Frame;
use crate::time::{Duration, Time};
use crate::trace::{Body, Packet};
use crate::wire::{Message, Rrep, Rreq, Sqn};

/// At so many entries, links or searches, a node's are forgotten, which only leaves more untested.
const MAX_ENTRIES: usize = 1024;
const TRIES_KEPT: usize = 6;
const MAX_SUBNETS: usize = 64;
/// Far above any rate limit, and few enough to search.
const MAX_RECENT: usize = 256;

/// How much the captures show of what a node received.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum View {
    /// Its own capture has each packet that it received.
    Own,
    /// A monitor has each packet that it can have received.
    Monitor,
    /// Only some of its neighbours' frames are known.
    Partial,
}

/// A transmission that has been read but not yet judged.
pub(super) struct Coming {
    pub frame: Arc<Frame>,
    /// Its addressee's capture has it.
    pub has_arrived: bool,
    /// A receiver's copy has a wrong UDP checksum.
    pub has_wrong_checksum: bool,
}

/// The RREQs of a node for one destination, since it last had a reply or sent data there.
#[derive(Default)]
pub(super) struct Search {
    /// The last few, the oldest first.
    pub tries: SmallVec<[Arc<Frame>; 2]>,
    /// How many in a row had the TTL of the last, and whether a narrower ring came before them.
    pub same_ttl: u32,
    pub followed_ring: bool,
    /// The first was a local repair of a route of this length.
    pub repairs: Option<u8>,
}

/// How much of the data that it had a route for a relay has passed on.
#[derive(Clone, Copy, Default)]
pub(super) struct Relayed {
    pub owed: u32,
    pub lost: u32,
    pub in_a_row: Losses,
    /// It has sent data that it did not receive in that form, as a host does that merges TCP segments.
    pub repackages: bool,
}

pub(super) struct Node {
    pub address: Address,
    /// It is there from the moment at which the node's own capture is read.
    pub channel: Option<Box<Channel>>,
    /// Since when its own capture has all that it did, for as long as that runs.
    pub captured_since: Option<Time>,
    /// Its table was empty then.
    pub is_from_start: bool,
    /// The last time at which it heard something whose effect on its table is not known.
    pub unread: Option<Time>,
    pub coming_messages: VecDeque<Coming>,
    pub coming_data: VecDeque<Coming>,
    pub uptime: Uptime,
    pub constants: Constants,
    pub entries: FxHashMap<Address, Entry>,
    pub links: FxHashMap<Address, Link>,
    pub searches: FxHashMap<Address, Search>,
    /// The RREPs that its own capture has it receive, and its own last few.
    pub replies: VecDeque<Reply>,
    pub replies_sent: VecDeque<Arc<Frame>>,
    /// The last data packets that its own capture has it receive.
    pub packets: VecDeque<Delivery>,
    pub last_request: Option<Arc<Frame>>,
    /// Its last RREQ or RERR that was broadcast.
    pub last_broadcast: Option<Arc<Frame>>,
    /// Its own RREQs and its RERRs of the last two seconds. Copies of one count once.
    pub requests: VecDeque<Arc<Frame>>,
    pub errors: VecDeque<Arc<Frame>>,
    /// The highest number that a RREQ has asked of it since it last showed its own.
    pub asked_of_it: Option<Sqn>,
    pub relayed: Relayed,
    /// It has looked for a route that nothing but time can have taken from it.
    pub has_let_route_expire: bool,
    /// How many routes in a row it has found without then sending data that had waited.
    pub unflushed: u8,
    /// The RREPs with a prefix size that it has heard or sent.
    pub subnets: Vec<Rrep>,
}

fn bounded<V: Default>(map: &mut FxHashMap<Address, V>, key: Address) -> &mut V {
    if map.len() >= MAX_ENTRIES && !map.contains_key(&key) {
        map.clear();
    }
    map.entry(key).or_default()
}

pub(super) fn request_in(frame: &Frame) -> Option<&Rreq> {
    if let Some(Message::Rreq(rreq)) = frame.packet.message() { Some(rreq) } else { None }
}

pub(super) fn reply_in(frame: &Frame) -> Option<&Rrep> {
    if let Some(Message::Rrep(rrep)) = frame.packet.message() { Some(rrep) } else { None }
}

/// Adds a frame to those of the last two seconds.
pub(super) fn keep_recent(recent: &mut VecDeque<Arc<Frame>>, frame: &Arc<Frame>) {
    let old = recent.partition_point(|it| frame.time - it.time > Duration::from_secs(2));
    recent.drain(..old.max(usize::from(recent.len() == MAX_RECENT)));
    recent.push_back(frame.clone());
}

/// How many of these frames came after `start`.
pub(super) fn count_after(recent: &VecDeque<Arc<Frame>>, start: Time) -> usize {
    recent.len() - recent.partition_point(|it| it.time <= start)
}

impl Node {
    pub fn new(address: Address) -> Self {
        let (channel, captured_since, is_from_start, unread, coming_messages, coming_data) =
            Default::default();
        let (uptime, constants, entries, links, searches, replies, replies_sent) =
            Default::default();
        let (last_request, last_broadcast, requests, errors, asked_of_it, relayed, unflushed) =
            Default::default();
        Self {
            address,
            channel,
            captured_since,
            is_from_start,
            unread,
            coming_messages,
            coming_data,
            uptime,
            constants,
            entries,
            links,
            searches,
            replies,
            replies_sent,
            last_request,
            last_broadcast,
            requests,
            errors,
            asked_of_it,
            relayed,
            unflushed,
            subnets: Vec::new(),
            has_let_route_expire: false,
            packets: VecDeque::new(),
        }
    }

    pub fn view(&self, run: &Run) -> View {
        match self.captured_since {
            Some(_) => View::Own,
            None if run.sight.has_monitor && !run.sight.is_unordered => View::Monitor,
            None => View::Partial,
        }
    }

    /// The ceiling of an entry of which the capture has shown nothing.
    pub fn first_ceiling(&self) -> Ceiling {
        if self.is_from_start { Ceiling::NoEntry } else { Ceiling::Unknown }
    }

    pub fn entry(&mut self, dest: Address) -> &mut Entry {
        if self.entries.len() >= MAX_ENTRIES && !self.entries.contains_key(&dest) {
            self.forget_entries();
        }
        let ceiling = self.first_ceiling();
        self.entries.entry(dest).or_insert_with(|| {
            let mut entry = Entry::default();
            (entry.ceiling, entry.may_have_lapsed) = (ceiling, ceiling == Ceiling::Unknown);
            entry
        })
    }

    /// Nothing is known of its table any more.
    pub fn forget_entries(&mut self) {
        self.entries.clear();
        self.searches.clear();
        self.is_from_start = false;
    }

    /// It has shown that it restarted. Only what it has been offered since then is still in its table.
    pub fn note_restart(&mut self) {
        let restarted = self.uptime.restarted;
        self.entries.retain(|_, entry| {
            entry.path.as_ref().is_some_and(|it| Some(it.fact.since) > restarted)
        });
        self.entries.values_mut().for_each(|entry| entry.ceiling = Ceiling::Unknown);
        (self.is_from_start, self.last_request, self.asked_of_it) = (false, None, None);
        self.searches.clear();
        self.uptime.has_taken_part = false;
    }

    pub fn link(&mut self, neighbour: Address) -> &mut Link {
        if self.links.len() >= MAX_ENTRIES && !self.links.contains_key(&neighbour) {
            self.forget_entries();
        }
        bounded(&mut self.links, neighbour)
    }

    /// Adds a RREQ of its own to the search for that destination.
    pub fn note_try(&mut self, dest: Address, frame: &Arc<Frame>) -> &mut Search {
        let (search, ttl) = (bounded(&mut self.searches, dest), frame.packet.ttl);
        match search.tries.last().map(|last| (last.packet.ttl, frame.time - last.time)) {
            Some((last, _)) if last == ttl => search.same_ttl = search.same_ttl.saturating_add(1),
            Some((last, wait)) if last < ttl => {
                (search.same_ttl, search.followed_ring) = (1, true);
                self.constants.note_widened_ring(last, wait);
            }
            _ => *search = Search { same_ttl: 1, ..Search::default() },
        }
        search.tries.drain(..usize::from(search.tries.len() == TRIES_KEPT));
        search.tries.push(frame.clone());
        self.constants.widest_ttl = self.constants.widest_ttl.max(ttl);
        search
    }

    pub fn note_subnet(&mut self, rrep: &Rrep) {
        if rrep.prefix_size > 0 {
            self.subnets.retain(|known| known.dest != rrep.dest);
            self.subnets.extend((self.subnets.len() < MAX_SUBNETS).then_some(*rrep));
        }
    }

    /// Whether a subnet route may stand in for the entry for this address.
    pub fn is_in_subnet(&self, address: Address) -> bool {
        self.subnets
            .iter()
            .any(|it| (address.bits() ^ it.dest.bits()).leading_zeros() >= it.prefix_size.into())
    }

    /// The transmissions of this packet's kind that have been read but not yet judged.
    pub fn coming(&mut self, packet: &Packet) -> &mut VecDeque<Coming> {
        match packet.body {
            Body::Data(_) => &mut self.coming_data,
            _ => &mut self.coming_messages,
        }
    }

    /// Its messages from now until `end`.
    pub fn messages_until(&self, end: Time) -> impl Iterator<Item = &Arc<Frame>> + Clone {
        self.coming_messages.iter().map(|it| &it.frame).take_while(move |it| it.time <= end)
    }

    /// The longest that it is silent while it runs and sends hellos, which may each be a quarter late.
    pub fn usual_silence(constants: &Constants) -> Duration {
        let interval = constants.hello_interval().unwrap_or_default();
        (interval + interval.half().half()).max(SHORTEST_OUTAGE)
    }
}

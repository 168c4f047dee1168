//! The AODV messages that several views hold, and how their stamps differ.

use rustc_hash::{FxHashMap, FxHashSet};

use super::prelude::Prelude;
use crate::address::Address;
use crate::time::{Duration, Time};
use crate::trace::directory::Directory;

/// Up to this many copies of a frame are compared each with each, and more only with the earliest.
const MAX_PAIRED: usize = 8;

/// One view's copy of an AODV message.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub key: u64,
    pub time: Time,
    pub view: u16,
    pub sender: Address,
    pub is_broadcast: bool,
}

/// How much later the second view of a pair stamps one sender's frames than the first does.
#[derive(Clone, Copy)]
pub(super) struct Lag {
    pub sender: Address,
    pub frames: usize,
    /// The frames are unicasts, for want of broadcasts.
    pub is_unicast: bool,
    /// The tenth, the fiftieth and the ninetieth percentile.
    pub low: Duration,
    pub median: Duration,
    pub high: Duration,
}

pub(super) struct Pair {
    pub views: [usize; 2],
    pub lags: Vec<Lag>,
}

pub(super) struct Shared {
    /// Each view's messages, in order of time.
    pub stamps: Vec<Vec<Stamp>>,
    pub pairs: Vec<Pair>,
    /// For each sender, each view that holds messages of it.
    holders: FxHashMap<Address, Vec<usize>>,
    held: FxHashSet<(u16, u64)>,
    /// Which views have a message in common with another.
    pub is_linked: Vec<bool>,
}

impl Shared {
    pub fn new(preludes: &[Prelude], directory: &Directory) -> Self {
        let stamps_of = |(view, prelude): (usize, &Prelude)| -> Vec<Stamp> {
            let stamps = prelude.sightings.iter().filter(|it| !it.hop.retry).filter_map(|it| {
                let packet = it.control()?;
                let sender = directory.sender(&it.hop, packet)?;
                let (key, is_broadcast) = (packet.copy_key(), packet.is_broadcast);
                Some(Stamp { key, time: it.time, view: view as u16, sender, is_broadcast })
            });
            stamps.collect()
        };
        let stamps: Vec<_> = preludes.iter().enumerate().map(stamps_of).collect();
        let mut holders = FxHashMap::<_, Vec<usize>>::default();
        for stamp in stamps.iter().flatten() {
            let views = holders.entry(stamp.sender).or_default();
            if views.last() != Some(&stamp.view.into()) {
                views.push(stamp.view.into());
            }
        }
        let keys = |(view, prelude): (usize, &Prelude)| {
            let packets = prelude.sightings.iter().filter_map(|it| it.control());
            packets.map(|packet| (view as u16, packet.copy_key())).collect::<Vec<_>>()
        };
        let held = preludes.iter().enumerate().flat_map(keys).collect();
        let mut all = stamps.concat();
        all.sort_unstable_by_key(|stamp| (stamp.key, stamp.view));
        let mut is_linked = vec![false; preludes.len()];
        for copies in all.chunk_by(|a, b| a.key == b.key) {
            if copies.iter().any(|copy| copy.view != copies[0].view) {
                copies.iter().for_each(|copy| is_linked[usize::from(copy.view)] = true);
            }
        }
        Self { pairs: pairs(&all), stamps, holders, held, is_linked }
    }

    pub fn holds(&self, view: usize, stamp: &Stamp) -> bool {
        self.held.contains(&(view as u16, stamp.key))
    }

    /// The views that hold messages of `sender`.
    pub fn holders(&self, sender: Address) -> &[usize] {
        self.holders.get(&sender).map_or(&[], Vec::as_slice)
    }

    pub fn sent_by(&self, sender: Address, view: usize) -> impl Iterator<Item = &Stamp> {
        self.stamps[view].iter().filter(move |stamp| stamp.sender == sender)
    }
}

/// `all` is sorted by key and view.
fn pairs(all: &[Stamp]) -> Vec<Pair> {
    let mut samples = Vec::new();
    for copies in all.chunk_by(|a, b| a.key == b.key) {
        // Where a view has the same message twice, nothing tells which copies belong together.
        if copies.windows(2).any(|two| two[0].view == two[1].view) {
            continue;
        }
        let earliest = copies.iter().min_by_key(|copy| copy.time).map(|copy| copy.view);
        for (index, a) in copies.iter().enumerate() {
            for b in &copies[index + 1..] {
                if copies.len() <= MAX_PAIRED || [Some(a.view), Some(b.view)].contains(&earliest) {
                    samples.push(([a.view, b.view], a.sender, !a.is_broadcast, b.time - a.time));
                }
            }
        }
    }
    samples.sort_unstable();
    let pairs = samples.chunk_by(|a, b| a.0 == b.0).map(|of_pair| {
        let lags = of_pair.chunk_by(|a, b| a.1 == b.1).map(|of_sender| {
            // Broadcasts come first, and are preferred: they never wait for ARP.
            let alike = &of_sender[..of_sender.partition_point(|it| it.2 == of_sender[0].2)];
            let (frames, tenth) = (alike.len(), alike.len() / 10);
            Lag {
                sender: alike[0].1,
                is_unicast: alike[0].2,
                frames,
                low: alike[tenth].3,
                median: alike[frames / 2].3,
                high: alike[frames - 1 - tenth].3,
            }
        });
        Pair { views: of_pair[0].0.map(usize::from), lags: lags.collect() }
    });
    pairs.collect()
}

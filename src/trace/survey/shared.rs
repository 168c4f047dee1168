//! Which views hold which AODV messages, among their first frames.

use rustc_hash::FxHashMap;

use super::prelude::Prelude;
use super::stamps::Mark;
use crate::address::Address;
use crate::time::Time;
use crate::trace::directory::Directory;

/// One view's copy of an AODV message.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub key: u64,
    pub mark: Mark,
    pub view: u16,
    pub sender: Address,
    /// The IP destination and identification of a broadcast, which no other of its sender has at that time.
    pub datagram: Option<(Address, u16)>,
}

pub(super) struct Shared {
    /// Each view's messages, in order of time.
    pub stamps: Vec<Vec<Stamp>>,
    /// For each sender, each view that holds messages of it.
    holders: FxHashMap<Address, Vec<usize>>,
    /// When a view last stamped a message.
    held: FxHashMap<(u16, u64), Time>,
    /// Which views have a message in common with another.
    pub is_linked: Vec<bool>,
}

impl Shared {
    pub fn new(preludes: &[Prelude], directory: &Directory) -> Self {
        let stamps_of = |(view, prelude): (usize, &Prelude)| -> Vec<Stamp> {
            let stamps = prelude.sightings.iter().filter(|it| !it.hop.retry).filter_map(|it| {
                let packet = it.control()?;
                let sender = directory.sender(&it.hop, packet)?;
                let datagram = (packet.is_broadcast && packet.id != 0)
                    .then_some((packet.destination, packet.id));
                let mark = Mark { number: it.number, time: it.time };
                Some(Stamp { key: packet.copy_key(), mark, view: view as u16, sender, datagram })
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
            let packets = prelude.sightings.iter().filter_map(|it| Some((it.control()?, it.time)));
            packets
                .map(|(packet, time)| ((view as u16, packet.copy_key()), time))
                .collect::<Vec<_>>()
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
        Self { stamps, holders, held, is_linked }
    }

    pub fn holds(&self, view: usize, stamp: &Stamp) -> bool {
        self.time_in(view, stamp).is_some()
    }

    pub fn time_in(&self, view: usize, stamp: &Stamp) -> Option<Time> {
        self.held.get(&(view as u16, stamp.key)).copied()
    }

    /// The views that hold messages of `sender`.
    pub fn holders(&self, sender: Address) -> &[usize] {
        self.holders.get(&sender).map_or(&[], Vec::as_slice)
    }

    pub fn sent_by(&self, sender: Address, view: usize) -> impl Iterator<Item = &Stamp> {
        self.stamps[view].iter().filter(move |stamp| stamp.sender == sender)
    }
}

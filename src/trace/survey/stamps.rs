//! When each view stamped the packets of the whole run, for comparing clocks in bounded memory.

use crate::address::Address;
use crate::capture::packet::Sighting;
use crate::time::{Duration, Time};
use crate::trace::ledger::COPY_SPREAD;

/// Up to this many copies of a frame are compared each with each, and more only with the earliest.
const MAX_PAIRED: usize = 6;

/// From the most to the least telling: a broadcast never waits for ARP, and data does not name its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sort {
    Broadcast,
    Unicast,
    Data,
}

/// A frame of one view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mark {
    pub number: u64,
    pub time: Time,
}

#[derive(Clone, Copy)]
struct Stamp {
    key: u64,
    mark: Mark,
    source: Address,
    sort: Sort,
}

/// A sample of one view's packets. It goes by their content, so that all views keep the same ones.
#[derive(Default)]
pub(super) struct Stamps {
    /// Messages and data, so that data cannot crowd the messages out. Of each, one in 2 to this power is kept.
    kept: [(Vec<Stamp>, u32); 2],
}

impl Stamps {
    #[inline]
    pub fn offer(&mut self, sighting: &Sighting, quota: usize) {
        let Some(packet) = sighting.ip().filter(|_| !sighting.hop.retry) else { return };
        let sort = match (packet.is_control(), packet.is_broadcast) {
            (true, true) => Sort::Broadcast,
            (true, false) => Sort::Unicast,
            (false, _) => Sort::Data,
        };
        let (stamps, halvings) = &mut self.kept[usize::from(sort == Sort::Data)];
        let (key, mark) =
            (packet.copy_key(), Mark { number: sighting.number, time: sighting.time });
        if key.leading_zeros() >= *halvings {
            stamps.push(Stamp { key, mark, source: packet.source, sort });
        }
        if stamps.len() > quota {
            *halvings += 1;
            stamps.retain(|stamp| stamp.key.leading_zeros() >= *halvings);
        }
    }
}

/// A packet that both views of a pair hold.
#[derive(Clone, Copy)]
pub(super) struct Common {
    pub marks: [Mark; 2],
    pub source: Address,
    pub sort: Sort,
}

impl Common {
    /// How much later the second view stamps it than the first.
    pub fn lag(&self) -> Duration {
        self.marks[1].time - self.marks[0].time
    }
}

pub(super) struct Pair {
    pub views: [usize; 2],
    /// In the order of the first view.
    pub common: Vec<Common>,
}

impl Pair {
    pub fn messages(&self) -> impl DoubleEndedIterator<Item = &Common> + Clone {
        self.common.iter().filter(|it| it.sort != Sort::Data)
    }
}

/// Each two views that have an AODV message in common.
pub(super) fn pairs(views: impl Iterator<Item = Stamps>) -> Vec<Pair> {
    let of_view = |(view, stamps): (usize, Stamps)| {
        stamps
            .kept
            .into_iter()
            .flat_map(move |(kept, _)| kept.into_iter().map(move |it| (view, it)))
    };
    let mut all: Vec<_> = views.enumerate().flat_map(of_view).collect();
    all.sort_unstable_by_key(|(view, stamp)| (stamp.key, *view, stamp.mark.number));
    // A bridge and its port both record a frame.
    all.dedup_by(|(view, copy), (first_view, first)| {
        (copy.key, view) == (first.key, first_view)
            && (copy.mark.time - first.mark.time).abs() <= COPY_SPREAD
    });
    let mut pairs = rustc_hash::FxHashMap::<_, Vec<_>>::default();
    for copies in all.chunk_by(|a, b| a.1.key == b.1.key) {
        // Where a view has the same packet twice, nothing tells which copies belong together.
        if copies.windows(2).any(|two| two[0].0 == two[1].0) {
            continue;
        }
        let earliest = copies.iter().min_by_key(|(_, it)| it.mark.time).map(|&(view, _)| view);
        for (index, &(a, Stamp { mark, source, sort, .. })) in copies.iter().enumerate() {
            for &(b, other) in &copies[index + 1..] {
                if copies.len() <= MAX_PAIRED || [Some(a), Some(b)].contains(&earliest) {
                    pairs.entry([a, b]).or_default().push(Common {
                        marks: [mark, other.mark],
                        source,
                        sort,
                    });
                }
            }
        }
    }
    let mut pairs: Vec<_> =
        pairs.into_iter().map(|(views, common)| Pair { views, common }).collect();
    pairs.retain(|pair| pair.messages().next().is_some());
    pairs.sort_unstable_by_key(|pair| pair.views);
    pairs.iter_mut().for_each(|pair| pair.common.sort_by_key(|it| it.marks[0].number));
    pairs
}

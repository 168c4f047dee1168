//! Files that merge several captures.

use rustc_hash::{FxHashMap, FxHashSet};

use super::prelude::Prelude;
use crate::time::{Duration, Time};

/// The files whose first messages are all those of other files, stamp for stamp, as `mergecap` writes them.
/// A monitor may have the same stamps too, but it has each frame once.
pub(super) fn redundant(preludes: &[Prelude]) -> Vec<usize> {
    fn frames(prelude: &Prelude) -> impl Iterator<Item = (u64, Time)> {
        let first_tries = prelude.sightings.iter().filter(|it| !it.hop.retry);
        first_tries.filter_map(|it| Some((it.control()?.copy_key(), it.time)))
    }
    let has_copies = |prelude: &&Prelude| {
        let distinct: FxHashSet<_> = frames(prelude).map(|(key, _)| key).collect();
        distinct.len() * 4 < frames(prelude).count() * 3
    };
    let (merges, others): (Vec<_>, Vec<_>) = preludes.iter().partition(has_copies);
    if merges.is_empty() {
        return Vec::new();
    }
    let elsewhere: FxHashSet<_> = others.into_iter().flat_map(frames).collect();
    let is_alone =
        |merge: &Prelude| preludes.iter().filter(|it| it.file == merge.file).count() == 1;
    let redundant = merges
        .into_iter()
        .filter(|it| frames(it).all(|frame| elsewhere.contains(&frame)) && is_alone(it));
    redundant.map(|merge| merge.file).collect()
}

/// Whether the view holds its broadcasts several times, so far apart that several clocks must have stamped them.
pub(super) fn mixes_clocks(prelude: &Prelude) -> bool {
    /// No host takes this long, as a rule, to record a broadcast.
    const APART: Duration = Duration::from_millis(100);
    const MIN_COPIES: usize = 8;
    let (mut first_seen, mut ids) = (FxHashMap::default(), FxHashSet::default());
    let (mut far_copies, mut repeaters) = (0, FxHashSet::default());
    for it in &prelude.sightings {
        let Some(packet) = it.control().filter(|packet| packet.is_broadcast) else { continue };
        ids.insert((packet.source, packet.id));
        if it.time - *first_seen.entry(packet.copy_key()).or_insert(it.time) > APART {
            far_copies += 1;
            repeaters.insert(packet.source);
        }
    }
    // Without a new IP identification for each packet, all of a node's hellos look alike.
    let has_ids = ids.len() * 10 >= first_seen.len() * 9 && ids.len() >= repeaters.len() * 4;
    has_ids
        && repeaters.len() >= 2
        && far_copies >= MIN_COPIES
        && far_copies * 4 >= first_seen.len()
        && !is_played_again(prelude)
}

/// Whether each message that recurs follows the same one as before, as when a recording is played in a loop. The
/// captures of two nodes differ in what they hold.
fn is_played_again(prelude: &Prelude) -> bool {
    let keys: Vec<_> =
        prelude.sightings.iter().filter_map(|it| Some(it.control()?.copy_key())).collect();
    let pairs: FxHashSet<_> = keys.windows(2).collect();
    let distinct = keys.iter().collect::<FxHashSet<_>>().len();
    pairs.len() * 100 <= distinct * 101
}

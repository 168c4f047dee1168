//! Counts the packets that never left their source, which no capture holds.
//!
//! They show as a gap in the IP ids of their flow, or as a discovery that fails while a steady flow is silent.

use serde::Serialize;

use super::{Failure, Mark, Room};
use crate::time::{Duration, Time};

/// An id that is further from the last than this belongs to another counter.
const WIDEST_GAP: i16 = 4096;
/// So far behind can the id of a packet be that has waited for a route.
const MOST_OVERTAKEN: i16 = 256;
/// A flow's pace is taken from its first so many packets.
const PACED: usize = 128;
/// A shorter pause hides no failed discovery.
const PAUSE: Duration = Duration::from_secs(1);

/// A number of packets that is not seen whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Estimate {
    #[serde(rename = "sent")]
    pub likely: u64,
    /// Those that the capture holds.
    #[serde(rename = "sent_seen")]
    pub seen: u64,
    #[serde(rename = "sent_at_least")]
    pub least: u64,
    /// `None` where nothing bounds it.
    #[serde(rename = "sent_at_most")]
    pub most: Option<u64>,
}

impl Estimate {
    pub(super) fn seen(count: u64) -> Self {
        Self { seen: count, ..Self::sure(count) }
    }

    fn sure(count: u64) -> Self {
        Self { likely: count, seen: 0, least: count, most: Some(count) }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            likely: self.likely + other.likely,
            seen: self.seen + other.seen,
            least: self.least + other.least,
            most: self.most.zip(other.most).map(|(a, b)| a + b),
        }
    }

    pub fn is_exact(self) -> bool {
        self.most == Some(self.seen)
    }
}

/// Some packets that did not leave their source between two moments.
pub(super) struct Unsent {
    pub count: Estimate,
    pub from: Mark,
    pub until: Time,
    /// The first discovery that failed in that time.
    pub failure: Option<Failure>,
}

/// A pause between two packets, and the ids that were skipped in it.
struct Gap {
    from: Mark,
    until: Time,
    skipped: u64,
}

/// The first transmissions of one flow.
#[derive(Default)]
pub(super) struct Departures {
    first: Option<(Mark, u16)>,
    last: Mark,
    highest_id: u16,
    count: u64,
    /// How many had the id after that of the one before.
    in_step: u64,
    intervals: Vec<Duration>,
    gaps: Vec<Gap>,
}

impl Departures {
    pub fn note(&mut self, at: Mark, id: u16, room: &mut Room) {
        self.count += 1;
        if self.first.is_none() {
            (self.first, self.last, self.highest_id) = (Some((at, id)), at, id);
            return;
        }
        if self.intervals.len() < PACED {
            self.intervals.push(at.time - self.last.time);
        }
        self.in_step += u64::from(id == self.highest_id.wrapping_add(1));
        let skipped = self.take_id(id);
        if skipped > 0 && self.may_count_ids() || at.time - self.last.time >= PAUSE {
            room.keep(&mut self.gaps, Gap { from: self.last, until: at.time, skipped });
        }
        self.last = at;
    }

    /// The source has sent an AODV message to the same address, which may take its id from the same counter.
    pub fn note_message(&mut self, at: Mark, id: u16, room: &mut Room) {
        if self.first.is_some() && (1..=MOST_OVERTAKEN).contains(&self.ahead(id)) {
            let skipped = self.take_id(id);
            if skipped > 0 && self.may_count_ids() {
                room.keep(&mut self.gaps, Gap { from: self.last, until: at.time, skipped });
            }
        }
    }

    /// Ids from a counter that other flows share skip at nearly every packet, and say nothing.
    fn may_count_ids(&self) -> bool {
        self.count <= PACED as u64 || self.in_step * 4 >= self.count
    }

    fn ahead(&self, id: u16) -> i16 {
        id.wrapping_sub(self.highest_id).cast_signed()
    }

    /// Returns how many ids it skips.
    fn take_id(&mut self, id: u16) -> u64 {
        let ahead = self.ahead(id);
        if (-MOST_OVERTAKEN..0).contains(&ahead) {
            let mut recent = self.gaps.iter_mut().rev().take(MOST_OVERTAKEN as usize);
            recent.find(|gap| gap.skipped > 0).into_iter().for_each(|gap| gap.skipped -= 1);
            return 0;
        }
        self.highest_id = id;
        if (1..=WIDEST_GAP).contains(&ahead) { ahead as u64 - 1 } else { 0 }
    }

    /// The time between packets, if most keep to one.
    fn pace(&self) -> Option<Duration> {
        let mut intervals = self.intervals.clone();
        intervals.sort_unstable();
        let median = *intervals.get(intervals.len() / 2).filter(|it| it.millis() > 0)?;
        let steady = intervals.iter().filter(|&&it| (it - median).abs() * 5 <= median).count();
        (steady >= 3 && steady * 2 >= intervals.len()).then_some(median)
    }

    /// `failures` are those of this flow's discoveries, in order of time.
    pub fn unsent(&self, failures: &[Failure], end: Time) -> Vec<Unsent> {
        let Some((first, first_id)) = self.first else { return Vec::new() };
        let (pace, ids_count) = (self.pace(), self.in_step * 2 >= self.count);
        let fitting = |time: Duration| pace.map(|pace| (time.nanos().max(0) / pace.nanos()) as u64);
        // Each failed discovery was begun for a packet. A steady flow has gone on for as long as they did.
        let paced = |failed: &[Failure], likely: Duration, most: Duration| {
            let least = failed.len() as u64;
            Estimate {
                likely: fitting(likely).unwrap_or(0).max(least),
                seen: 0,
                least,
                most: fitting(most).map(|it| it.max(least)),
            }
        };
        let between = |from: Time, until: Time| {
            let later = &failures[failures.partition_point(|it| it.first.time < from)..];
            &later[..later.partition_point(|it| it.first.time < until)]
        };
        let mut all = Vec::new();
        let mut add = |count: Estimate, from: Mark, until, failed: &[Failure]| {
            let (from, failure) =
                (failed.first().map_or(from, |it| it.first), failed.first().cloned());
            all.extend((count.likely > 0).then_some(Unsent { count, from, until, failure }));
        };

        if let failed @ [earliest, ..] = between(Time::LONG_AGO, first.time) {
            let time = first.time - earliest.first.time;
            let count = paced(failed, time, time);
            // A simulator counts from 0.
            let counts_from_zero =
                ids_count && count.most.is_some_and(|most| u64::from(first_id) <= most + 1);
            add(
                if counts_from_zero { Estimate::sure(first_id.into()) } else { count },
                first,
                first.time,
                failed,
            );
        }
        for gap in &self.gaps {
            let (failed, time) = (
                between(gap.from.time, gap.until),
                gap.until - gap.from.time - pace.unwrap_or_default().half(),
            );
            match ids_count {
                true => add(Estimate::sure(gap.skipped), gap.from, gap.until, failed),
                false if failed.is_empty() => {}
                false => add(paced(failed, time, time), gap.from, gap.until, failed),
            }
        }
        if let failed @ [.., latest] = between(self.last.time, Time::NEVER) {
            let until = if latest.is_unfinished { end } else { latest.last };
            add(
                paced(failed, until - self.last.time, end - self.last.time),
                self.last,
                until,
                failed,
            );
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::super::discovery::Reach;
    use super::*;

    fn at(millis: i64) -> Mark {
        Mark { time: Time::ZERO + Duration::from_millis(millis), ..Mark::default() }
    }

    /// The least, likely and most unsent packets of a flow with these times and ids, in a run of 30 s.
    fn unsent(
        packets: impl IntoIterator<Item = (i64, u16)>,
        failed: &[(i64, i64)],
    ) -> (u64, u64, Option<u64>) {
        let mut departures = Departures::default();
        packets
            .into_iter()
            .for_each(|(millis, id)| departures.note(at(millis), id, &mut Room::default()));
        let failure = |&(first, last): &(i64, i64)| Failure {
            first: at(first),
            last: at(last).time,
            requests: 2,
            is_unfinished: false,
            reach: Reach::Originator,
            shown_by: at(first),
        };
        let all =
            departures.unsent(&failed.iter().map(failure).collect::<Vec<_>>(), at(30_000).time);
        let sum = all.iter().fold(Estimate::seen(0), |sum, it| sum.plus(it.count));
        (sum.least, sum.likely, sum.most)
    }

    #[test]
    fn skipped_ids_count_unless_their_packets_come_later() {
        let ids = [65_533, 65_534, 65_535, 0, 5, 2, 6, 7, 8, 9, 20_000, 20_001];
        assert_eq!(unsent((0..).step_by(100).zip(ids), &[]), (3, 3, Some(3)));
    }

    #[test]
    fn ids_that_do_not_count_packets_give_way_to_the_pace_of_the_flow() {
        let packets = || (0..10).chain(30..40).map(|tick| (tick * 500, tick as u16 * 7));
        assert_eq!(unsent(packets(), &[]), (0, 0, Some(0)));
        assert_eq!(unsent(packets(), &[(5000, 9000)]), (1, 20, Some(20)));
    }

    #[test]
    fn a_flow_that_ends_in_failed_discoveries_went_on_as_long_as_they_did() {
        let steady = (0..10).map(|tick| (tick * 500, tick as u16));
        assert_eq!(unsent(steady, &[(5000, 9000), (10_000, 14_500)]), (2, 20, Some(51)));
        let unsteady = [(0, 0), (10, 1), (900, 2), (1000, 3), (4000, 4)];
        assert_eq!(unsent(unsteady, &[(5000, 9000)]), (1, 1, None));
    }
}

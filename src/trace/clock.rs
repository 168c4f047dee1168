//! From the stamps of one capture to the run's common clock.

use crate::time::{Duration, Time};

/// A moment at which the clock was set, as NTP does when it is far off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Step {
    /// The first frame that is stamped with the new setting.
    pub frame: u64,
    /// How far the clock was put forward.
    pub by: Duration,
    /// It may have been at another frame, or another clock may have been set instead.
    pub is_doubtful: bool,
}

/// The default leaves each stamp as it is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Clock {
    pub steps: Vec<Step>,
    /// What to add at each of these times, once the steps are taken out. Between two it changes evenly.
    pub(super) offsets: Vec<(Time, Duration)>,
}

impl Clock {
    pub fn off_by(offset: Duration) -> Self {
        let offsets = (offset != Duration::ZERO).then_some((Time::ZERO, offset));
        Self { steps: Vec::new(), offsets: offsets.into_iter().collect() }
    }

    /// The common time of the frame with this number and stamp.
    #[inline]
    pub fn correct(&self, frame: u64, stamp: Time) -> Time {
        let passed = self.steps.iter().filter(|step| step.frame <= frame);
        let time = passed.fold(stamp, |time, step| time - step.by);
        time + self.offset_at(time)
    }

    #[inline]
    fn offset_at(&self, time: Time) -> Duration {
        let next = self.offsets.partition_point(|&(at, _)| at <= time);
        match (self.offsets[..next].last(), self.offsets.get(next)) {
            (Some(&(start, first)), Some(&(end, last))) => {
                let share = (time - start).seconds() / (end - start).seconds();
                let micros = ((last - first).seconds() * share * 1e6) as i64;
                first + Duration::from_nanos(micros.saturating_mul(1000))
            }
            (Some(&(_, offset)), None) | (None, Some(&(_, offset))) => offset,
            (None, None) => Duration::ZERO,
        }
    }

    /// The steps that it is taken to have made, as opposed to those that it merely may have.
    pub fn jumps(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter().filter(|step| step.by != Duration::ZERO)
    }

    /// What is added to the first stamps.
    pub fn offset(&self) -> Duration {
        self.offsets.first().map_or(Duration::ZERO, |&(_, offset)| offset)
    }

    /// How much more is added to the last ones, steps aside.
    pub fn drift(&self) -> Duration {
        self.offsets.last().map_or(Duration::ZERO, |&(_, last)| last - self.offset())
    }

    /// The most by which following the drift lengthens or shortens a time of `length` on this clock.
    pub(super) fn strain(&self, length: Duration) -> Duration {
        let over = |start: Time| (self.offset_at(start + length) - self.offset_at(start)).abs();
        self.offsets
            .iter()
            .map(|&(at, _)| over(at).max(over(at - length)))
            .max()
            .unwrap_or_default()
    }

    /// Adds `offset` throughout.
    pub(super) fn shift(&mut self, offset: Duration) {
        self.offsets.iter_mut().for_each(|(_, held)| *held = *held + offset);
        if self.offsets.is_empty() {
            self.offsets = Self::off_by(offset).offsets;
        }
    }

    /// The clock of a piece of the capture, which has its frames after the first `before` up to `last`.
    pub(super) fn of_piece(&self, before: u64, last: u64) -> Self {
        let earlier = self.steps.iter().filter(|step| step.frame <= before);
        let moved = earlier.fold(Duration::ZERO, |sum, step| sum + step.by);
        let own = self.steps.iter().filter(|step| before < step.frame && step.frame <= last);
        let mut clock = Self {
            steps: own.map(|&step| Step { frame: step.frame - before, ..step }).collect(),
            offsets: self.offsets.iter().map(|&(at, offset)| (at + moved, offset)).collect(),
        };
        clock.shift(moved * -1);
        clock
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_counts_from_its_frame_and_drift_grows_evenly() {
        let (at, ms) = (|ms| Time::ZERO + Duration::from_millis(ms), Duration::from_millis);
        let steps = vec![Step { frame: 10, by: ms(-1000), is_doubtful: false }];
        let clock = Clock { steps, offsets: vec![(at(2000), ms(0)), (at(4000), ms(20))] };
        let read = [(1, 1000), (9, 3000), (10, 2000), (11, 9000)];
        assert_eq!(
            read.map(|(frame, ms)| clock.correct(frame, at(ms))),
            [1000, 3010, 3010, 10_020].map(at)
        );
        assert_eq!(clock.of_piece(10, 20).correct(1, at(2000)), at(3010));
    }
}

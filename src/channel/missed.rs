//! How often a transmission has proved that a capture lacks the frame that caused it.

use super::excuse::Excuse;

/// A monitor that has seen the cause of this many transmissions, and missed none, counts as complete. One that loses a
/// tenth of its frames gets that far once in 40,000 runs.
const PROOF_OF_COMPLETENESS: u64 = 100;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MissedFrames {
    /// The transmissions whose cause the capture has, and those whose cause it lacks.
    pub seen: u64,
    pub missed: u64,
    /// The capture is a node's own, which is taken to be whole until it proves not to be.
    pub is_trusted: bool,
}

impl MissedFrames {
    pub fn count(&mut self, is_seen: bool) {
        *if is_seen { &mut self.seen } else { &mut self.missed } += 1;
    }

    /// The most that the capture can be expected to lack of any kind of frame.
    pub fn share(self) -> f64 {
        if self.missed == 0 && (self.is_trusted || self.seen >= PROOF_OF_COMPLETENESS) {
            return 0.0;
        }
        // About the upper end of the 95% interval of a Poisson count.
        let missed = self.missed as f64;
        ((missed + 2.0 * missed.sqrt() + 3.0) / (self.seen + self.missed).max(1) as f64).min(1.0)
    }

    /// The excuse for a finding that a missing frame would explain. There is none without proof that frames are missing.
    pub fn excuse(self) -> Option<Excuse> {
        (self.missed > 0).then_some(Excuse::CaptureGap)
    }
}

/// The excuse for a RERR that is missing after the node has sent so many within a second, where its limit is at least `least_limit`.
pub(crate) fn at_rate_limit(sent: usize, least_limit: usize) -> Option<Excuse> {
    (sent >= least_limit).then_some(Excuse::RateLimited)
}

/// The excuse for a data packet that is missing, unless it is one of too many for a buffer's overflow.
pub(crate) fn lone_data_loss(is_one_of_many: bool) -> Option<Excuse> {
    (!is_one_of_many).then_some(Excuse::DataLoss)
}

/// The same excuse, unless it is that a message is still to come although a later packet for that neighbour has left.
pub(crate) fn unless_overtaken(excuse: Excuse, is_overtaken: bool) -> Option<Excuse> {
    (excuse != Excuse::AfterCapture || !is_overtaken).then_some(excuse)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_excuse_ends_where_its_evidence_does() {
        assert_eq!([9, 10].map(|sent| at_rate_limit(sent, 10)), [None, Some(Excuse::RateLimited)]);
        assert_eq!([true, false].map(lone_data_loss), [None, Some(Excuse::DataLoss)]);
        let overtaken =
            [Excuse::AfterCapture, Excuse::AwaitingArp].map(|it| unless_overtaken(it, true));
        assert_eq!(overtaken, [None, Some(Excuse::AwaitingArp)]);
        let gaps = [0, 1].map(|missed| MissedFrames { missed, ..MissedFrames::default() }.excuse());
        assert_eq!(gaps, [None, Some(Excuse::CaptureGap)]);
    }

    #[test]
    fn one_missed_frame_among_thousands_leaves_a_small_share() {
        let share = |seen, missed| MissedFrames { seen, missed, is_trusted: false }.share();
        assert_eq!([share(100, 0), share(0, 0)], [0.0, 1.0]);
        assert!(share(5000, 1) < 0.002 && share(90, 10) > 0.1 && share(30, 0) == 0.1);
    }
}

//! How much of the data that a node must pass on it does.

use crate::rules::recurrence::chance_of;

/// The share of packets that a correct host is taken to lose in buffers of which the capture shows nothing.
const USUAL_LOSS: f64 = 0.1;
/// The test is repeated at each lost packet, so each must very rarely be wrong.
const FALSE_ALARMS: f64 = 1e-6;
/// The counts are halved at this many, so that a node is not cleared by how it behaved long ago.
const MEMORY: u32 = 1024;

#[derive(Default)]
pub(super) struct Relayed {
    pub owed: u32,
    /// A host that merges segments sends other packets than it recorded, so any that it relays counts.
    pub sent: u32,
    is_reported: bool,
}

impl Relayed {
    pub fn note_owed(&mut self) {
        if self.owed == MEMORY {
            (self.owed, self.sent) = (self.owed / 2, self.sent.div_ceil(2));
        }
        self.owed += 1;
    }

    /// Whether it has now, for the first time, lost too many. `coming` packets are known to leave yet.
    pub fn falls_short(&mut self, coming: usize, capture_loss: f64) -> bool {
        let lost = self.owed.saturating_sub(self.sent.saturating_add(coming as u32));
        let expected = f64::from(self.owed) * (USUAL_LOSS + capture_loss);
        let is_short =
            !self.is_reported && lost * 4 > self.owed && chance_of(lost, expected) < FALSE_ALARMS;
        self.is_reported |= is_short;
        is_short
    }
}

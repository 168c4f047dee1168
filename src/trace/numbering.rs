//! 802.11 numbers the frames of each transmitter, so a frame that no file holds leaves a gap in the numbers.
//!
//! Frames that are of no interest here take numbers too, and QoS counts for each receiver apart. Both
//! look like gaps. So a gap proves nothing, but its absence does.

use rustc_hash::FxHashMap;

use crate::address::Address;

/// The sequence number has twelve bits.
const MASK: u16 = 0x0fff;
const MAX_TRANSMITTERS: usize = 8192;

#[derive(Default)]
struct Counter {
    next: u16,
    has_gap: bool,
}

#[derive(Default)]
pub(super) struct Numbering(FxHashMap<Address, Counter>);

impl Numbering {
    /// Takes a frame that is no IP packet, or another copy of the last.
    pub fn frame(&mut self, sender: Address, number: u16) {
        if self.0.get(&sender).is_none_or(|counter| counter.next != (number + 1) & MASK) {
            self.advance(sender, number);
        }
    }

    /// Takes a new IP packet. Returns whether no frame is missing between its sender's last and this.
    pub fn packet(&mut self, sender: Address, number: u16) -> bool {
        !std::mem::take(&mut self.advance(sender, number).has_gap)
    }

    fn advance(&mut self, sender: Address, number: u16) -> &mut Counter {
        if self.0.len() >= MAX_TRANSMITTERS {
            self.0.clear();
        }
        let counter = self.0.entry(sender).or_default();
        counter.has_gap |= number != counter.next;
        counter.next = number.wrapping_add(1) & MASK;
        counter
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_before_any_frame_is_told_with_the_next_packet() {
        let (mut numbering, sender) = (Numbering::default(), Address::v4(9));
        assert_eq!([0, 1, 3, 4].map(|it| numbering.packet(sender, it)), [true, true, false, true]);
        numbering.frame(sender, 4095);
        assert_eq!([0, 1, 1].map(|it| numbering.packet(sender, it)), [false, true, false]);
    }
}

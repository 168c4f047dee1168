//! Tells a wrong UDP checksum (RFC 768) from one that was omitted or left to the hardware.

use etherparse::{IpNumber, Ipv4HeaderSlice};

/// Whether a whole UDP datagram, its header included, has a checksum that a receiver would reject.
#[inline]
pub(super) fn is_wrong(header: &Ipv4HeaderSlice, udp: &[u8]) -> bool {
    let Some(&[_, _, _, _, _, _, high, low]) = udp.first_chunk() else { return false };
    let stated = u16::from_be_bytes([high, low]);
    if stated == 0 {
        return false;
    }
    let without_length = sum(&header.slice()[12..20]) + u64::from(IpNumber::UDP.0);
    let pseudo_header = without_length + udp.len() as u64;
    if fold(pseudo_header + sum(udp)) == u16::MAX {
        return false;
    }
    // Offload leaves the sum of the pseudo-header, to which segmentation offload has yet to add the length.
    let is_offloaded = [pseudo_header, without_length].map(fold).contains(&stated);
    // A wrong IP checksum as well is the mark of a capture that was edited, as to hide its addresses.
    let is_edited = header.header_checksum() != 0 && fold(sum(header.slice())) != u16::MAX;
    !is_offloaded && !is_edited
}

/// The sum of RFC 1071, with its carries not yet folded in.
#[inline]
fn sum(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<4>();
    let rest = rest.iter().zip([24, 16, 8]).map(|(&byte, shift)| u64::from(byte) << shift);
    words.iter().map(|&word| u64::from(u32::from_be_bytes(word))).chain(rest).sum()
}

#[inline]
fn fold(mut sum: u64) -> u16 {
    while sum > 0xffff {
        sum = (sum >> 16) + (sum & 0xffff);
    }
    sum as u16
}

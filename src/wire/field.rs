//! The 32-bit fields that all messages are made of. Callers have checked the length.

use crate::address::Address;

pub(super) fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

pub(super) fn address(bytes: &[u8], at: usize) -> Address {
    Address::v4(word(bytes, at))
}

pub(super) fn set_word(bytes: &mut [u8], at: usize, value: u32) {
    bytes[at..at + 4].copy_from_slice(&value.to_be_bytes());
}

pub(super) fn flag(set: bool, mask: u8) -> u8 {
    if set { mask } else { 0 }
}

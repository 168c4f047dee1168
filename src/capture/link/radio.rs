//! The headers that drivers put before an 802.11 frame: radiotap, Prism, AVS and PPI.

use super::{Hop, LinkType, Visit, ethernet, little_u16, little_u32, wifi};

pub(super) fn radiotap<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    const HAS_TIMER: u32 = 1 << 0;
    const HAS_FLAGS: u32 = 1 << 1;
    const HAS_SIGNAL: u32 = 1 << 5 | 1 << 12;
    const HAS_TRANSMIT_FLAGS: u32 = 1 << 15;
    const HAS_ANOTHER_WORD: u32 = 1 << 31;
    const PADDED: u8 = 0x20;
    const BAD_FCS: u8 = 0x40;

    let (header, frame) = bytes.split_at_checked(little_u16(bytes, 2)?.into())?;
    let present = little_u32(header, 4)?;
    let mut at = 8;
    while little_u32(header, at - 4)? & HAS_ANOTHER_WORD != 0 {
        at += 4;
    }
    if present & HAS_TIMER != 0 {
        at = at.next_multiple_of(8) + 8;
    }
    let flags = if present & HAS_FLAGS != 0 { *header.get(at)? } else { 0 };
    if flags & BAD_FCS != 0 {
        return Some(());
    }
    let has_signal = Some(present & HAS_SIGNAL != 0 && present & HAS_TRANSMIT_FLAGS == 0);
    wifi::dissect(frame, flags & PADDED != 0, Hop { has_signal, ..hop }, visit)
}

/// Drivers write either header under Prism's link type. Both have their length in bytes 4 to 7.
pub(super) fn prism<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    let length = little_u32(bytes, 4)?;
    // It is in the byte order of the host that captured, and short either way.
    let length = length.min(length.swap_bytes());
    wifi::dissect(bytes.get(length as usize..)?, false, hop, visit)
}

pub(super) fn ppi<'a>(bytes: &'a [u8], hop: Hop, visit: &mut impl Visit<'a>) -> Option<()> {
    let (header, frame) = bytes.split_at_checked(little_u16(bytes, 2)?.into())?;
    match LinkType(little_u16(header, 4)?) {
        _ if ppi_reports_error(header) == Some(true) => Some(()),
        LinkType::WIFI => wifi::dissect(frame, false, hop, visit),
        LinkType::RADIOTAP => radiotap(frame, hop, visit),
        LinkType::ETHERNET => ethernet::dissect(frame, hop, visit),
        _ => Some(()),
    }
}

fn ppi_reports_error(header: &[u8]) -> Option<bool> {
    const WIFI_COMMON: u16 = 2;
    const BAD_FCS_OR_PHY_ERROR: u16 = 0x0c;
    let alignment = if header.get(1)? & 1 == 0 { 1 } else { 4 };
    let mut at = 8;
    while little_u16(header, at)? != WIFI_COMMON {
        at += 4 + usize::from(little_u16(header, at + 2)?).next_multiple_of(alignment);
    }
    Some(little_u16(header, at + 12)? & BAD_FCS_OR_PHY_ERROR != 0)
}

//! AODV messages and single frames.

use crate::address::Address;
use crate::capture::network::{Dissector, IDENTITY_DEPTH};
use crate::capture::{Frame, LinkType};
use crate::time::Time;
use crate::wire;

/// Reads the bytes as an AODV message, and as a frame of each link layer, whole and cut short.
pub fn packet(bytes: &[u8]) {
    for broadcaster in [None, Some(Address::v4(0))] {
        if let Ok(message) = wire::parse(bytes, broadcaster) {
            let mut written = Vec::new();
            wire::emit(&message, &mut written);
            assert_eq!(wire::parse(&written, broadcaster).as_ref(), Ok(&message), "{message}");
        }
    }
    let mut dissector = Dissector::new(wire::PORT, IDENTITY_DEPTH);
    for link in (0..=LinkType::COOKED_V2.0).map(LinkType).filter(|link| link.name().is_some()) {
        for lost in [0, 100] {
            let (time, length) = (Time::ZERO, bytes.len() as u32 + lost);
            let frame =
                Frame { number: 1, time, link, interface: 0, direction: None, bytes, length };
            dissector.dissect(&frame, &mut |sighting| assert_eq!(sighting.number, 1));
        }
    }
}

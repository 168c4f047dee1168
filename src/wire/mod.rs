//! AODV messages to and from bytes (RFC 3561, section 5).

mod message;
mod sqn;

pub(crate) use message::*;
pub(crate) use sqn::Sqn;

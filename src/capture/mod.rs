//! Files, pipes and interfaces to frames, and frames to packets.

mod buffer;
mod checksum;
pub(crate) mod foreign;
mod fragments;
mod frame;
#[cfg(feature = "live")]
pub(crate) mod interface;
pub(crate) mod interrupt;
pub(crate) mod link;
pub(crate) mod network;
pub(crate) mod ns2;
pub(crate) mod packet;
mod pcap;
mod pcapng;
mod ports;
pub(crate) mod source;
pub(crate) mod write;

pub(crate) use frame::*;

use source::Source;

/// Whether the source is a pcap or pcapng file.
pub(crate) fn is_capture(source: &Source) -> bool {
    pcap::has_magic(&source.head) || pcapng::has_magic(&source.head)
}

/// The raw frames of a source for which `is_capture` holds, numbered as Wireshark numbers them.
pub(crate) fn frames(source: Source) -> Result<Box<dyn FrameSource>, Fault> {
    Ok(if pcapng::has_magic(&source.head) {
        Box::new(pcapng::Pcapng::new(source.bytes))
    } else {
        Box::new(pcap::Pcap::new(source.bytes)?)
    })
}

//! Frames, and what every source of them has in common.

use crate::time::Time;

/// The most bytes of one frame that are accepted. Capture tools stop at a quarter of it.
pub(crate) const MAX_FRAME: usize = 1 << 20;

/// A `LINKTYPE_` number of the pcap formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LinkType(pub u16);

/// Which way a frame passed the capturing interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    In,
    Out,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame<'a> {
    /// Wireshark's frame number, from 1.
    pub number: u64,
    pub time: Time,
    pub link: LinkType,
    /// Counts the interfaces of a pcapng file from 0, through all its sections. Otherwise 0.
    pub interface: u32,
    pub direction: Option<Direction>,
    pub bytes: &'a [u8],
    /// The length before the snap length cut it.
    pub length: u32,
}

impl<'a> Frame<'a> {
    /// A whole Ethernet frame that comes from no file.
    pub fn ethernet(time: Time, bytes: &'a [u8]) -> Self {
        let length = bytes.len() as u32;
        Self {
            number: 0,
            time,
            link: LinkType::ETHERNET,
            interface: 0,
            direction: None,
            bytes,
            length,
        }
    }
}

/// Why no more frames can be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("the capture is cut off")]
    Cut,
    #[error("{0}")]
    Damaged(String),
}

/// A capture file or a live interface.
pub(crate) trait FrameSource: Send {
    /// Waits for the next frame. `None` at the end.
    fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Fault>;

    /// Whether `next_frame` is sure to return without waiting.
    fn has_frame_ready(&self) -> bool {
        false
    }

    /// Such as "pcapng".
    fn format(&self) -> &'static str;
}

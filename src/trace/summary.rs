//! What the inputs are, and how much of the run they show.

use std::path::PathBuf;

use crate::address::Address;
use crate::time::{Duration, Time};

/// What the captures can show, known before the first event.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sight {
    /// A simulator's trace: every node's own record, without `CaptureBegins` or `CaptureEnds`.
    pub every_node: bool,
    /// The trace has only link-layer lines, so a message shows after any time in the interface queue, or never.
    pub below_queue: bool,
    /// The captures begin with nothing but AODV, as where a filter has taken out data and ARP.
    pub only_aodv: bool,
    /// They begin with some data, so no filter has taken that out.
    pub has_data: bool,
    /// Each address of a node with several, with that node's first.
    pub aliases: Vec<(Address, Address)>,
    /// How far stamps from different files may still disagree after correction.
    pub clock_error: Duration,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Viewpoint {
    /// What one node sent and received.
    Node(Address),
    /// What a listener overheard, or several captures merged without a trace of whose they were.
    Monitor,
    /// Several nodes' own records in one file.
    Nodes(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct FileSummary {
    pub path: PathBuf,
    /// Such as "pcapng, Ethernet" or "ns-2 trace, new format".
    pub format: String,
    /// Frames are numbered by line.
    pub is_text: bool,
    pub viewpoint: Viewpoint,
    pub frames: u64,
    /// Added to the file's stamps to put them on the common clock.
    pub clock_offset: Duration,
}

/// Transmissions by their sender. Retries and copies are not counted again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub(crate) struct MessageCounts {
    pub rreq: u64,
    pub rrep: u64,
    pub hello: u64,
    pub rerr: u64,
    pub rrep_ack: u64,
    pub data: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MessageType {
    Rreq,
    Rrep,
    Rerr,
    RrepAck,
    Data,
}

impl MessageCounts {
    pub fn add(&mut self, message: MessageType) {
        *match message {
            MessageType::Rreq => &mut self.rreq,
            MessageType::Rrep => &mut self.rrep,
            MessageType::Rerr => &mut self.rerr,
            MessageType::RrepAck => &mut self.rrep_ack,
            MessageType::Data => &mut self.data,
        } += 1;
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    pub files: Vec<FileSummary>,
    pub messages: MessageCounts,
    pub start: Time,
    pub end: Time,
    /// What was skipped or cut off, each with its file, place and cause.
    pub warnings: Vec<String>,
    /// A file is damaged, not merely cut off: what follows the damage was not read.
    pub damaged: bool,
}

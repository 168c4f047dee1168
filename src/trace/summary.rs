//! What the inputs are, and how much of the run they show.

use std::path::PathBuf;

use super::Clock;
use crate::address::Address;
use crate::time::{Duration, Time};

/// What the captures can show, known before the first event.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sight {
    /// A simulator's trace: every node's own record, without `CaptureBegins` or `CaptureEnds`.
    pub every_node: bool,
    /// The trace has only link-layer lines, so a message shows after any time in the interface queue, or never.
    pub below_queue: bool,
    /// Some capture is no node's own.
    pub has_monitor: bool,
    /// A filter has taken data and ARP out of all captures.
    pub only_aodv: bool,
    /// The nodes out of whose own captures it has, although other captures hold data.
    pub filtered: Vec<Address>,
    /// They begin with some data, so no filter has taken that out.
    pub has_data: bool,
    /// Each address of a node with several, with that node's first.
    pub aliases: Vec<(Address, Address)>,
    /// How far stamps from different files may still disagree after correction.
    pub clock_error: Duration,
    /// How far the correction of drift can have put out a timer, which runs on its node's own clock.
    pub timer_error: Duration,
    /// The files have no frame in common to compare their clocks by.
    pub is_unordered: bool,
    /// Whether the nodes' captures dropped frames, if the user has said.
    pub has_gaps: Option<bool>,
    /// Whether the captures begin before the nodes do, if the user has said.
    pub from_start: Option<bool>,
    /// The one real node, where the prober has played all others.
    pub probed: Option<Address>,
}

/// What a capture filter has left of a node's frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Filter {
    #[default]
    None,
    /// `udp port 654`.
    Aodv,
    /// `-Q in`.
    Inbound,
    /// `-Q out`.
    Outbound,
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
    pub clock: Clock,
    pub filter: Filter,
    /// It is a piece of a rotated capture, and goes on from the file before it.
    pub is_continuation: bool,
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
    pub fn add_all(&mut self, other: Self) {
        let Self { rreq, rrep, hello, rerr, rrep_ack, data } = other;
        (self.rreq, self.rrep, self.hello) =
            (self.rreq + rreq, self.rrep + rrep, self.hello + hello);
        (self.rerr, self.rrep_ack, self.data) =
            (self.rerr + rerr, self.rrep_ack + rrep_ack, self.data + data);
    }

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
    /// A signal ended the reading of a pipe before its end.
    pub interrupted: bool,
    /// See [`Sight::probed`].
    pub probed: Option<Address>,
}

impl Summary {
    /// Why only part of the input was read, if so.
    pub fn why_partial(&self) -> Option<&'static str> {
        let interrupted = self.interrupted.then_some("the input was interrupted");
        self.damaged.then_some("an input is damaged").or(interrupted)
    }
}

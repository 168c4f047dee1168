//! What a frame is to its node: which role a transmission has, and what the node did about a reception.

use std::sync::Arc;

use super::floods::RequestCopy;
use super::node::View;
use crate::address::Address;
use crate::model::RequestKey;
use crate::rules::Frame;
use crate::time::Time;
use crate::wire::{Hello, Rerr, Rrep, Rreq, Sqn};

pub(super) enum Act {
    Malformed(&'static str),
    /// The same message again, on another interface or for another precursor.
    Copy,
    Hello(Hello),
    /// A RREQ of its own.
    Ask(Rreq),
    Forward {
        rreq: Rreq,
        cause: Upstream,
    },
    Reply {
        rrep: Rrep,
        role: Role,
    },
    Error(Rerr),
    Ack,
    Data {
        dest: Address,
        is_own: bool,
    },
    HeardRequest {
        rreq: Rreq,
        is_new: bool,
        reaction: Reaction,
    },
    HeardReply {
        rrep: Rrep,
        onward: Option<Arc<Frame>>,
    },
    HeardError,
    /// Data that it is to pass on.
    HeardData {
        dest: Address,
        fate: Fate,
    },
    Other,
}

/// The kinds of act, by which a requirement says what it is judged at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum On {
    Malformed,
    Hello,
    Ask,
    Forward,
    /// A RREP as the destination, from the table, passed on, and of any other role.
    OwnReply,
    TableReply,
    RelayedReply,
    OtherReply,
    Error,
    Ack,
    Data,
    Copy,
    HeardRequest,
    HeardReply,
    HeardError,
    HeardData,
}

impl On {
    pub(super) const COUNT: usize = Self::HeardData as usize + 1;
}

/// The copy of a RREQ that a forwarded one was made from.
pub(super) enum Upstream {
    /// The one that it resembles most. `is_exact` says that a correct node makes it of that.
    Copy { copy: RequestCopy, is_exact: bool, is_ambiguous: bool },
    /// The node has sent or answered this request before.
    Repeat(Arc<Frame>),
    /// It can come of a copy that the capture lacks.
    Missing,
}

/// The RREQs that a RREP can answer.
pub(super) struct Asked {
    pub key: RequestKey,
    /// The likeliest.
    pub copy: RequestCopy,
    /// When the earliest can have reached the node.
    pub earliest: Time,
    /// The lowest and the highest number that they ask for. One with the U flag counts as asking for none.
    pub lowest: Option<Sqn>,
    pub highest: Sqn,
    pub are_all_for_destination_only: bool,
    /// The reply follows its originator's own copy so soon that no other request can be its cause.
    pub is_certain: bool,
}

pub(super) enum Role {
    Destination(Option<Asked>),
    Table(Asked),
    Gratuitous(Asked),
    /// `position` is that of `cause` among the RREPs that were sent to the node.
    Relay {
        cause: Arc<Frame>,
        position: usize,
        is_exact: bool,
    },
    /// It has answered this request before, and no other calls for an answer.
    Repeat(Arc<Frame>),
    /// It passes on a RREP that another capture has and its own lacks.
    Missing,
    Uncaused,
}

/// What a node sends within the time that is read ahead.
#[derive(Default)]
pub(super) struct Reaction {
    pub forwarded: Option<Arc<Frame>>,
    pub answer: Option<Arc<Frame>>,
}

pub(super) enum Fate {
    Forwarded,
    /// A RERR for the destination follows.
    Reported,
    /// A RREQ of the node for the destination follows.
    Sought(Arc<Frame>),
    /// It is the node's own packet, which has come back in a loop. A host drops that before AODV sees it.
    Returned,
    Dropped,
}

impl Act {
    pub fn kind(&self) -> Option<On> {
        Some(match self {
            Self::Malformed(_) => On::Malformed,
            Self::Hello(_) => On::Hello,
            Self::Ask(_) => On::Ask,
            Self::Forward { .. } => On::Forward,
            Self::Reply { role: Role::Destination(_), .. } => On::OwnReply,
            Self::Reply { role: Role::Table(_), .. } => On::TableReply,
            Self::Reply { role: Role::Relay { .. }, .. } => On::RelayedReply,
            Self::Reply { .. } => On::OtherReply,
            Self::Error(_) => On::Error,
            Self::Ack => On::Ack,
            Self::Data { .. } => On::Data,
            Self::Copy => On::Copy,
            Self::HeardRequest { .. } => On::HeardRequest,
            Self::HeardReply { .. } => On::HeardReply,
            Self::HeardError => On::HeardError,
            Self::HeardData { .. } => On::HeardData,
            Self::Other => return None,
        })
    }

    /// When the node can first have heard what set the transmission off, where that is known.
    pub fn cause_time(&self) -> Option<Time> {
        match self {
            Self::Forward { cause: Upstream::Copy { copy, .. }, .. } => Some(copy.frame.time),
            Self::Reply { role: Role::Relay { cause, .. }, .. } => Some(cause.time),
            Self::Reply {
                role: Role::Destination(Some(asked)) | Role::Table(asked) | Role::Gratuitous(asked),
                ..
            } => Some(asked.earliest),
            _ => None,
        }
    }

    /// Whether the capture has the frame that must have caused it. `None` if it proves nothing either way.
    pub fn has_cause(&self, view: View) -> Option<bool> {
        match self {
            Self::Forward { cause, .. } => Some(!matches!(cause, Upstream::Missing)),
            Self::Reply { role: Role::Missing, .. } => Some(false),
            // A node's own capture is believed, since the RREP may as well be a fault.
            Self::Reply { role: Role::Uncaused | Role::Destination(None), .. } => {
                (view != View::Own).then_some(false)
            }
            Self::Reply { .. } => Some(true),
            _ => None,
        }
    }
}

/// Whether a correct node makes `onward` of `heard`, as far as the fields go that need no table.
pub(super) fn passes_on(heard: &Rrep, onward: &Rrep) -> bool {
    (heard.dest_sqn, heard.hops.wrapping_add(1)) == (onward.dest_sqn, onward.hops)
}

/// The fields of a RREQ that no forwarder may change.
pub(super) fn fixed_fields(rreq: &Rreq) -> (Address, Sqn, [bool; 4]) {
    let flags = rreq.flags;
    (
        rreq.dest,
        rreq.origin_sqn,
        [flags.join, flags.repair, flags.gratuitous, flags.destination_only],
    )
}

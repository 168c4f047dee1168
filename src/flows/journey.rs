//! The way of one data packet, and why it ended.

use std::fmt;

use serde::Serialize;
use smallvec::SmallVec;

use super::{Arrival, Mark};
use crate::address::Address;
use crate::replay::Holdup;
use crate::trace::DropReason;

/// A longer path is cut short here. A packet that gets this far is going round a loop.
const LONGEST_PATH: usize = 64;

pub(super) type Path = SmallVec<[Address; 6]>;

pub(super) struct Journey {
    /// The place of its flow among all.
    pub flow: usize,
    pub offered: Mark,
    pub arrival: Arrival,
    /// The nodes that it has been at, from its source.
    pub path: Path,
    pub size: u16,
    pub stage: Stage,
    /// The frame of that stage.
    pub last: Mark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// It has not left its source.
    Offered,
    /// `is_watched` says that the addressee's own capture would show its arrival.
    Sent {
        to: Option<Address>,
        is_watched: bool,
        was_repeated: bool,
    },
    Heard {
        ttl: u8,
    },
    /// The node that had it has sent a RERR for its destination.
    Reported,
    Dropped(DropReason),
    Delivered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cause {
    LinkBreak,
    NoRoute,
    FailedDiscovery,
    Loop,
    Ttl,
    Queue,
    DroppedByRelay,
    /// It was still under way when the capture ended.
    Unfinished,
    Unknown,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LinkBreak => "link break",
            Self::NoRoute => "no route",
            Self::FailedDiscovery => "failed discovery",
            Self::Loop => "loop",
            Self::Ttl => "TTL",
            Self::Queue => "queue",
            Self::DroppedByRelay => "dropped by the relay",
            Self::Unfinished => "unfinished",
            Self::Unknown => "unknown",
        })
    }
}

/// A packet that did not arrive, where it was last seen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lost {
    pub offered: Mark,
    pub last: Mark,
    pub node: Address,
    stage: Stage,
    is_at_source: bool,
    has_circled: bool,
}

/// Where a packet was lost, why, and in which words.
pub(super) type Blame = (Address, Cause, String);

impl Journey {
    pub fn holder(&self) -> Address {
        self.path[self.path.len() - 1]
    }

    /// A packet that has arrived stays so, whatever becomes of a copy of it.
    pub fn advance(&mut self, node: Address, stage: Stage, at: Mark) {
        if self.stage == Stage::Delivered {
            return;
        }
        if self.holder() != node {
            self.path.truncate(LONGEST_PATH);
            self.path.push(node);
        }
        (self.stage, self.last) = (stage, at);
    }

    pub fn lost(&self) -> Lost {
        let is_sent_back =
            matches!(self.stage, Stage::Sent { to: Some(to), .. } if self.path.contains(&to));
        let has_circled = is_sent_back
            || self.path.iter().enumerate().any(|(index, node)| self.path[..index].contains(node));
        let (offered, last, node, stage) = (self.offered, self.last, self.holder(), self.stage);
        Lost { offered, last, node, stage, is_at_source: self.path.len() == 1, has_circled }
    }
}

impl Lost {
    /// `holdup` is what the replay made of the packet at its last node. A packet that `is_recent` may still have been on its way.
    pub fn blame(&self, holdup: Option<Holdup>, is_recent: bool, is_trace: bool) -> Blame {
        let here = |cause, detail: &str| (self.node, cause, detail.to_owned());
        match self.stage {
            Stage::Dropped(reason) => self.as_logged(reason),
            Stage::Offered => here(Cause::Unfinished, "it was still waiting at its source"),
            _ if self.has_circled && !is_trace => {
                here(Cause::Loop, "it had come back to a node on its way")
            }
            _ if is_recent => here(Cause::Unfinished, "the capture ends while it is under way"),
            Stage::Heard { .. } if is_trace && holdup != Some(Holdup::Unexplained) => {
                here(Cause::Unfinished, "it was still waiting for a route")
            }
            Stage::Heard { ttl: ..=1 } => here(Cause::Ttl, "its TTL was spent"),
            Stage::Heard { .. } | Stage::Reported => match (holdup, self.stage) {
                (Some(Holdup::NoRoute), _) => here(Cause::NoRoute, "the relay had no valid route"),
                (Some(Holdup::LinkBreak), _) => {
                    here(Cause::LinkBreak, "the link to the next hop had broken")
                }
                (_, Stage::Reported) => here(Cause::NoRoute, "the relay sent a RERR instead"),
                (Some(Holdup::Arp), _) => {
                    here(Cause::Queue, "it waited for ARP, which had not found the next hop")
                }
                (Some(Holdup::Congestion), _) => {
                    here(Cause::Queue, "the relay's queue was congested")
                }
                (Some(Holdup::Restart), _) => {
                    here(Cause::NoRoute, "AODV was down or restarting there")
                }
                (Some(Holdup::Unexplained), _) => here(
                    Cause::DroppedByRelay,
                    "the relay had a valid route, and did not pass it on",
                ),
                (None, _) => {
                    here(Cause::Unknown, "the relay did not pass it on, and its table is not known")
                }
            },
            Stage::Sent { .. } if is_trace => {
                here(Cause::Unfinished, "it was still in the queue, or no line says why not")
            }
            Stage::Sent { to: Some(to), is_watched: true, .. } => {
                here(Cause::LinkBreak, &format!("{to} did not receive it"))
            }
            Stage::Sent { to: Some(to), was_repeated: true, .. } => {
                here(Cause::LinkBreak, &format!("it was repeated for {to}, and went no further"))
            }
            Stage::Sent { to: Some(to), .. } => (
                to,
                Cause::Unknown,
                format!("it was last seen on its way there from {}", self.node),
            ),
            Stage::Sent { to: None, .. } | Stage::Delivered => {
                here(Cause::Unknown, "it was last seen leaving there")
            }
        }
    }

    fn as_logged(&self, reason: DropReason) -> Blame {
        let (cause, detail) = match reason {
            DropReason::NoRoute if self.is_at_source => {
                (Cause::FailedDiscovery, "its source found no route")
            }
            DropReason::NoRoute => (Cause::NoRoute, "the relay had no valid route"),
            DropReason::Link => (
                Cause::LinkBreak,
                "the link layer gave up, or its route was lost while it was queued",
            ),
            DropReason::Ttl if self.has_circled => (Cause::Ttl, "its TTL was spent in a loop"),
            DropReason::Ttl => (Cause::Ttl, "its TTL was spent"),
            DropReason::Loop if self.has_circled => {
                (Cause::Loop, "it had come back to a node on its way")
            }
            // Black holes that people add to ns-2 usually give this reason.
            DropReason::Loop => {
                (Cause::Loop, "so the trace says, but it had been at no node twice")
            }
            DropReason::Queue => (Cause::Queue, "a queue was full, or it waited too long"),
        };
        (self.node, cause, detail.to_owned())
    }
}

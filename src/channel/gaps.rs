//! How many frames the nodes' captures drop, and how many divergences that alone would seem to give.
//!
//! A frame that one capture dropped is known from another. One that no other capture held is known to
//! nobody, and then a correct node seems to act without cause or not at all.

use rustc_hash::FxHashMap;

use super::run::READ_AHEAD;
use super::unrecorded::Unrecorded;
use crate::address::Address;
use crate::model::Deadline;
use crate::rules::{Finding, Rule};
use crate::time::Duration;
use crate::trace::{Event, EventKind, TransmissionId};
use crate::wire::Message;

/// Fewer missed frames than this, among more than so many transmissions for each, are taken for
/// accidents. Each of those clouds only what it can have changed.
const RECURRENT: (u64, u64) = (3, 500);
/// The share of frames that is taken to be missing where the user says that some are.
const ASSUMED_SHARE: f64 = 0.02;
/// A transmission that nobody has heard by the time of so many more stays unheard.
const MAX_AWAITED: usize = 1024;
/// Of the messages that two captures both dropped, the shares that make a node seem to act without cause,
/// and to send a wrong field. The recorded runs, thinned at random, give less than half of these.
const SEEMS_UNCAUSED: f64 = 0.5;
const SEEMS_WRONG: f64 = 0.05;

/// A frame that another capture holds is covered by the candidates, but for about one in 2,000 in runs thinned at
/// random. Up to this many such frames therefore make a false divergence in fewer than 1% of runs.
const MOST_COVERED: u64 = 20;
/// More gaps than this in the link layer's numbers are rather frames of no interest, such as beacons.
const MOST_PROVEN: u64 = 3;

/// What suggests that a node's capture lacks a frame that the node received.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GapSign {
    /// Another capture holds a frame for it that explains its transmission exactly.
    CauseHeldElsewhere,
    /// It passes on a RREQ, which may have come from a neighbour that has no capture.
    RequestFromUncaptured,
    /// Nothing but that the captures are known, or said, to have dropped other frames.
    OtherGaps,
    /// Its capture stopped for a while, or has a frame that cannot be read.
    Interruption,
    /// The frame is a neighbour's, in a run whose captures show only in part who heard what.
    HeardByOthers,
}

#[derive(Clone, Copy)]
enum Type {
    Request,
    Reply,
    Error,
}

impl Type {
    fn of(message: &Message) -> Option<Self> {
        match message {
            Message::Rreq(_) => Some(Self::Request),
            Message::Rrep(_) | Message::RrepAck => Some(Self::Reply),
            Message::Rerr(_) => Some(Self::Error),
            Message::Hello(_) => None,
        }
    }
}

#[derive(Default)]
pub(crate) struct Gaps {
    /// The frames that the nodes' own captures are known to have missed.
    pub missed: u64,
    /// The transmissions of nodes with a capture.
    sent: u64,
    /// Their messages of each type, and those that no other node's capture holds.
    messages: [u64; 3],
    unheard: [u64; 3],
    awaited: FxHashMap<TransmissionId, Type>,
    /// The messages of other nodes, which no second capture need hold.
    unconfirmed: u64,
    unrecorded: Unrecorded,
}

impl Gaps {
    /// `is_followed` says whether the event's node has a capture of its own.
    #[inline]
    pub fn note(&mut self, event: &Event, is_followed: impl FnOnce() -> bool) {
        match &event.kind {
            EventKind::Sent(packet) if is_followed() => {
                self.unrecorded.note(event.node, event.time, packet.follows_last);
                self.sent += 1;
                let Some(kind) = packet.message().and_then(Type::of) else { return };
                self.messages[kind as usize] += 1;
                self.unheard[kind as usize] += 1;
                if self.awaited.len() == MAX_AWAITED * 2 {
                    self.awaited.retain(|id, _| id.0 + MAX_AWAITED as u64 > packet.transmission.0);
                }
                self.awaited.insert(packet.transmission, kind);
            }
            EventKind::Sent(packet) => {
                self.unconfirmed += u64::from(packet.message().and_then(Type::of).is_some())
            }
            EventKind::Heard(packet) => {
                let kind = self.awaited.remove(&packet.transmission);
                kind.into_iter().for_each(|kind| self.unheard[kind as usize] -= 1);
            }
            EventKind::CaptureMissedFrame => self.missed += 1,
            _ => {}
        }
    }

    /// The share of its frames that a capture drops.
    pub fn share(&self) -> f64 {
        (self.missed as f64 / self.sent.max(1) as f64).min(1.0)
    }

    pub fn are_recurrent(&self) -> bool {
        self.missed >= RECURRENT.0 || self.missed * RECURRENT.1 > self.sent
    }

    /// Whether a missing frame can lie behind the finding: above all one that no capture holds, of its node or of
    /// that node's `neighbours`. An entry lasts for `memory`.
    pub fn may_explain(
        &self,
        finding: &Finding,
        mut neighbours: impl Iterator<Item = Address>,
        memory: Duration,
    ) -> bool {
        let Finding { node, time, .. } = *finding;
        let before = Deadline { earliest: time - memory, latest: time };
        self.missed > MOST_COVERED
            || self.unrecorded.by(node, before.or_later_by(READ_AHEAD))
            || self.unrecorded.last_sent(node) < time
            || neighbours.any(|it| self.unrecorded.by(it, before))
    }

    /// How often, in all, the loss can be expected to make a correct node seem to break `rule`.
    pub fn expected(&self, rule: Rule, is_assumed: bool) -> f64 {
        use Rule::*;
        // A few missed frames say little of the true share, so it is taken on the high side.
        let missed = self.missed as f64 + (self.missed as f64).sqrt();
        let share = (missed / self.sent.max(1) as f64).min(1.0).max(if is_assumed {
            ASSUMED_SHARE
        } else {
            0.0
        });
        // For each message that only its sender's capture holds, that share of another is in none.
        let invisible = |kind: Type| {
            share
                * ((self.unheard[kind as usize] + 1) as f64
                    + share * self.messages[kind as usize] as f64)
        };
        let twice_dropped =
            share * (share * self.messages.iter().sum::<u64>() as f64 + self.unconfirmed as f64);
        let by_share = match rule {
            RreqNotForwarded | OwnSqn | RreqTtl => invisible(Type::Request),
            MissingRrep | RrepNotForwarded | MissingRrepAck => {
                invisible(Type::Reply) + twice_dropped * SEEMS_UNCAUSED
            }
            MissingRerr | PrecursorUntold => invisible(Type::Error),
            UnfoundedRerr | RerrRecipient | UnsolicitedRrep | UnexpectedForward | RrepLifetime
            | DataWithoutRoute | DataNextHop | DataNotForwarded => twice_dropped * SEEMS_UNCAUSED,
            _ => twice_dropped * SEEMS_WRONG,
        };
        by_share.max(self.unrecorded.proven.min(MOST_PROVEN) as f64 * SEEMS_WRONG * 2.0)
    }
}

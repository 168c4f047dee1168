//! What a step needs to know besides the table.

use super::upcoming::Position;
use crate::address::Address;
use crate::channel::{Channel, Delay, Hop, READ_AHEAD, Run};
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::Event;

/// What sets a step off.
#[derive(Clone, Copy)]
pub(crate) enum Trigger<'a> {
    /// Something reached the node.
    Input(&'a Event),
    /// Time passed. `up_to_error` says that it passed up to a RERR of the node.
    Time { up_to_error: bool },
    /// The node made this transmission unprompted.
    Own(Position),
}

#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub run: &'a Run,
    /// `None` without time. Then the upcoming transmissions are exactly what the step must send.
    pub channel: Option<&'a Channel>,
    pub trigger: Trigger<'a>,
    pub me: Address,
    pub now: Time,
    /// Counts the node's events, several of which can have one time.
    pub turn: u64,
    pub next_arrival: Time,
    /// A RREQ of its own may have been built but not yet sent, so its sequence number may be ahead of the capture.
    pub own_may_be_ahead: bool,
    /// The node's RREQ follows as soon as the wait after its last ring is over, and so is the next try of that discovery.
    pub is_retry: bool,
    /// The input is a frame that the capture may have dropped. It may have dropped others, with the same effect.
    pub has_unseen_rivals: bool,
    /// Whether a request is new, where the caller knows.
    pub first_sight: Option<bool>,
    /// How many entries are being brought up to date, each for the one before.
    pub depth: usize,
    /// How many steps have each asked for the next.
    pub sequel_depth: usize,
}

impl<'a> Situation<'a> {
    pub fn untimed(run: &'a Run, me: Address, now: Time, trigger: Trigger<'a>) -> Self {
        let (channel, turn, own_may_be_ahead, first_sight, depth) = Default::default();
        let next_arrival = now;
        Self {
            run,
            channel,
            trigger,
            me,
            now,
            turn,
            next_arrival,
            own_may_be_ahead,
            first_sight,
            depth,
            sequel_depth: 0,
            is_retry: false,
            has_unseen_rivals: false,
        }
    }

    /// The frame that set the step off.
    pub fn cause(&self) -> Option<Frame> {
        if let Trigger::Input(event) = self.trigger { Frame::of(event) } else { None }
    }

    /// Whether time runs, and the node may be passing data that its capture does not hold.
    pub fn lacks_data(&self) -> bool {
        self.channel.is_some_and(|channel| channel.lacks_data(self.run))
    }

    pub fn is_timer(&self) -> bool {
        matches!(self.trigger, Trigger::Time { .. })
    }

    /// An output is looked for up to then. One that comes later is kept as an obligation.
    pub fn window_end(&self) -> Time {
        if self.channel.is_some() { self.now + READ_AHEAD } else { Time::NEVER }
    }

    /// Whether the frame follows with no more than the usual delay.
    pub fn is_prompt(&self, frame: &Frame) -> bool {
        frame.time - self.now <= Delay::anywhere(Hop::BROADCAST, self.run).usual
    }
}

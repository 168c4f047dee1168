//! What a node is about to send and hear. The replay reads ahead, so that it can hold the model's
//! outputs against the node's at the moment of their cause.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::address::Address;
use crate::channel::Excuse;
use crate::interpretation::choices::LostNeighbour;
use crate::interpretation::{Allowed, Interpretation};
use crate::model::{Ignored, Output, Route};
use crate::rules::{Frame, Rule};
use crate::time::Time;
use crate::trace::{Body, Event, EventKind, Packet};
use crate::wire::{Message, RreqId, Sqn};

/// How well a transmission is tied to a step. A certain match shuts out other steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Match {
    #[default]
    None,
    Possible,
    Certain,
}

/// How well a step accounts for a transmission that it did not make. The best comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Closeness {
    /// Its input was a duplicate.
    Repeated,
    /// The node also did the right thing with its input.
    Besides,
    /// Only an unlikely candidate comes any closer.
    Unlikely,
    /// The node should have done something else.
    Instead,
    /// The node should have sent nearly this: it is wrong in so many fields.
    Nearly(std::cmp::Reverse<usize>),
}

impl Closeness {
    pub const fn nearly(fields: usize) -> Self {
        Self::Nearly(std::cmp::Reverse(fields))
    }
}

/// The model's nearest attempt at a transmission that it did not make.
#[derive(Clone, Debug)]
pub(crate) struct Nearest {
    pub rule: Rule,
    pub closeness: Closeness,
    pub cause: Option<Frame>,
    pub expected: Result<Output, Ignored>,
    /// The entry that decided it.
    pub entry: Option<(Address, Option<Route>)>,
}

/// What the steps so far make of a transmission, or of one destination in a RERR.
#[derive(Clone, Debug, Default)]
pub(crate) struct Explanation {
    pub matched: Match,
    /// Some branch that makes it rests on nothing unknown.
    pub is_exact: bool,
    /// What the least demanding of those branches has to assume.
    pub assumes: Option<Excuse>,
    /// The readings of all of them, and of those that need no unseen event or delay.
    pub allowed: Allowed,
    pub likely: Option<Allowed>,
    /// Only messages that may as well have been lost make it, and none of them promptly.
    pub is_guess: bool,
    /// When the last input that can have caused it came.
    pub caused: Option<Time>,
    pub nearest: Option<Box<Nearest>>,
}

impl Explanation {
    pub fn is_found(&self) -> bool {
        self.matched != Match::None
    }
}

/// One destination of a RERR.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub dest: Address,
    pub sqn: Option<Sqn>,
    /// The trace prints it. Otherwise only the model suggests that it is there.
    pub is_printed: bool,
    /// The numbers that the model has for it; `None` for one from a stand-in.
    pub offered: SmallVec<[Option<Sqn>; 2]>,
    /// The precursors that every step which reports it has to tell.
    pub to_tell: Option<SmallVec<[Address; 2]>>,
    pub explanation: Explanation,
}

impl Listed {
    pub fn new(dest: Address, sqn: Option<Sqn>, is_printed: bool) -> Self {
        let (offered, to_tell, explanation) = Default::default();
        Self { dest, sqn, is_printed, offered, to_tell, explanation }
    }
}

/// A transmission that has yet to be judged.
#[derive(Clone, Debug)]
pub(crate) struct Outgoing {
    pub frame: Frame,
    pub explanation: Explanation,
    pub listed: Vec<Listed>,
    /// For a RERR: its addressee is among those that some listed loss concerns.
    pub addressee_fits: bool,
    /// For a RERR: all whom any listed loss can concern; `None` if that can be anyone.
    pub concerns: Option<SmallVec<[Address; 2]>>,
    /// Whether a unicast reached its addressee, where that is known.
    pub arrived: Option<bool>,
}

impl Outgoing {
    pub fn new(frame: Frame, rules: &Interpretation) -> Self {
        let mut listed: Vec<Listed> = Vec::new();
        // A second mention of a destination has no effect on a receiver, so the model does not make it.
        let repeats = rules.get::<LostNeighbour>() == LostNeighbour::ListedTwice;
        for lost in frame.packet.lost() {
            if !(repeats && listed.iter().any(|it| it.dest == lost.dest)) {
                listed.push(Listed::new(lost.dest, lost.sqn, true));
            }
        }
        let (explanation, addressee_fits, arrived) = Default::default();
        Self {
            frame,
            explanation,
            listed,
            addressee_fits,
            concerns: Some(SmallVec::new()),
            arrived,
        }
    }

    pub fn message(&self) -> Option<&Message> {
        self.frame.packet.message()
    }

    pub fn is_error(&self) -> bool {
        self.frame.packet.is_error()
    }

    pub fn printed(&self) -> impl Iterator<Item = &Listed> {
        self.listed.iter().filter(|listed| listed.is_printed)
    }

    /// For a RERR, how many of its destinations the trace does not print.
    pub fn unprinted(&self) -> usize {
        match self.message() {
            Some(Message::Rerr(rerr)) => usize::from(rerr.count).saturating_sub(rerr.dests.len()),
            _ => 0,
        }
    }

    /// How many of those are accounted for with certainty.
    pub fn unprinted_found(&self) -> usize {
        let is_found = |it: &&Listed| !it.is_printed && it.explanation.matched == Match::Certain;
        self.listed.iter().filter(is_found).count()
    }

    pub fn is_explained(&self) -> bool {
        match self.is_error() {
            true => self.listed.iter().all(|listed| listed.explanation.is_found()),
            false => self.explanation.is_found(),
        }
    }
}

/// Where among the upcoming transmissions an output was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Position {
    Control(usize),
    Data(usize),
    /// A RERR, and a destination in it.
    Listed(usize, usize),
    /// A RERR that does not print all its destinations.
    Unprinted(usize),
}

/// What an input is about, as far as that tells what it can cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Request { origin: Address, dest: Address, id: RreqId },
    Reply { origin: Address, dest: Address },
    Data { dest: Address },
    Loss,
    Other,
}

impl Input {
    pub fn of(event: &Event) -> Option<Self> {
        let packet = match &event.kind {
            EventKind::Heard(packet) => packet,
            EventKind::LinkFailed { .. } => return Some(Self::Loss),
            _ => return None,
        };
        Some(match (packet.message(), packet.destination) {
            (Some(Message::Rreq(it)), _) => {
                Self::Request { origin: it.origin, dest: it.dest, id: it.id }
            }
            (Some(Message::Rrep(it)), _) => Self::Reply { origin: it.origin, dest: it.dest },
            (Some(Message::Rerr(_)), _) => Self::Loss,
            (None, Some(dest)) => Self::Data { dest },
            _ => Self::Other,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Upcoming {
    pub control: VecDeque<Outgoing>,
    pub data: VecDeque<Outgoing>,
    pub inputs: VecDeque<(Time, Input)>,
}

impl Upcoming {
    pub fn preview(&mut self, event: &Event, rules: &Interpretation) {
        match &event.kind {
            EventKind::Sent(packet) => {
                self.queue_for(packet).extend(Frame::of(event).map(|it| Outgoing::new(it, rules)))
            }
            _ => self.inputs.extend(Input::of(event).map(|input| (event.time, input))),
        }
    }

    /// The event has come, so it is no longer among the inputs.
    pub fn pass_input(&mut self, event: &Event) {
        if Input::of(event).is_some() {
            self.inputs.pop_front();
        }
    }

    pub fn queue_for(&mut self, packet: &Packet) -> &mut VecDeque<Outgoing> {
        if matches!(packet.body, Body::Data(_)) { &mut self.data } else { &mut self.control }
    }

    pub fn control_until(&self, end: Time) -> impl Iterator<Item = (usize, &Outgoing)> {
        self.control.iter().enumerate().take_while(move |(_, sent)| sent.frame.time <= end)
    }

    pub fn at(&self, position: Position) -> &Outgoing {
        match position {
            Position::Data(index) => &self.data[index],
            Position::Control(index) | Position::Listed(index, _) | Position::Unprinted(index) => {
                &self.control[index]
            }
        }
    }

    pub fn matched(&self, position: Position) -> Match {
        match position {
            Position::Listed(index, listed) => {
                self.control[index].listed[listed].explanation.matched
            }
            _ => self.at(position).explanation.matched,
        }
    }

    pub fn explanation_mut(&mut self, position: Position) -> &mut Explanation {
        match position {
            Position::Data(index) => &mut self.data[index].explanation,
            Position::Control(index) | Position::Unprinted(index) => {
                &mut self.control[index].explanation
            }
            Position::Listed(index, listed) => &mut self.control[index].listed[listed].explanation,
        }
    }
}

//! One reader's sightings, in order of time.

use std::collections::VecDeque;
use std::time;

use super::reader::{Reader, Tally};
use super::stream::{Poll, Stream};
use crate::capture::network::Skipped;
use crate::capture::packet::{Content, Sighting};
use crate::time::{Duration, Time};

/// A frame is put in its place if it comes no later than this, and no more frames than this.
pub(super) const REORDER_TIME: Duration = Duration::from_secs(2);
pub(super) const REORDER_FRAMES: usize = 64;
/// For a live source, where what is held back is also reported late.
const STREAM_REORDER_TIME: Duration = Duration::from_millis(250);
/// A stamp that steps back by more than this and cannot be put in its place is reported.
const NOTABLE_STEP: Duration = Duration::from_millis(10);

pub(super) enum Feed {
    File(Box<Reader>),
    Stream(Box<Stream>),
}

pub(super) struct Lane {
    pub file: usize,
    /// Puts the stamps of a stream on the common clock. A file's reader does that itself.
    pub offset: Duration,
    feed: Feed,
    has_ended: bool,
    window: Window,
    /// How many sightings at the front of the window are to go without waiting for more.
    overdue: usize,
    handed_over: Time,
    pub out_of_order: Skipped,
}

/// Sorted by stamp. Equal stamps keep the order of the file.
struct Window {
    sightings: VecDeque<Sighting>,
    last_read: Time,
}

impl Window {
    #[inline]
    fn insert(&mut self, mut sighting: Sighting, offset: Duration) {
        sighting.time = sighting.time + offset;
        self.last_read = sighting.time;
        if self.sightings.back().is_none_or(|last| last.time <= sighting.time) {
            self.sightings.push_back(sighting);
        } else {
            let place = self.sightings.partition_point(|other| other.time <= sighting.time);
            self.sightings.insert(place, sighting);
        }
    }
}

impl Lane {
    pub fn new(file: usize, feed: Feed, offset: Duration) -> Self {
        Self {
            file,
            offset,
            feed,
            has_ended: false,
            window: Window { sightings: VecDeque::new(), last_read: Time::LONG_AGO },
            overdue: 0,
            handed_over: Time::LONG_AGO,
            out_of_order: Skipped::default(),
        }
    }

    /// Reads until the next sighting is settled. `patience` is how long a stream may take.
    #[inline]
    pub fn peek(&mut self, patience: time::Duration) -> Poll<&Sighting> {
        while !self.has_ended && !self.is_settled() {
            let (window, offset) = (&mut self.window, self.offset);
            match &mut self.feed {
                Feed::File(reader) => {
                    self.has_ended = !reader.step(&mut |sighting| window.insert(sighting, offset));
                }
                Feed::Stream(stream) => match stream.poll(patience) {
                    Poll::Ready(sighting) => window.insert(sighting, offset),
                    Poll::Pending => return Poll::Pending,
                    Poll::Ended => self.has_ended = true,
                },
            }
        }
        self.window.sightings.front().map_or(Poll::Ended, Poll::Ready)
    }

    /// Takes the sighting that `peek` showed.
    #[inline]
    pub fn pop(&mut self) -> Option<Sighting> {
        let sighting = self.window.sightings.pop_front()?;
        self.overdue = self.overdue.saturating_sub(1);
        if sighting.time >= self.handed_over {
            self.handed_over = sighting.time;
        } else if self.handed_over - sighting.time > NOTABLE_STEP
            && !matches!(sighting.content, Content::First | Content::Last)
        {
            self.out_of_order.add(sighting.number);
        }
        Some(sighting)
    }

    /// Stops waiting for frames that might belong before those that have come. False if none has.
    pub fn hurry(&mut self) -> bool {
        self.overdue = self.window.sightings.len();
        self.overdue > 0
    }

    pub fn tally(&self) -> Tally {
        match &self.feed {
            Feed::File(reader) => reader.tally(),
            Feed::Stream(stream) => stream.tally(),
        }
    }

    #[inline]
    fn is_settled(&self) -> bool {
        let Window { sightings, last_read } = &self.window;
        let wait = match self.feed {
            Feed::File(_) => REORDER_TIME,
            Feed::Stream(_) => STREAM_REORDER_TIME,
        };
        sightings.len() > REORDER_FRAMES
            || self.overdue > 0
            || sightings.front().is_some_and(|first| *last_read - first.time > wait)
    }
}

//! Reads a pipe or a live interface on a thread of its own, so that nobody has to wait for it.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::{mem, panic, thread, time};

use super::reader::{Reader, Tally};
use crate::capture::packet::Sighting;

const BATCH: usize = 512;
const BATCHES_AHEAD: usize = 8;

/// The answer of a source that may have nothing yet.
pub(super) enum Poll<T> {
    Ready(T),
    Pending,
    Ended,
}

pub(super) struct Stream {
    batches: Receiver<(Vec<Sighting>, Tally)>,
    thread: Option<thread::JoinHandle<()>>,
    ahead: VecDeque<Sighting>,
    tally: Tally,
}

impl Stream {
    pub fn spawn(mut reader: Reader) -> Self {
        let tally = reader.tally();
        let (sender, batches) = mpsc::sync_channel(BATCHES_AHEAD);
        let thread = thread::spawn(move || {
            let mut batch = Vec::new();
            loop {
                let more = reader.step(&mut |sighting| batch.push(sighting));
                if reader.has_frame_ready() && batch.len() < BATCH {
                    continue;
                }
                let next = Vec::with_capacity(batch.len());
                if sender.send((mem::replace(&mut batch, next), reader.tally())).is_err() || !more {
                    return;
                }
            }
        });
        Self { batches, thread: Some(thread), ahead: VecDeque::new(), tally }
    }

    /// The next sighting, if one comes within `patience`.
    pub fn poll(&mut self, patience: time::Duration) -> Poll<Sighting> {
        let mut deadline = None;
        loop {
            if let Some(sighting) = self.ahead.pop_front() {
                return Poll::Ready(sighting);
            }
            let now = time::Instant::now();
            let deadline = *deadline.get_or_insert(now + patience);
            match self.batches.recv_timeout(deadline.saturating_duration_since(now)) {
                Ok((batch, tally)) => (self.ahead, self.tally) = (batch.into(), tally),
                Err(RecvTimeoutError::Timeout) => return Poll::Pending,
                Err(RecvTimeoutError::Disconnected) => {
                    // A reader that died must not pass for the end of the capture.
                    if let Some(Err(cause)) = self.thread.take().map(thread::JoinHandle::join) {
                        panic::resume_unwind(cause);
                    }
                    return Poll::Ended;
                }
            }
        }
    }

    /// Makes sightings that have been looked at come again.
    pub fn put_back(&mut self, mut sightings: Vec<Sighting>) {
        sightings.extend(self.ahead.drain(..));
        self.ahead = sightings.into();
    }

    pub fn tally(&self) -> Tally {
        self.tally.clone()
    }
}

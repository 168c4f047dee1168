//! The events that have been read but not yet judged.
//!
//! They stay in the batches in which they came, since copying each would cost a tenth of the replay.

use std::collections::VecDeque;

use super::event::Event;

#[derive(Default)]
pub(crate) struct Ahead {
    batches: VecDeque<Vec<Event>>,
    /// How many of the first batch are gone, and how many of the last are still to be admitted.
    gone: usize,
    waiting: usize,
    len: usize,
    spare: Vec<Event>,
}

impl Ahead {
    /// Takes the events and leaves an empty batch. They count only once they are admitted.
    pub fn add(&mut self, events: &mut Vec<Event>) {
        if !events.is_empty() {
            self.waiting = events.len();
            self.batches.push_back(std::mem::replace(events, std::mem::take(&mut self.spare)));
        }
    }

    pub fn admit(&mut self) -> Option<&Event> {
        let last = self.batches.back()?;
        let event = last.get(last.len() - self.waiting)?;
        self.waiting -= 1;
        self.len += 1;
        Some(event)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn iter(&self) -> impl Iterator<Item = &Event> {
        self.batches.iter().flatten().skip(self.gone).take(self.len)
    }

    pub fn first(&self) -> Option<&Event> {
        self.batches.front()?.get(self.gone).filter(|_| self.len > 0)
    }

    pub fn drop_first(&mut self) {
        self.gone += 1;
        self.len -= 1;
        if self.gone == self.batches[0].len() {
            self.spare = self.batches.pop_front().unwrap_or_default();
            self.spare.clear();
            self.gone = 0;
        }
    }
}

//! Reads one file's frames as sightings, and keeps account of what was read.

use smallvec::SmallVec;

use super::Clock;
use crate::capture::link::Hop;
use crate::capture::network::{Dissector, Oddities};
use crate::capture::packet::{Content, Sighting};
use crate::capture::{Fault, FrameSource, LinkType};
use crate::time::Time;

/// What a reader has read so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub format: &'static str,
    pub links: SmallVec<[LinkType; 2]>,
    pub frames: u64,
    /// The number of the last whole frame, of any interface.
    pub last_frame: u64,
    /// The earliest and the latest stamp.
    pub span: Option<(Time, Time)>,
    pub oddities: Oddities,
    pub fault: Option<Fault>,
}

/// Which frames of a file to read, and by which clock.
#[derive(Clone, Debug, Default)]
pub(super) struct Selection {
    /// Pass over all other interfaces.
    pub only: Option<u32>,
    /// The number of each interface's last frame, where that is known beforehand.
    pub last_frames: Vec<u64>,
    /// The clock of each interface, where any needs correcting.
    pub clocks: Vec<Clock>,
}

pub(super) struct Reader {
    /// `None` once it has ended.
    frames: Option<Box<dyn FrameSource>>,
    selection: Selection,
    dissector: Dissector,
    /// The number and the latest stamp of each interface that has begun and not ended.
    open: Vec<Option<(u64, Time)>>,
    tally: Tally,
}

impl Reader {
    /// A file that could not be opened reads as one that is damaged from its start.
    pub fn new(
        frames: Result<Box<dyn FrameSource>, Fault>,
        selection: Selection,
        dissector: Dissector,
    ) -> Self {
        let format = frames.as_ref().map_or("capture", |frames| frames.format());
        let tally = Tally { format, fault: frames.as_ref().err().cloned(), ..Tally::default() };
        Self { frames: frames.ok(), selection, dissector, open: Vec::new(), tally }
    }

    pub fn tally(&self) -> Tally {
        Tally { oddities: self.dissector.oddities(), ..self.tally.clone() }
    }

    pub fn has_frame_ready(&self) -> bool {
        self.frames.as_ref().is_some_and(|frames| frames.has_frame_ready())
    }

    /// Gives `visit` the sightings of one more frame. False when there are no more.
    #[inline]
    pub fn step(&mut self, visit: &mut impl FnMut(Sighting)) -> bool {
        let Some(frames) = &mut self.frames else { return false };
        let mut frame = match frames.next_frame() {
            Ok(Some(frame)) => frame,
            ended => {
                self.tally.fault = ended.err();
                self.close(visit);
                return false;
            }
        };
        self.tally.last_frame = frame.number;
        if self.selection.only.is_some_and(|only| only != frame.interface) {
            return true;
        }
        self.tally.frames += 1;
        let index = frame.interface as usize;
        if let Some(clock) = self.selection.clocks.get(index) {
            frame.time = clock.correct(frame.number, frame.time);
            // How much time has passed is then unknown, and so is what the node's timers have done.
            if clock.steps.iter().any(|step| step.is_doubtful && step.frame == frame.number) {
                visit(marker(Content::Unreadable, index, (frame.number, frame.time)));
            }
        }
        let (earliest, latest) = self.tally.span.get_or_insert((frame.time, frame.time));
        (*earliest, *latest) = (frame.time.min(*earliest), frame.time.max(*latest));

        if self.open.len() <= index {
            self.open.resize(index + 1, None);
        }
        if self.open[index].is_none() {
            if !self.tally.links.contains(&frame.link) {
                self.tally.links.push(frame.link);
            }
            visit(marker(Content::First, index, (frame.number, frame.time)));
        }
        let latest = self.open[index].map_or(frame.time, |(_, time)| time.max(frame.time));
        self.open[index] = Some((frame.number, latest));
        self.dissector.dissect(&frame, visit);
        if self.selection.last_frames.get(index) == Some(&frame.number) {
            self.open[index] = None;
            visit(marker(Content::Last, index, (frame.number, latest)));
        }
        true
    }

    fn close(&mut self, visit: &mut impl FnMut(Sighting)) {
        self.frames = None;
        for (index, last) in self.open.drain(..).enumerate() {
            last.into_iter().for_each(|last| visit(marker(Content::Last, index, last)));
        }
    }
}

fn marker(content: Content, interface: usize, (number, time): (u64, Time)) -> Sighting {
    Sighting { time, number, interface: interface as u32, hop: Hop::default(), content }
}

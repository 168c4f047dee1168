//! The packet captures of one run, merged into one stream of events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::path::PathBuf;
use std::time;

use super::file::File;
use super::fold::{Entry, Folder};
use super::inputs::Input;
use super::lane::Lane;
use super::stream::Poll;
use super::survey::{self, Plan};
use super::view::{Interpreter, Meaning, Note, View};
use super::{Event, FrameRef, ReadError, ReadOptions, Sight, Summary, account};
use crate::capture::packet::{Content, Sighting};
use crate::capture::source::ByteCount;
use crate::time::Time;

/// How many sightings one call of `read` handles.
const BATCH: usize = 1024;
/// When a pipe has been quiet for this long, what is held back for ordering is handed over.
const QUIET: time::Duration = time::Duration::from_millis(200);

pub(super) struct Captures {
    pub sight: Sight,
    files: Vec<File>,
    lanes: Vec<Lane>,
    /// The lanes whose next sighting is known, by its place in the stream.
    ready: BinaryHeap<Reverse<(Time, u16, usize)>>,
    /// The lanes whose next sighting is not.
    unread: Vec<usize>,
    interpreter: Interpreter,
    folder: Folder,
    left_out: Vec<String>,
    /// The first broadcast whose link and IP senders disagree, and how many frames hold such a one.
    disagreeing: Option<(FrameRef, u64)>,
}

impl Captures {
    pub fn open(
        inputs: Vec<Input>,
        options: &ReadOptions,
        count: &ByteCount,
    ) -> Result<Self, ReadError> {
        let Plan { files, lanes, views, directory, sight, lacks_addressees, left_out } =
            survey::plan(inputs, options, count)?;
        Ok(Self {
            folder: Folder::new(views, &sight, lacks_addressees),
            interpreter: Interpreter::new(directory),
            ready: BinaryHeap::new(),
            unread: (0..lanes.len()).collect(),
            sight,
            files,
            lanes,
            left_out,
            disagreeing: None,
        })
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.files.iter().flat_map(|file| &file.pieces).map(|piece| piece.path.clone()).collect()
    }

    pub fn read(&mut self, events: &mut Vec<Event>) -> bool {
        let before = events.len();
        for _ in 0..BATCH {
            let is_idle = events.len() == before;
            match self.next_lane(if is_idle { QUIET } else { time::Duration::ZERO }) {
                Poll::Ready(index) => {
                    let lane = &mut self.lanes[index];
                    if let Some(sighting) = lane.pop() {
                        let file = lane.file;
                        self.take(file, sighting, events);
                    }
                }
                Poll::Pending if is_idle && self.lanes.len() == 1 => {
                    if !self.lanes[0].hurry() {
                        self.folder.flush(events);
                        return true;
                    }
                }
                Poll::Pending => return true,
                Poll::Ended => {
                    self.folder.flush(events);
                    return events.len() > before;
                }
            }
        }
        true
    }

    pub fn finish(self) -> Summary {
        let mut summary = account::summarise(&self.files, &self.lanes, &self.folder.views);
        summary.messages = self.folder.counts();
        let (is_full, lead) = (self.interpreter.directory.is_full, self.folder.worst_lead);
        summary.warnings.extend(account::run_warnings(is_full, lead - self.sight.clock_error));
        if let Some((first, count)) = self.disagreeing {
            let path = &summary.files[first.file as usize].path;
            summary.warnings.push(account::senders_disagree(path, first.number, count));
        }
        summary.warnings.extend(self.left_out);
        summary
    }

    /// The lane that holds the next sighting.
    #[inline]
    fn next_lane(&mut self, patience: time::Duration) -> Poll<usize> {
        if let [only] = &mut self.lanes[..] {
            return match only.peek(patience) {
                Poll::Ready(_) => Poll::Ready(0),
                Poll::Pending => Poll::Pending,
                Poll::Ended => Poll::Ended,
            };
        }
        while let Some(&index) = self.unread.last() {
            let lane = &mut self.lanes[index];
            let file = &self.files[lane.file];
            match lane.peek(patience) {
                Poll::Ready(next) => {
                    let view =
                        file.view(next.interface).map(|it| &self.folder.views[usize::from(it)]);
                    self.ready.push(Reverse((next.time, precedence(view, next), index)));
                }
                Poll::Pending => return Poll::Pending,
                Poll::Ended => {}
            }
            self.unread.pop();
        }
        let Some(Reverse((_, _, index))) = self.ready.pop() else { return Poll::Ended };
        self.unread.push(index);
        Poll::Ready(index)
    }

    #[inline]
    fn take(&mut self, file: usize, sighting: Sighting, events: &mut Vec<Event>) {
        let known = self.files[file].view(sighting.interface);
        let Some(index) = known.or_else(|| self.add_monitor(file, sighting.interface)) else {
            return;
        };
        let frame = self.files[file].frame(sighting.number);
        let entry = |meaning| Entry { time: sighting.time, frame, view: index, meaning };
        let view = &mut self.folder.views[usize::from(index)];
        if !std::mem::replace(&mut view.has_begun, true) && view.node().is_some() {
            self.folder.push(entry(Meaning::Note(Note::Begins)), events);
        }
        if self.interpreter.directory.learn(&sighting) {
            self.disagreeing.get_or_insert((frame, 0)).1 += 1;
        }
        let view = &self.folder.views[usize::from(index)];
        if let Some(meaning) = self.interpreter.interpret(view, &sighting.hop, sighting.content) {
            self.folder.push(entry(meaning), events);
        }
    }

    /// A view for an interface that a pipe shows only after it was judged.
    #[cold]
    fn add_monitor(&mut self, file: usize, interface: u32) -> Option<u16> {
        let index = u16::try_from(self.folder.views.len()).ok()?;
        self.folder.views.push(View::default());
        self.files[file].set_view(interface, index);
        Some(index)
    }
}

/// Orders frames of different files that have one stamp, so that a node with a file for each
/// device hears a packet before it passes it on.
fn precedence(view: Option<&View>, sighting: &Sighting) -> u16 {
    match sighting.ip() {
        Some(packet) if !packet.is_control() => 256 - u16::from(packet.ttl),
        Some(packet) if view.is_some_and(|view| view.owner.contains(&packet.source)) => 257,
        Some(_) => 0,
        None if matches!(sighting.content, Content::Last) => 258,
        None => 0,
    }
}

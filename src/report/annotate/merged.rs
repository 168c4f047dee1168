//! The frames of all captures, unchanged and in order of time, each on an interface of its file's.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;

use rustc_hash::FxHashMap;

use super::Comments;
use super::pcapng::Writer;
use crate::capture::source::{ByteCount, Source};
use crate::capture::{self, Frame, FrameSource};
use crate::report::escape::terminal;
use crate::time::Time;
use crate::trace::{FileSummary, FrameRef};

pub(super) fn write(
    files: &[FileSummary],
    mut comments: Comments,
    mut writer: Writer,
) -> io::Result<()> {
    let mut inputs =
        files.iter().map(|file| Input::open(files.len(), file)).collect::<io::Result<Vec<_>>>()?;
    let mut due: BinaryHeap<_> = (inputs.iter_mut().enumerate())
        .filter_map(|(file, input)| Some(Reverse((input.advance()?, file))))
        .collect();
    let mut interfaces = FxHashMap::default();
    while let Some(Reverse((_, file))) = due.pop() {
        let input = &mut inputs[file];
        let Some(frame) = input.frame else { continue };
        let interface = match interfaces.get(&(file, frame.interface)) {
            Some(&interface) => interface,
            None => {
                let name = input.file.path.to_string_lossy();
                let interface = writer.interface(frame.link, &terminal(&name))?;
                *interfaces.entry((file, frame.interface)).or_insert(interface)
            }
        };
        let comments = comments.take(FrameRef { file: file as u32, number: frame.number });
        writer.frame(&Frame { interface, bytes: &input.bytes, ..frame }, &comments)?;
        due.extend(input.advance().map(|time| Reverse((time, file))));
    }
    Ok(())
}

/// A capture and its next frame.
struct Input<'a> {
    file: &'a FileSummary,
    frames: Option<Box<dyn FrameSource>>,
    frame: Option<Frame<'static>>,
    bytes: Vec<u8>,
    /// How many of the frames that the check read are still to come.
    left: u64,
}

impl<'a> Input<'a> {
    fn open(among: usize, file: &'a FileSummary) -> io::Result<Self> {
        let source =
            Source::open_among(among, &file.path, &ByteCount::default()).map_err(|error| {
                io::Error::other(format!("{} cannot be read again: {error}", file.path.display()))
            })?;
        Ok(Self {
            file,
            frames: capture::frames(source).ok(),
            frame: None,
            bytes: Vec::new(),
            left: file.frames,
        })
    }

    /// Moves to the next frame, and gives its time on the common clock.
    ///
    /// The file ends where the check stopped, which has warned of any damage there.
    fn advance(&mut self) -> Option<Time> {
        let frame = self.frames.as_mut()?.next_frame().ok()??;
        self.left = self.left.checked_sub(1)?;
        self.bytes.clear();
        self.bytes.extend_from_slice(frame.bytes);
        let time = self.file.clock.correct(frame.number, frame.time);
        self.frame = Some(Frame { time, bytes: &[], ..frame });
        Some(time)
    }
}

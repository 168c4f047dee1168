//! What one capturing program wrote: a file, or the pieces that it was rotated into.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::FrameRef;
use crate::capture::source::{ByteCount, Source, is_stream};
use crate::capture::{self, Fault, Frame, FrameSource};

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub path: PathBuf,
    /// Its content, where that is in memory and `path` is only its name.
    pub held: Option<Arc<[u8]>>,
    pub compression: Option<&'static str>,
    /// The frame numbers that the pieces before it have used up.
    pub before: u64,
    /// How many frames it holds, if it has been joined to another.
    pub frames: Option<u64>,
}

impl Piece {
    pub fn whole(path: PathBuf, compression: Option<&'static str>) -> Self {
        Self { path, held: None, compression, before: 0, frames: None }
    }

    pub fn is_stream(&self) -> bool {
        self.held.is_none() && is_stream(&self.path)
    }

    /// Opens it as one of so many that are read side by side.
    pub fn open(&self, among: usize, count: &ByteCount) -> io::Result<Source> {
        match &self.held {
            Some(bytes) => Source::new(among, Box::new(io::Cursor::new(Arc::clone(bytes)))),
            None => Source::open_among(among, &self.path, count),
        }
    }
}

/// Its frames are numbered through all its pieces.
pub(super) struct File {
    /// In order of time, and at least one.
    pub pieces: Vec<Piece>,
    /// The position of the first piece in `Summary::files`.
    first: u32,
    /// The view of each interface.
    views: Vec<Option<u16>>,
}

impl File {
    /// A file for each list of pieces.
    pub fn numbered(files: Vec<Vec<Piece>>) -> Vec<Self> {
        let mut next = 0;
        let file = |pieces: Vec<Piece>| {
            let first = next;
            next += pieces.len() as u32;
            Self { pieces, first, views: Vec::new() }
        };
        files.into_iter().map(file).collect()
    }

    pub fn path(&self) -> &Path {
        &self.pieces[0].path
    }

    /// The index of the piece that holds this frame, and Wireshark's number of it there.
    #[inline]
    pub fn locate(&self, number: u64) -> (usize, u64) {
        let index = self.pieces[1..].partition_point(|piece| piece.before < number);
        (index, number - self.pieces[index].before)
    }

    #[inline]
    pub fn frame(&self, number: u64) -> FrameRef {
        let (index, number) = self.locate(number);
        FrameRef { file: self.first + index as u32, number }
    }

    #[inline]
    pub fn view(&self, interface: u32) -> Option<u16> {
        *self.views.get(interface as usize)?
    }

    pub fn interfaces(&self) -> Range<u32> {
        0..self.views.len() as u32
    }

    pub fn views(&self) -> impl Iterator<Item = u16> {
        self.views.iter().flatten().copied()
    }

    pub fn set_view(&mut self, interface: u32, view: u16) {
        let index = interface as usize;
        self.views.resize(self.views.len().max(index + 1), None);
        self.views[index] = Some(view);
    }
}

/// Opens one of so many files that are read side by side.
pub(super) fn open_frames(
    among: usize,
    pieces: &[Piece],
    count: &ByteCount,
) -> Result<Box<dyn FrameSource>, Fault> {
    let source = pieces[0].open(among, count);
    let frames = capture::frames(source.map_err(|error| Fault::Damaged(error.to_string()))?)?;
    if pieces.len() == 1 {
        return Ok(frames);
    }
    let (pieces, count) = (pieces.to_vec(), count.clone());
    Ok(Box::new(Joined { among, pieces, count, frames, index: 0, read: 0 }))
}

struct Joined {
    among: usize,
    pieces: Vec<Piece>,
    count: ByteCount,
    frames: Box<dyn FrameSource>,
    /// The piece that is being read, and how many of its frames have been.
    index: usize,
    read: u64,
}

impl FrameSource for Joined {
    fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Fault> {
        while self.pieces[self.index].frames == Some(self.read)
            && self.index + 1 < self.pieces.len()
        {
            (self.index, self.read) = (self.index + 1, 0);
            self.frames = open_frames(self.among, &self.pieces[self.index..][..1], &self.count)?;
        }
        self.read += 1;
        let before = self.pieces[self.index].before;
        Ok(self.frames.next_frame()?.map(|frame| Frame { number: before + frame.number, ..frame }))
    }

    fn format(&self) -> &'static str {
        self.frames.format()
    }
}

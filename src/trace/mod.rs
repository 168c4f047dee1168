//! Packets to one ordered stream of events: who sent what and who heard it.

mod account;
mod ahead;
mod announce;
mod captures;
mod clock;
mod directory;
mod event;
mod file;
mod fold;
mod inputs;
mod lane;
mod ledger;
mod names;
mod ns2;
mod numbering;
mod options;
mod reader;
mod recent;
mod rotation;
mod rounds;
mod stream;
mod summary;
mod survey;
#[cfg(test)]
mod tests;
mod view;

pub(crate) use ahead::Ahead;
pub(crate) use clock::Clock;
pub(crate) use event::*;
pub(crate) use names::Names;
pub(crate) use options::{ReadError, ReadOptions, Trouble};
pub(crate) use summary::*;

use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg(any(feature = "live", test))]
use crate::capture::FrameSource;
use crate::capture::source::{ByteCount, is_stream};
use crate::time::Time;
use captures::Captures;
use inputs::{Input, Inputs, Other};
use ns2::Ns2Trace;

/// How far reading has come. It can be watched from another thread.
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress {
    read: ByteCount,
    total: Option<u64>,
}

impl Progress {
    /// Bytes read so far, before decompression.
    pub fn read(&self) -> u64 {
        self.read.get()
    }

    /// The size of all inputs, unless one is a pipe.
    pub fn total(&self) -> Option<u64> {
        self.total
    }

    fn of<'a>(read: ByteCount, paths: impl IntoIterator<Item = &'a Path>) -> Self {
        let size =
            |path: &Path| path.metadata().ok().filter(|_| !is_stream(path)).map(|it| it.len());
        Self { read, total: paths.into_iter().map(size).sum() }
    }
}

/// The inputs of one run, opened and judged.
pub(crate) struct Trace {
    origin: Origin,
    paths: Vec<PathBuf>,
    progress: Progress,
    /// Why some files were left out.
    left_out: Vec<ReadError>,
    damaged: bool,
}

enum Origin {
    Captures(Box<Captures>),
    Ns2(Box<Ns2Trace>),
}

impl Trace {
    /// Opens files, folders or `-`, and works out whose capture each is.
    pub fn open(paths: &[PathBuf], options: &ReadOptions) -> Result<Self, ReadError> {
        let count = ByteCount::default();
        Self::of_inputs(Inputs::list(paths, &count)?, options, count)
    }

    /// The same for files that are held in memory, each under its name.
    pub fn held(
        files: Vec<(PathBuf, Arc<[u8]>)>,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        let count = ByteCount::default();
        Self::of_inputs(Inputs::held(files, &count)?, options, count)
    }

    fn of_inputs(
        inputs: Inputs,
        options: &ReadOptions,
        count: ByteCount,
    ) -> Result<Self, ReadError> {
        let Inputs { captures, others, folders, unusable, damaged, .. } = inputs;
        let text = open_text(others, captures.first(), options, &count)?;
        let trace = match text {
            Some(trace) => trace,
            None if captures.is_empty() => {
                let folder = folders.first().map_or(Path::new("."), PathBuf::as_path);
                let nothing =
                    || inputs::about(folder, "the folder holds no capture and no ns-2 trace");
                return Err(unusable.into_iter().next().unwrap_or_else(nothing));
            }
            None => Self::of_captures(captures, options, count)?,
        };
        Ok(Self { left_out: unusable, damaged, ..trace })
    }

    /// Reads frames as they come, under the given name. Returns soon after the first AODV message.
    #[cfg(any(feature = "live", test))]
    pub fn live(
        name: &Path,
        frames: Box<dyn FrameSource>,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        let input =
            Input { pieces: vec![file::Piece::whole(name.to_owned(), None)], stream: Some(frames) };
        let trace = Self::of_captures(vec![input], options, ByteCount::default())?;
        Ok(Self { progress: Progress::default(), ..trace })
    }

    fn of_captures(
        inputs: Vec<Input>,
        options: &ReadOptions,
        count: ByteCount,
    ) -> Result<Self, ReadError> {
        let inputs = rotation::join(inputs, options)?;
        let captures = Captures::open(inputs, options, &count)?;
        let paths = captures.paths();
        Ok(Self::new(Origin::Captures(Box::new(captures)), paths, count))
    }

    fn new(origin: Origin, paths: Vec<PathBuf>, count: ByteCount) -> Self {
        let progress = Progress::of(count, paths.iter().map(PathBuf::as_path));
        Self { origin, paths, progress, left_out: Vec::new(), damaged: false }
    }

    pub fn sight(&self) -> &Sight {
        match &self.origin {
            Origin::Captures(captures) => &captures.sight,
            Origin::Ns2(trace) => trace.sight(),
        }
    }

    /// The files that are read, in the order in which `FrameRef::file` counts them.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Appends the next events in order of time. Returns false when there are no more.
    ///
    /// On a pipe or a live interface it hands over what has come, which may be nothing.
    pub fn read(&mut self, events: &mut Vec<Event>) -> bool {
        let known = events.len();
        let more = match &mut self.origin {
            Origin::Captures(captures) => captures.read(events),
            Origin::Ns2(trace) => trace.read(events),
        };
        let too_late = events[known..].iter_mut().rev().take_while(|it| it.time > Time::LATEST);
        too_late.for_each(|event| event.time = Time::LATEST);
        more
    }

    /// What was read. An input without AODV is an error.
    pub fn finish(self) -> Result<Summary, ReadError> {
        let probed = self.sight().probed;
        let mut summary = match self.origin {
            Origin::Captures(captures) => captures.finish(),
            Origin::Ns2(trace) => trace.finish()?,
        };
        summary
            .warnings
            .extend(self.left_out.iter().map(|cause| format!("{cause}; it is left out")));
        summary.damaged |= self.damaged;
        Ok(Summary { probed, ..summary })
    }
}

/// The ns-2 trace among the files that are no captures, if there is one.
///
/// A trace holds a whole run, so it stands alone. Other files of a folder are passed over.
fn open_text(
    others: Vec<Other>,
    capture: Option<&Input>,
    options: &ReadOptions,
    count: &ByteCount,
) -> Result<Option<Trace>, ReadError> {
    let mut found: Option<Trace> = None;
    let mut refused = None;
    for mut other in others {
        let count = if is_stream(&other.path) { count.clone() } else { ByteCount::default() };
        let bytes = other.open(&count)?.bytes;
        let trace = match Ns2Trace::open(Path::new(&inputs::name(&other.path)), bytes) {
            Ok(trace) => trace.beginning(options.from_start),
            Err(refusal) if other.is_named => return Err(refusal.error),
            Err(refusal) => {
                let is_meant =
                    refusal.is_trace || inputs::has_suffix(&other.path, &[".tr", ".nam"]);
                refused = refused.or(is_meant.then_some(refusal.error));
                continue;
            }
        };
        if let Some(first) =
            capture.map(|it| &it.pieces[0].path).or(found.as_ref().map(|it| &it.paths[0]))
        {
            let (first, second) = (inputs::name(first), inputs::name(&other.path));
            return Err(ReadError(
                format!(
                    "{first} and {second} are from two separate runs: an ns-2 trace holds a whole \
                 run. Give the files of one run at a time"
                ),
                Trouble::Unusable,
            ));
        }
        found = Some(Trace::new(Origin::Ns2(Box::new(trace)), vec![other.path], count));
    }
    match refused {
        Some(error) if found.is_none() && capture.is_none() => Err(error),
        _ => Ok(found),
    }
}

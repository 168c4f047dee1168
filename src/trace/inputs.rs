//! From the paths that the user gave to the files that are read.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::file::Piece;
use super::{ReadError, Trouble};
use crate::capture::source::{ByteCount, Source};
use crate::capture::{self, FrameSource, foreign};

/// The most files of one run.
pub(super) const MAX_FILES: usize = 10_000;

/// A pcap or pcapng file, or a live interface.
pub(super) struct Input {
    pub pieces: Vec<Piece>,
    /// The frames of an input that can be read only once. A regular file is opened when needed.
    pub stream: Option<Box<dyn FrameSource>>,
}

/// A file that is no capture, and may be a text trace.
pub(super) struct Other {
    pub path: PathBuf,
    /// The user named it, or its name says that it is a capture.
    pub is_named: bool,
    stream: Option<Source>,
}

impl Other {
    pub fn open(&mut self, count: &ByteCount) -> Result<Source, ReadError> {
        let opened = self.stream.take().map_or_else(|| Source::open(&self.path, count), Ok);
        opened.map_err(|error| unreadable(&self.path, error))
    }
}

#[derive(Default)]
pub(super) struct Inputs {
    pub captures: Vec<Input>,
    pub others: Vec<Other>,
    pub folders: Vec<PathBuf>,
    /// Files that may be meant as captures and hold nothing that can be read.
    pub unusable: Vec<ReadError>,
    /// One of those is not merely empty.
    pub damaged: bool,
    seen: FxHashSet<PathBuf>,
}

impl Inputs {
    /// Tells each file's kind from its content. `count` counts what is read from pipes.
    pub fn list(paths: &[PathBuf], count: &ByteCount) -> Result<Self, ReadError> {
        let mut inputs = Self::default();
        for path in paths {
            if path.is_dir() {
                for file in files_in(path).map_err(|error| unreadable(path, error))? {
                    match no_view_of_the_run(&file) {
                        Some(why) => inputs.unusable.push(about(&file, why)),
                        None => inputs.add(Piece::whole(file, None), false, count)?,
                    }
                }
                inputs.folders.push(path.clone());
            } else {
                inputs.add(Piece::whole(path.clone(), None), true, count)?;
            }
        }
        Ok(inputs)
    }

    /// Files that are held in memory, each under its name.
    pub fn held(files: Vec<(PathBuf, Arc<[u8]>)>, count: &ByteCount) -> Result<Self, ReadError> {
        let mut inputs = Self::default();
        for (name, bytes) in files {
            if inputs.seen.contains(&identity(&name)) {
                return Err(about(&name, "two captures have this name"));
            }
            inputs.add(Piece { held: Some(bytes), ..Piece::whole(name, None) }, true, count)?;
        }
        Ok(inputs)
    }

    fn add(&mut self, piece: Piece, is_named: bool, count: &ByteCount) -> Result<(), ReadError> {
        let path = piece.path.clone();
        if !self.seen.insert(identity(&path)) {
            return Ok(());
        }
        if self.seen.len() > MAX_FILES {
            return Err(about(&path, format!("more than the limit of {MAX_FILES} files")));
        }
        let is_stream = piece.is_stream();
        let is_expected = is_named || has_suffix(&path, &[".pcap", ".pcapng"]);
        let uncounted = ByteCount::default();
        let source = match piece.open(1, if is_stream { count } else { &uncounted }) {
            Ok(source) => source,
            Err(error) if is_named => return Err(unreadable(&path, error)),
            Err(error) => {
                self.damaged |= is_expected;
                self.unusable.push(about(&path, error));
                return Ok(());
            }
        };
        if source.head.is_empty() {
            self.unusable.extend(is_expected.then(|| about(&path, "the file is empty")));
        } else if capture::is_capture(&source) {
            let compression = source.compression;
            match capture::frames(source) {
                Ok(frames) => {
                    let stream = is_stream.then_some(frames);
                    self.captures
                        .push(Input { pieces: vec![Piece { compression, ..piece }], stream });
                }
                Err(fault) => {
                    self.damaged = true;
                    self.unusable.push(about(&path, format!("{fault} in its file header")));
                }
            }
        } else if let Some(cause) = foreign::refusal(&path, &source.head) {
            if is_named {
                return Err(about(&path, cause));
            }
            self.damaged |=
                path.file_name().is_some_and(|it| it.to_string_lossy().contains(".pcap"));
            self.unusable.push(about(&path, cause));
        } else {
            let stream = (is_stream || piece.held.is_some()).then_some(source);
            self.others.push(Other { path, is_named: is_expected, stream });
        }
        Ok(())
    }
}

/// Why a capture that lies in a folder is read only if it is named.
fn no_view_of_the_run(path: &Path) -> Option<&'static str> {
    // `EnablePcapIpv4All` writes PREFIX-n<node>-i<interface>.pcap.
    let name = path.file_name()?.to_string_lossy();
    let stem = name
        .split_once("-i0.pcap")
        .map(|(stem, _)| stem.trim_end_matches(|it: char| it.is_ascii_digit()));
    match stem.is_some_and(|stem| stem.ends_with("-n")) {
        true => Some("interface 0 of an ns-3 node is its loopback"),
        false => foreign::is_annotated(&foreign::head(path)).then_some("--annotate wrote it"),
    }
}

/// Looks past the suffix of a compression.
pub(super) fn has_suffix(path: &Path, suffixes: &[&str]) -> bool {
    suffixes.iter().any(|suffix| without_compression(&path.to_string_lossy()).ends_with(suffix))
}

pub(super) fn without_compression(name: &str) -> &str {
    [".gz", ".zst", ".xz"].iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
}

/// The same for all names of one file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Which of the captures an `option` means by `path`.
pub(super) fn position<'a>(
    captures: impl Iterator<Item = &'a Path> + Clone,
    path: &Path,
    option: &str,
) -> Result<usize, ReadError> {
    let wanted = identity(path);
    let found = captures.clone().position(|it| it == path);
    let found = found.or_else(|| captures.map(identity).position(|it| it == wanted));
    found.ok_or_else(|| about(path, format!("{option} names it, but it is no capture")))
}

pub(super) fn about(path: &Path, cause: impl Display) -> ReadError {
    ReadError(format!("{}: {cause}", name(path)), Trouble::Unusable)
}

fn unreadable(path: &Path, error: std::io::Error) -> ReadError {
    ReadError(about(path, error).0, Trouble::Unreadable)
}

pub(super) fn name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// The regular files of a folder that are not hidden, with node-2 before node-10.
fn files_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") && entry.path().is_file() {
            files.push(entry.path());
        }
    }
    files.sort_by_cached_key(|file| natural_order(file.as_os_str().as_encoded_bytes()));
    Ok(files)
}

fn natural_order(name: &[u8]) -> Vec<(usize, Vec<u8>)> {
    let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

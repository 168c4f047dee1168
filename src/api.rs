//! The library's interface: check captures, and read what was found.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::replay::Replay;
use crate::report::{self, Verdict};
use crate::rules::{self, Kind, Rule};
use crate::trace::{FrameRef, ReadError, ReadOptions, Summary, Trace, Trouble};

/// A check and its settings. One check can be run on any number of runs.
#[derive(Clone, Debug)]
pub struct Check {
    /// `None` takes the closest built-in one.
    interpretation: Option<Interpretation>,
    options: ReadOptions,
    allowed: Vec<Rule>,
}

impl Check {
    /// A check under the interpretation that `spec` names, as `--interpretation` takes it:
    /// `"default"`, `"ns3,8f"`, `"auto"` or the path of a YAML file.
    ///
    /// # Errors
    ///
    /// `spec` names no interpretation, or its file cannot be read.
    pub fn new(spec: &str) -> Result<Self, Error> {
        let interpretation = Interpretation::unless_auto(spec)
            .map_err(|error| Error::new(ErrorKind::Interpretation, error))?;
        Ok(Self { interpretation, options: ReadOptions::default(), allowed: Vec::new() })
    }

    /// Takes AODV to use this UDP port instead of 654.
    #[must_use]
    pub fn port(mut self, port: u16) -> Self {
        self.options.port = Some(port);
        self
    }

    /// Takes `file`, which is one of the captures, to be the capture of this node.
    #[must_use]
    pub fn node(mut self, address: impl Into<Address>, file: impl Into<PathBuf>) -> Self {
        self.options.owners.push((address.into(), file.into()));
        self
    }

    /// Keeps the findings of this rule from failing the check. They are still listed.
    #[must_use]
    pub fn allow(mut self, rule: Rule) -> Self {
        self.allowed.push(rule);
        self
    }

    /// Checks one run, given as files or folders of files.
    ///
    /// # Errors
    ///
    /// A capture cannot be opened, has an unknown format or holds no AODV. One that is damaged
    /// further on still gives a report, whose verdict is never [`Verdict::Pass`].
    pub fn run(&self, captures: impl IntoIterator<Item: AsRef<Path>>) -> Result<Report, Error> {
        let paths: Vec<_> = captures.into_iter().map(|path| path.as_ref().to_owned()).collect();
        self.check(paths.len(), || Trace::open(&paths, &self.options))
    }

    /// Checks one run whose captures are in memory, each with a name and its bytes.
    ///
    /// A name stands for a file's: findings give it, [`Check::node`] takes it, and one such as
    /// `node-2.pcap` helps to tell whose capture it is.
    ///
    /// # Errors
    ///
    /// As for [`Check::run`], or two captures have one name.
    pub fn run_in_memory(
        &self,
        captures: impl IntoIterator<Item = (impl Into<PathBuf>, impl Into<Arc<[u8]>>)>,
    ) -> Result<Report, Error> {
        let files: Vec<_> =
            captures.into_iter().map(|(name, bytes)| (name.into(), bytes.into())).collect();
        self.check(files.len(), || Trace::held(files, &self.options))
    }

    fn check(
        &self,
        captures: usize,
        open: impl FnOnce() -> Result<Trace, ReadError>,
    ) -> Result<Report, Error> {
        if captures == 0 {
            return Err(Error::new(ErrorKind::Unusable, "no capture was given"));
        }
        let trace = open().map_err(Error::of_reading)?;
        let mut replay = Replay::given_or_closest(self.interpretation.as_ref(), trace.sight());
        report::Report::make(trace, &mut replay, &self.allowed, |_| (), |_| ())
            .map(Report)
            .map_err(Error::of_reading)
    }
}

/// Why a check could not be made. The text names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    kind: ErrorKind,
    text: String,
}

/// What sort of thing kept a check from being made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The SPEC, or the file that it names, is no interpretation.
    Interpretation,
    /// A capture cannot be opened or read.
    Unreadable,
    /// The captures were read, and hold no AODV.
    NoAodv,
    /// The input is of another format, or is not of one run.
    Unusable,
}

impl Error {
    /// What sort of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, cause: impl ToString) -> Self {
        Self { kind, text: cause.to_string() }
    }

    fn of_reading(ReadError(text, trouble): ReadError) -> Self {
        let kind = match trouble {
            Trouble::Unreadable => ErrorKind::Unreadable,
            Trouble::NoAodv => ErrorKind::NoAodv,
            Trouble::Unusable => ErrorKind::Unusable,
        };
        Self { kind, text }
    }
}

/// What a check found in one run.
#[derive(Debug)]
pub struct Report(report::Report);

impl Report {
    /// What the check comes to.
    pub fn verdict(&self) -> Verdict {
        self.0.verdict()
    }

    /// The findings, in order of time.
    pub fn findings(&self) -> impl ExactSizeIterator<Item = Finding<'_>> {
        self.0.outcome.findings.iter().map(|found| Finding { found, summary: &self.0.summary })
    }

    /// How much of the run the verdict covers.
    pub fn coverage(&self) -> Coverage {
        let it = &self.0.outcome.coverage;
        Coverage {
            nodes: it.nodes,
            nodes_rebuilt: it.nodes_rebuilt,
            against_tables: it.against_tables,
            against_frames: it.against_frames,
            unchecked: it.unchecked,
            excused: it.excuses.excused.iter().map(|row| row.count).sum(),
        }
    }

    /// What was skipped, cut off or left unchecked.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.0.warnings()
    }

    /// Writes the whole report, with evidence, coverage and figures, as `--format json` does.
    ///
    /// # Errors
    ///
    /// Writing to `out` failed.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        report::json::write(&self.0, &mut out)
    }
}

/// How much of a run was checked. Each transmission is in one of the three counts of how it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// The nodes that the captures show.
    pub nodes: u64,
    /// Those whose own capture let their routing table be rebuilt.
    pub nodes_rebuilt: u64,
    /// Transmissions that were held against their sender's table.
    pub against_tables: u64,
    /// Transmissions that were held only against the frames that can have caused them.
    pub against_frames: u64,
    /// Transmissions of which the captures show too little.
    pub unchecked: u64,
    /// How often a missing or odd message was let pass, as one that waited for ARP is.
    pub excused: u64,
}

/// One divergence, hazard or notice.
#[derive(Clone, Copy, Debug)]
pub struct Finding<'a> {
    found: &'a rules::Finding,
    summary: &'a Summary,
}

impl<'a> Finding<'a> {
    /// The kind of its rule, or [`Kind::Notice`] where the capture is not good enough to prove it.
    pub fn kind(self) -> Kind {
        self.found.kind
    }

    /// The rule that found it.
    pub fn rule(self) -> Rule {
        self.found.rule
    }

    /// The node at fault or holding the entry; for a loop, one of its members.
    pub fn node(self) -> Address {
        self.found.node
    }

    /// The destination whose route it is about.
    pub fn dest(self) -> Option<Address> {
        self.found.dest
    }

    /// When it happened, in seconds on the capture's own clock.
    pub fn time(self) -> f64 {
        self.found.time.seconds()
    }

    /// The file that holds its frame.
    pub fn file(self) -> &'a Path {
        file_of(self.found.frame, self.summary)
    }

    /// Wireshark's number of its frame, or the line of an ns-2 trace.
    pub fn frame(self) -> u64 {
        self.found.frame.number
    }

    /// What happened, in one sentence whose wording may change between versions.
    pub fn message(self) -> &'a str {
        &self.found.message
    }

    /// The resolution or known departure that explains it.
    pub fn cause(self) -> Option<&'a str> {
        self.found.cause.as_deref()
    }

    /// The frames that prove it, in order of time.
    pub fn evidence(self) -> impl ExactSizeIterator<Item = Evidence<'a>> {
        self.found.evidence.iter().map(move |frame| Evidence { frame, summary: self.summary })
    }
}

/// One frame in the proof of a finding.
#[derive(Clone, Copy, Debug)]
pub struct Evidence<'a> {
    frame: &'a rules::Evidence,
    summary: &'a Summary,
}

impl<'a> Evidence<'a> {
    /// When it was recorded, in seconds on the capture's own clock.
    pub fn time(self) -> f64 {
        self.frame.time.seconds()
    }

    /// The file that holds it.
    pub fn file(self) -> &'a Path {
        file_of(self.frame.frame, self.summary)
    }

    /// Wireshark's number of it, or the line of an ns-2 trace.
    pub fn frame(self) -> u64 {
        self.frame.frame.number
    }

    /// The node that transmitted it, where the capture tells.
    pub fn sender(self) -> Option<Address> {
        self.frame.packet.sender
    }

    /// What it carries, as the text report words that.
    pub fn packet(self) -> String {
        self.frame.packet.to_string()
    }

    /// What it shows, in words that may change between versions.
    pub fn note(self) -> &'a str {
        &self.frame.note
    }
}

fn file_of(frame: FrameRef, summary: &Summary) -> &Path {
    summary.files.get(frame.file as usize).map_or(Path::new(""), |file| &file.path)
}

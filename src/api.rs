//! The library's interface: check captures, and read what was found.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::replay::Replay;
use crate::report::{self, Verdict};
use crate::rules::{self, Kind, Rule};
use crate::trace::{ReadOptions, Trace};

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
        let interpretation = Interpretation::unless_auto(spec).map_err(Error::new)?;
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
        if paths.is_empty() {
            return Err(Error::new("no capture was given"));
        }
        let trace = Trace::open(&paths, &self.options).map_err(Error::new)?;
        let mut replay = Replay::given_or_closest(self.interpretation.as_ref(), trace.sight());

        report::Report::make(trace, &mut replay, &self.allowed, |_| (), |_| ())
            .map(Report)
            .map_err(Error::new)
    }
}

/// Why a check could not be made. The text names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn new(cause: impl ToString) -> Self {
        Self(cause.to_string())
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
        let files = &self.0.summary.files;
        self.0.outcome.findings.iter().map(|found| Finding {
            found,
            file: files.get(found.frame.file as usize).map_or(Path::new(""), |file| &file.path),
        })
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

/// One divergence, hazard or notice.
#[derive(Clone, Copy, Debug)]
pub struct Finding<'a> {
    found: &'a rules::Finding,
    file: &'a Path,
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
        self.file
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
}

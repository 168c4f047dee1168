//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::Result;
use super::reading::Reading;
use crate::interpretation::Interpretation;
use crate::trace::{ReadOptions, Trace};

/// The captures of one run, and how to read them.
#[derive(clap::Args)]
pub(super) struct Captures {
    /// A capture or ns-2 trace, a folder of them, or - for standard input. Several are views of
    /// one run
    #[arg(value_name = "CAPTURE", required_unless_present_any = NAMING, value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    reading: Reading,
}

/// The options that bring the files that they name into the run.
const NAMING: [&str; 3] = ["owners", "monitors", "joins"];

impl Captures {
    /// The paths to read.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let (mut inputs, ReadOptions { owners, monitors, joins, .. }) =
            (self.paths.clone(), self.options());
        for file in owners.into_iter().map(|(_, file)| file).chain(monitors).chain(joins.concat()) {
            if !inputs.iter().any(|input| covers(input, &file)) {
                inputs.push(file);
            }
        }
        inputs
    }

    pub fn options(&self) -> ReadOptions {
        self.reading.options()
    }

    pub fn open(&self) -> Result<Trace> {
        Ok(Trace::open(&self.inputs(), &self.options())?)
    }
}

/// Whether reading `input` reads `file`.
fn covers(input: &Path, file: &Path) -> bool {
    match (input.canonicalize(), file.canonicalize()) {
        (Ok(input), Ok(file)) => input == file || file.parent() == Some(&input),
        _ => input == file,
    }
}

/// The interpretation to hold a run against.
#[derive(clap::Args)]
pub(super) struct Spec {
    /// A built-in interpretation or a YAML file, then any changes to it: aodv-uu, ns3,8f or
    /// my.yaml,untimed. With captures, auto takes the closest built-in one [default: default]
    #[arg(short = 'i', long = "interpretation", value_name = "SPEC")]
    spec: Option<String>,
}

impl Spec {
    /// The SPEC, if the user gave one.
    pub fn given(&self) -> Option<&str> {
        self.spec.as_deref()
    }

    /// The one place where a SPEC from the command line becomes an interpretation.
    pub fn resolve(&self) -> Result<Interpretation> {
        Ok(Interpretation::from_spec(self.given().unwrap_or("default"))?)
    }

    /// `None` for `auto`, which leaves the choice to the capture.
    pub fn resolve_unless_auto(&self) -> Result<Option<Interpretation>> {
        Ok(Interpretation::unless_auto(self.given().unwrap_or("default"))?)
    }

    /// The YAML file that the SPEC starts with, if it does.
    pub fn file(&self) -> Option<PathBuf> {
        let first = Path::new(self.given()?.split(',').next()?.trim());
        first.is_file().then(|| first.to_owned())
    }
}

//! `identify`: tells which readings of the RFC a capture follows.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueHint;

use super::args::{Captures, Spec};
use super::output::{self, Outputs};
use super::progress::Progress;
use super::{Result, Status};
use crate::pipeline;
use crate::replay::Identifier;
use crate::report::identification;

pub(super) const EXAMPLES: &str = "\
Without --interpretation, all but the ten ambiguities is taken from the closest built-in one.

Examples:
  aodv-conform identify run/                      Which implementation, and which readings?
  aodv-conform identify run/ --output ours.yaml   Keep the answer as an interpretation
  aodv-conform identify run/ -i untimed           The same for a run of the model as printed";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    spec: Spec,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// Also write an interpretation file that allows the resolutions that remain
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let mut outputs =
        Outputs::protecting(args.captures.inputs().into_iter().chain(args.spec.file()));
    let file =
        args.output.as_deref().map(|path| outputs.claim_sparing_captures(path)).transpose()?;
    let base = if args.spec.given().is_some() { args.spec.resolve_unless_auto()? } else { None };
    let trace = args.captures.open()?;
    let mut identifier = Identifier::new(base.as_ref(), trace.sight());
    let progress = Progress::of(&trace);
    let push = |events: &mut _| {
        identifier.push(events);
        ControlFlow::Continue(())
    };
    let summary = pipeline::run(trace, |_| progress.update(), push)?;
    let found = identifier.finish();
    drop(progress);

    match args.format {
        Format::Text => output::print(|out| identification::write_text(&found, &summary, out))?,
        Format::Json => {
            output::print_plain(|out| identification::write_json(&found, &summary, out))?
        }
    }
    summary.warnings.iter().chain(&found.outcome.warnings).for_each(|warning| super::warn(warning));
    if let Some(file) = file {
        file.write(|out| out.write_all(found.to_yaml().as_bytes()))?;
    }
    if summary.damaged {
        return Err("an input is damaged, so only part of it was read".into());
    }
    Ok(Status::Success)
}

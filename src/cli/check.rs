//! `check`: holds captures against the model and reports what it finds.

use std::ops::ControlFlow;

use super::args::{Captures, Spec};
use super::{Result, Status, output};
use crate::pipeline;
use crate::replay::Replay;
use crate::report::{self, Report, Verdict};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    spec: Spec,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let interpretation = args.spec.resolve()?;
    let trace = args.captures.open()?;
    let mut replay = Replay::new(&interpretation, trace.sight());
    let summary = pipeline::run(
        trace,
        |_, _| (),
        |events| {
            replay.push(events);
            ControlFlow::Continue(())
        },
    )?;
    let report =
        Report { interpretation: interpretation.name.clone(), summary, outcome: replay.finish() };
    match args.format {
        Format::Json => output::print_plain(|out| report::json::write(&report, out))?,
        Format::Text => output::print(|out| {
            report.outcome.findings.iter().try_for_each(|finding| {
                let (rule, frame) = (finding.rule.id(), finding.frame.number);
                writeln!(out, "{:?}[{rule}] frame {frame}: {}", finding.kind, finding.message)
            })
        })?,
    }
    report.warnings().for_each(super::warn);
    match report.verdict() {
        Verdict::Conforms => Ok(Status::Success),
        Verdict::Fails => Ok(Status::Found),
        Verdict::Incomplete => Err("an input is damaged, so only part of it was checked".into()),
    }
}

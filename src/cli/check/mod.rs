//! `check`: holds captures against the model and reports what it finds.

mod golden;

use std::path::PathBuf;

use clap::ValueHint;

use super::args::{Captures, Spec};
use super::explain::parse_rule;
use super::output::{self, Outputs};
use super::{Result, Status};
use crate::replay::Replay;
use crate::report::html::Drawings;
use crate::report::text::Detail;
use crate::report::{Report, Verdict, html, json, junit, text};
use crate::rules::Rule;

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform check run/ -i aodv-uu                        Check every capture in a folder
  aodv-conform check air.pcap --annotate notes.pcapng       Read the findings in Wireshark
  aodv-conform check run/ --allow self-entry -f junit       Report to a CI server
  aodv-conform check run/ --golden run.golden --bless       Store the report that CI will expect
  tcpdump -U -i wlan0 -w - | aodv-conform check -           Follow a running network";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    spec: Spec,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    format: Format,

    /// Show the frames behind each rule, notices included
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    /// Show every finding with its frames
    #[arg(short, long, help_heading = "Output")]
    all: bool,

    /// Also write the report as one self-contained page
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    html: Option<PathBuf>,

    /// List the findings of this rule, but do not fail on them. May be repeated
    #[arg(long, value_name = "RULE", value_parser = parse_rule, value_delimiter = ',', help_heading = "CI")]
    allow: Vec<Rule>,

    /// Compare the report with the one stored in FILE, and fail only on a difference
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "CI")]
    golden: Option<PathBuf>,

    /// Store the report in the file that --golden names
    #[arg(long, requires = "golden", help_heading = "CI")]
    bless: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Junit,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let compared = args.golden.clone().filter(|_| !args.bless);
    let inputs = args.captures.inputs().into_iter().chain(args.spec.file()).chain(compared);
    let mut outputs = Outputs::protecting(inputs);
    let page = args.html.as_deref().map(|path| outputs.claim_sparing_captures(path)).transpose()?;
    let golden = args.golden.as_deref();
    let golden =
        golden.map(|path| golden::Job::prepare(path, args.bless, &mut outputs)).transpose()?;

    let (report, drawings) = check(args)?;

    let printed = print(args, &report);
    report.warnings().for_each(super::warn);
    if let Some(page) = page {
        page.write(|out| html::write(&report, &drawings, out))?;
    }
    printed?;
    if let Some(golden) = golden {
        let ending = golden.finish(&report)?;
        match args.format {
            Format::Text => output::print(|out| ending.write(out))?,
            Format::Json | Format::Junit => _ = ending.write(&mut anstream::stderr()),
        }
        return Ok(ending.status);
    }
    match report.verdict() {
        Verdict::Pass => Ok(Status::Success),
        Verdict::Fail => Ok(Status::Found),
        Verdict::Incomplete => Err("an input is damaged, so only part of it was checked".into()),
    }
}

fn check(args: &Args) -> Result<(Report, Drawings)> {
    let interpretation = args.spec.resolve()?;
    let trace = args.captures.open()?;
    let mut replay = Replay::new(&interpretation, trace.sight());
    let drawn = args.html.is_some();
    if drawn {
        replay.record_routes();
    }
    let Drawings { mut history, mut graphs } = Drawings::default();
    let report = Report::make(
        trace,
        &mut replay,
        &interpretation.name,
        &args.allow,
        |_, events| {
            if drawn {
                history.observe(events);
            }
        },
        |replay| {
            if drawn {
                graphs.follow(replay.take_route_changes(), replay.findings());
            }
        },
    )?;
    if drawn {
        graphs.finish(replay.take_route_changes(), &report.outcome.findings);
    }
    Ok((report, Drawings { history, graphs }))
}

fn print(args: &Args, report: &Report) -> Result<()> {
    let detail = match args {
        Args { all: true, .. } => Detail::All,
        Args { verbose: true, .. } => Detail::Examples,
        _ => Detail::Brief,
    };
    match args.format {
        // Beside the comparison, the report's own verdict would only confuse.
        Format::Text if args.golden.is_some() && detail == Detail::Brief => Ok(()),
        Format::Text => output::print(|out| text::write(report, detail, out)),
        Format::Json => output::print_plain(|out| json::write(report, out)),
        Format::Junit => output::print_plain(|out| junit::write(report, out)),
    }
}

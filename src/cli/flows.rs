//! `flows`: says which way the data went, and why some did not arrive.

use super::args::{Captures, Spec};
use super::progress::Progress;
use super::routes::Format;
use super::{Result, Status, output};
use crate::address::Address;
use crate::replay::Replay;
use crate::report::{Report, flows};
use crate::trace::Names;

pub(super) const EXAMPLES: &str = "\
Whether a relay had a route is taken from its rebuilt table, under the description that fits.

Examples:
  aodv-conform flows run/                                   Paths, outages and losses of each flow
  aodv-conform flows out.tr --from 0 --to 6 --all           All there is on one flow
  aodv-conform flows run/ --format csv > flows.csv          For a spreadsheet";

#[derive(clap::Args)]
#[command(mut_arg("spec", |spec| spec.help("The interpretation to rebuild the tables under [default: auto]")))]
pub(super) struct Args {
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    spec: Spec,

    /// Only the flows from this node
    #[arg(long, value_name = "NODE")]
    from: Option<Address>,

    /// Only the flows to this node
    #[arg(long, value_name = "NODE")]
    to: Option<Address>,

    /// List every path, outage, loss and failed discovery
    #[arg(short, long)]
    all: bool,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let interpretation =
        if args.spec.given().is_some() { args.spec.resolve_unless_auto()? } else { None };
    let trace = args.captures.open()?;
    let (names, progress) = (Names::new(trace.sight()), Progress::of(&trace));
    let mut replay = Replay::for_tables(interpretation.as_ref(), trace.sight());
    let report = Report::make(trace, &mut replay, &[], |_| progress.update(), |_| {})?;
    drop(progress);

    let is = |wanted: Option<Address>, node| wanted.is_none_or(|it| names.node_of(it) == node);
    let all = report.figures.flows.all.iter();
    let chosen: Vec<_> =
        all.filter(|flow| is(args.from, flow.source) && is(args.to, flow.dest)).collect();
    if chosen.is_empty() && args.from.or(args.to).is_some() {
        return Err("the capture has no such flow; without --from and --to, all are listed".into());
    }
    match args.format {
        Format::Text => output::print(|out| flows::write_text(&report, &chosen, args.all, out))?,
        Format::Json => output::print_plain(|out| flows::write_json(&report, &chosen, out))?,
        Format::Csv => output::print_plain(|out| flows::write_csv(&report, &chosen, out))?,
    }
    report.warnings().for_each(super::warn);
    match report.summary.why_partial() {
        Some(why) => Err(format!("{why}, so only part of it was read").into()),
        None => Ok(Status::Success),
    }
}

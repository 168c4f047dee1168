//! `routes`: the routing tables that the replay rebuilt.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use super::args::{Captures, Spec};
use super::progress::Progress;
use super::{Result, Status, output};
use crate::address::Address;
use crate::pipeline;
use crate::replay::{Replay, RouteChange};
use crate::report::place::Origin;
use crate::report::routes::Routes;
use crate::report::words::{count, list};
use crate::rules::{Finding, Kind};
use crate::time::{Duration, Time};

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform routes run/ -i aodv-uu --of 10.0.0.2 --at 24.5      One table at one moment
  aodv-conform routes run/ --of 10.0.0.2 --to 10.0.0.5 --history   Each change of one entry
  aodv-conform routes out.tr -i ns2 --to 7 -f csv                  Every last route to node 7";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    spec: Spec,

    /// Only the table of this node
    #[arg(long, value_name = "ADDRESS")]
    of: Option<Address>,

    /// Only the entries for this destination
    #[arg(long, value_name = "ADDRESS")]
    to: Option<Address>,

    /// The moment, as a report or its JSON gives it [default: the end]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    at: Option<Duration>,

    /// List each change up to that moment, with the frame behind it
    #[arg(long)]
    history: bool,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Csv,
}

/// A time takes in all that rounds to it, so one copied from a report includes its own frame.
fn parse_seconds(text: &str) -> std::result::Result<Duration, String> {
    let digits = text.trim_end_matches(['s', ' ']);
    let seconds = digits.parse::<f64>().ok().filter(|seconds| (0.0..9e9).contains(seconds));
    let micros =
        (seconds.ok_or("expected a number of seconds, such as 24.5")? * 1e6).round() as i64;
    let decimals = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    Ok(Duration::from_nanos(micros * 1_000 + if decimals == 3 { 500_000 } else { 500 }))
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let interpretation = args.spec.resolve_unless_auto()?;
    let trace = args.captures.open()?;
    let aliases = &trace.sight().aliases;
    let first_address =
        |address| aliases.iter().find(|alias| alias.0 == address).map_or(address, |alias| alias.1);
    let mut selection = Selection::new(args, args.of.map(first_address));
    let mut replay = Replay::for_tables(interpretation.as_ref(), trace.sight());
    replay.record_routes();
    replay.follow_monitored(selection.of);
    let progress = Progress::of(&trace);
    let summary = pipeline::run(
        trace,
        |_| progress.update(),
        |events| {
            selection.start = selection.start.or(events.first().map(|event| event.time));
            replay.push(events);
            selection.take(replay.take_route_changes());
            ControlFlow::Continue(())
        },
    )?;
    drop(progress);
    let outcome = replay.finish();
    selection.take(replay.take_route_changes());
    summary.warnings.iter().chain(&outcome.warnings).for_each(|warning| super::warn(warning));

    let changes = selection.finish()?;
    let routes =
        Routes { summary: &summary, interpretation: replay.description(), changes: &changes };
    match args.format {
        Format::Text => output::print(|out| routes.write_text(out))?,
        Format::Json => output::print_plain(|out| routes.write_json(out))?,
        Format::Csv => output::print_plain(|out| routes.write_csv(out))?,
    }
    // What departs from the interpretation is already in the tables, which follow the description that fits.
    let is_unexplained = |found: &&Finding| {
        found.kind == Kind::Divergence && (outcome.better.is_none() || found.cause.is_none())
    };
    let divergences = outcome.findings.iter().filter(is_unexplained).count();
    if divergences > 0 {
        let (count, name) = (count(divergences, "divergence"), replay.description());
        super::warn(&format!(
            "the run has {count} under {name}, so the real tables may differ from these"
        ));
    } else if let Some(better) = outcome.better {
        super::warn(&format!(
            "these are the tables under {}, which fits the run",
            better.interpretation
        ));
    }
    if summary.damaged {
        return Err("an input is damaged, so only part of it was read".into());
    }
    Ok(Status::Success)
}

/// Keeps the changes that were asked for.
struct Selection<'a> {
    args: &'a Args,
    of: Option<Address>,
    start: Option<Time>,
    holders: BTreeSet<Address>,
    history: Vec<RouteChange>,
    latest: BTreeMap<(Address, Address), RouteChange>,
}

impl<'a> Selection<'a> {
    fn new(args: &'a Args, of: Option<Address>) -> Self {
        let (holders, history, latest) = Default::default();
        Self { args, of, start: None, holders, history, latest }
    }

    fn take(&mut self, changes: Vec<RouteChange>) {
        let origin = Origin::of(self.start.unwrap_or_default());
        let until = self.args.at.map_or(Time::NEVER, |at| origin.moment(at));
        for change in changes {
            self.holders.insert(change.node);
            let wanted = change.time <= until
                && self.of.is_none_or(|node| node == change.node)
                && self.args.to.is_none_or(|dest| dest == change.dest);
            if wanted && self.args.history {
                self.history.push(change);
            } else if wanted {
                self.latest.insert((change.node, change.dest), change);
            }
        }
    }

    fn finish(mut self) -> Result<Vec<RouteChange>> {
        if self.holders.is_empty() {
            return Err(
                "no routing table was rebuilt: no node learnt a route, or the captures do not show what it heard"
                    .into(),
            );
        }
        if let Some(node) = self.of.filter(|node| !self.holders.contains(node)) {
            let holders = list(&Vec::from_iter(self.holders), 8);
            return Err(format!("no route of {node} was rebuilt, only routes of {holders}").into());
        }
        self.history.sort_by_key(|change| change.time);
        let is_gone = |change: &RouteChange| !change.open && change.candidates == [None];
        self.history.extend(self.latest.into_values().filter(|change| !is_gone(change)));
        Ok(self.history)
    }
}

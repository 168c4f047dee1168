//! `explore`: searches a small network for a run that breaks an invariant or a temporal property.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use clap::builder::{PossibleValuesParser, RangedU64ValueParser as Between};

use super::args::Spec;
use super::capture_folder::CaptureFolder;
use super::output::{self, Outputs};
use super::{Result, Status, simulate};
use crate::report::escape::terminal;
use crate::report::style::{ERROR, GOOD, STRONG};
use crate::sim::{
    Bounds, Counterexample, Explored, Invariant, MAX_EXHAUSTIVE_NODES, PROPERTIES, Property,
    RandomRun, Search, Subject,
};

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform explore                                   The report's own reading
  aodv-conform explore -i 2b,untimed                     The first invariant that 2b breaks
  aodv-conform explore --property route-discovery        A request that gets no route
  aodv-conform explore --model specs/aodv.awn            A specification in AWN
  aodv-conform explore -i 7b,untimed --invariant loop-free --random 10000 --nodes 4 \\
      --save loop.yaml --pcap loop";

#[derive(clap::Args)]
#[command(mut_arg("spec", |spec| spec.help("The interpretation to search [default: untimed]")))]
pub(super) struct Args {
    #[command(flatten)]
    spec: Spec,

    #[command(flatten)]
    model: simulate::Model,

    /// Check only this invariant. May be repeated
    #[arg(long = "invariant", value_name = "NAME", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(Invariant::all().map(|each| each.name)))]
    invariants: Vec<String>,

    /// Check this property of TR 5513, section 9 instead of the invariants
    #[arg(long, value_name = "NAME", conflicts_with = "invariants")]
    #[arg(value_parser = PossibleValuesParser::new(PROPERTIES.iter().map(|each| each.name)))]
    property: Option<String>,

    /// List the invariants and properties
    #[arg(long, exclusive = true)]
    list: bool,

    /// How many nodes there are; at most 5 in an exhaustive search
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = Between::<usize>::new().range(2..=16))]
    nodes: usize,

    /// Write the counterexample as a scenario
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    save: Option<PathBuf>,

    /// Write the counterexample's captures into this folder
    #[arg(long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    pcap: Option<PathBuf>,

    /// How many data packets a run may have
    #[arg(long, value_name = "N", default_value_t = 2, conflicts_with = "random")]
    #[arg(help_heading = "Exhaustive search", value_parser = clap::value_parser!(u8).range(1..=20))]
    packets: u8,

    /// How often a link may come or go in a run
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "random")]
    #[arg(help_heading = "Exhaustive search", value_parser = clap::value_parser!(u8).range(..=20))]
    link_changes: u8,

    /// How often a run may wait for the next timer, under a timed interpretation
    #[arg(long, value_name = "N", default_value_t = 3, conflicts_with = "random")]
    #[arg(help_heading = "Exhaustive search", value_parser = clap::value_parser!(u8).range(..=20))]
    timeouts: u8,

    /// Give up after trying about this many steps
    #[arg(long, value_name = "N", default_value_t = 100_000_000, conflicts_with = "random")]
    #[arg(help_heading = "Exhaustive search", value_parser = Between::<usize>::new().range(1..))]
    limit: usize,

    /// Try this many random runs instead of all runs
    #[arg(long, value_name = "RUNS", help_heading = "Random search")]
    #[arg(value_parser = Between::<usize>::new().range(1..))]
    random: Option<usize>,

    /// The seed of the first run
    #[arg(long, value_name = "N", default_value_t = 1, requires = "random")]
    #[arg(help_heading = "Random search")]
    seed: u64,

    /// How many steps a run has
    #[arg(long, value_name = "N", default_value_t = 300, requires = "random")]
    #[arg(help_heading = "Random search", value_parser = Between::<usize>::new().range(1..=2000))]
    steps: usize,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    if args.list {
        output::print(list)?;
        return Ok(Status::Success);
    }
    if args.random.is_none() && args.nodes > MAX_EXHAUSTIVE_NODES {
        return Err(format!(
            "an exhaustive search takes at most {MAX_EXHAUSTIVE_NODES} nodes; add --random RUNS"
        )
        .into());
    }
    let rules = simulate::untimed_unless_given(&args.spec)?;
    let subject = match (args.property.as_deref().and_then(Property::named), &args.invariants[..]) {
        (Some(_), _) if rules.is_timed() => {
            return Err("the properties are about the model without time; add `untimed` to the interpretation".into());
        }
        (Some(property), _) => Subject::Property(property),
        (None, []) => Subject::Invariants(Invariant::expected_of(&rules)),
        (None, names) => {
            Subject::Invariants(names.iter().filter_map(|name| Invariant::named(name)).collect())
        }
    };
    let search = Search { model: args.model.load(&rules)?, rules, subject };

    let mut outputs =
        Outputs::protecting(args.spec.file().into_iter().chain(args.model.file.clone()));
    let claim = |folder: &Path| CaptureFolder::claim(folder, args.nodes, &mut outputs);
    let captures = args.pcap.as_deref().map(claim).transpose()?;
    let saved = args.save.as_deref().map(|file| outputs.claim(file)).transpose()?;

    let (explored, extent) = args.explore(&search)?;
    let spec = terminal(search.model.map_or(&search.rules.name, |model| &model.name));
    let Some(Counterexample { broken, scenario }) = explored.counterexample else {
        if explored.gave_up {
            return Err(format!(
                "nothing broke in {extent}, but the search is incomplete; lower the bounds, \
                 raise --limit or use --random"
            )
            .into());
        }
        let checked = match &search.subject {
            Subject::Property(property) => format!("{} holds", property.name),
            Subject::Invariants(all) if all.len() == 1 => format!("{} holds", all[0].name),
            Subject::Invariants(all) => format!("{} invariants hold", all.len()),
        };
        output::print(|out| writeln!(out, "{GOOD}{checked}{GOOD:#} under {spec} in {extent}."))?;
        return Ok(Status::Success);
    };

    let outcome = &scenario.outcomes[0];
    let playback = scenario.play(outcome)?;
    if let Some(captures) = captures {
        captures.write(&playback.recording)?;
    }
    if let Some(file) = saved {
        file.write(|out| out.write_all(scenario.to_yaml(outcome).as_bytes()))?;
    }
    output::print(|out| {
        simulate::narrate(&scenario, &playback, out)?;
        let steps = scenario.script.steps.len();
        writeln!(
            out,
            "{ERROR}{broken} is broken{ERROR:#} under {spec} by the {steps} steps above."
        )?;
        writeln!(out, "They were found in {extent}.")
    })?;
    Ok(Status::Found)
}

impl Args {
    /// The result, and how far the search went, in words.
    fn explore(&self, search: &Search) -> Result<(Explored, String)> {
        let Self { nodes, packets, link_changes, timeouts, seed, steps, .. } = *self;
        if let Some(runs) = self.random {
            let bar = simulate::progress_bar("runs", Some(runs));
            let first = RandomRun { seed, nodes, steps, hellos: false, model: search.model };
            let explored = search.random(first, runs, |done| bar.set_position(done as u64))?;
            let extent = format!(
                "{} random runs (nodes: {nodes}, steps: {steps}, first seed: {seed})",
                explored.count
            );
            return Ok((explored, extent));
        }
        let bar = simulate::progress_bar("states", None);
        let bounds = Bounds { nodes, packets, link_changes, timeouts };
        let explored =
            search.exhaustive(bounds, self.limit, |states| bar.set_position(states as u64))?;
        let is_complete = explored.counterexample.is_none() && !explored.gave_up;
        let extent = format!(
            "{}{} states (nodes: {nodes}, packets: {packets}, link changes: {link_changes}{})",
            if is_complete { "all " } else { "" },
            explored.count,
            if search.rules.is_timed() { format!(", timeouts: {timeouts}") } else { String::new() },
        );
        Ok((explored, extent))
    }
}

fn list(out: &mut dyn Write) -> io::Result<()> {
    let invariants = Invariant::all().map(|it| (it.name, it.section, it.statement));
    let properties = PROPERTIES.iter().map(|it| (it.name, it.section, it.statement));
    invariants.chain(properties).try_for_each(|(name, section, statement)| {
        writeln!(out, "{STRONG}{name}{STRONG:#} (TR 5513, section {section})\n    {statement}")
    })
}

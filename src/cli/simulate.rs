//! `simulate`: runs the model as a network, from a scenario or a seed.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use clap::builder::RangedU64ValueParser as Between;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::Spec;
use super::capture_folder::CaptureFolder;
use super::output::{self, Outputs};
use super::{Result, Status};
use crate::interpretation::Interpretation;
use crate::report::escape::{terminal, terminal_lines};
use crate::report::style::{ERROR, GOOD, STRONG};
use crate::sim::{
    self, MAX_NODES, MAX_STEPS, Outcome, Playback, RandomRun, Scenario, Specification,
};

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform simulate --list
  aodv-conform simulate loop-7b --pcap run
  aodv-conform simulate loop-7b --interpretation 7a,untimed
  aodv-conform simulate simple-discovery --model specs/aodv.awn --pcap run
  aodv-conform simulate --seed 1 --nodes 8 --hellos --interpretation aodv-uu --pcap run";

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["scenario", "seed", "list"]))]
#[command(mut_arg("spec", |spec| spec.help(
    "Run under this interpretation instead of the scenario's own, which for a seed is `untimed`"
)))]
pub(super) struct Args {
    /// A built-in scenario or a YAML file
    #[arg(value_hint = ValueHint::FilePath)]
    scenario: Option<PathBuf>,

    /// List the built-in scenarios
    #[arg(long, exclusive = true)]
    list: bool,

    /// Make up a run, with traffic and changing links, from this number
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// How many nodes a run from a seed has
    #[arg(long, value_name = "N", default_value_t = 5, conflicts_with = "scenario")]
    #[arg(value_parser = Between::<usize>::new().range(2..=MAX_NODES as u64))]
    nodes: usize,

    /// How many steps a run from a seed has
    #[arg(long, value_name = "N", default_value_t = 300, conflicts_with = "scenario")]
    #[arg(value_parser = Between::<usize>::new().range(1..=MAX_STEPS as u64))]
    steps: usize,

    /// Let the nodes of a run from a seed send hellos, under a timed interpretation
    #[arg(long, conflicts_with = "scenario")]
    hellos: bool,

    #[command(flatten)]
    spec: Spec,

    #[command(flatten)]
    model: Model,

    /// Write node-K.pcap for each node, and the monitor's air.pcap, into this folder
    #[arg(long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    pcap: Option<PathBuf>,

    /// Write the run as a scenario
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    save: Option<PathBuf>,

    /// Leave out the steps and tables
    #[arg(short, long)]
    quiet: bool,
}

#[derive(clap::Args)]
pub(super) struct Model {
    /// Let the nodes run this AWN specification instead of the built-in model
    #[arg(long = "model", value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
}

impl Model {
    /// `rules` then only say what is expected of it.
    pub fn load(&self, rules: &Interpretation) -> Result<Option<&'static Specification>> {
        if self.file.is_some() && rules.is_timed() {
            return Err(
                "AWN has no time; add `untimed` to the interpretation, or leave that out".into()
            );
        }
        Ok(self.file.as_deref().map(Specification::load).transpose()?)
    }
}

pub(super) fn run(args: &Args) -> Result<Status> {
    if args.list {
        output::print(list)?;
        return Ok(Status::Success);
    }
    let scenario = args.scenario()?;
    let shown = &scenario.outcomes[0];
    if shown.rules.is_timed() && scenario.script.delays_messages() {
        super::warn(
            "this script leaves messages waiting in queues, but a timed interpretation handles \
             them as they arrive; add `untimed` to run it as it was meant",
        );
    }

    let interpretations = scenario.outcomes.iter().map(|outcome| &outcome.rules.name);
    let files = interpretations.filter_map(|spec| spec.split(',').next()).map(PathBuf::from);
    let inputs =
        files.chain(args.scenario.clone()).chain(args.spec.file()).chain(args.model.file.clone());
    let mut outputs = Outputs::protecting(inputs.filter(|input| input.is_file()));
    let nodes = scenario.script.links.node_count();
    let claim = |folder: &Path| CaptureFolder::claim(folder, nodes, &mut outputs);
    let captures = args.pcap.as_deref().map(claim).transpose()?;
    let saved = args.save.as_deref().map(|file| outputs.claim(file)).transpose()?;

    let playback = scenario.play(shown)?;
    if let Some(captures) = captures {
        captures.write(&playback.recording)?;
    }
    if let Some(file) = saved {
        file.write(|out| out.write_all(scenario.to_yaml(shown).as_bytes()))?;
    }
    if !args.quiet {
        output::print(|out| narrate(&scenario, &playback, out))?;
    }
    let mut all_hold = judge(scenario.protocol(shown), &playback)?;
    for variant in &scenario.outcomes[1..] {
        all_hold &= judge(scenario.protocol(variant), &scenario.play(variant)?)?;
    }
    Ok(if all_hold { Status::Success } else { Status::Found })
}

impl Args {
    /// The scenario, with only the outcomes that are to be tried.
    fn scenario(&self) -> Result<Scenario> {
        let Some(source) = &self.scenario else { return self.random_scenario() };
        let mut scenario = Scenario::load(source)?;
        if self.spec.given().is_some() || self.model.file.is_some() {
            let rules = untimed_unless_given(&self.spec)?;
            scenario.script.model = self.model.load(&rules)?;
            let mut outcomes = scenario.outcomes.into_iter();
            let asserted = outcomes.find(|outcome| outcome.rules.differences_to(&rules).is_empty());
            let expectations = asserted.map(|outcome| outcome.expectations).unwrap_or_default();
            scenario.outcomes = vec![Outcome { rules, expectations }];
        }
        Ok(scenario)
    }

    fn random_scenario(&self) -> Result<Scenario> {
        let rules = untimed_unless_given(&self.spec)?;
        if self.hellos && !rules.is_timed() {
            return Err("hellos need a timed interpretation, such as `default`".into());
        }
        let Self { nodes, steps, hellos, .. } = *self;
        let seed = self.seed.unwrap_or_default();
        let script = RandomRun { seed, nodes, steps, hellos, model: self.model.load(&rules)? }
            .script(&rules);
        let description = format!("A random run of {nodes} nodes from seed {seed}.");
        Ok(Scenario::of(script, &rules, &format!("seed {seed}"), description))
    }
}

/// The report's examples and invariants are about the model as printed.
pub(super) fn untimed_unless_given(spec: &Spec) -> Result<Interpretation> {
    match spec.given() {
        Some(_) => spec.resolve(),
        None => Ok(Interpretation::from_spec("untimed")?),
    }
}

/// Counts `things` on standard error, if that is a terminal, and vanishes when dropped.
pub(super) fn progress_bar(things: &'static str, total: Option<usize>) -> ProgressBar {
    let template = match total {
        Some(_) => "{wide_bar} {human_pos}/{human_len} {msg}, {elapsed}",
        None => "{human_pos} {msg}, {elapsed}",
    };
    ProgressBar::with_draw_target(total.map(|total| total as u64), ProgressDrawTarget::stderr())
        .with_style(ProgressStyle::with_template(template).expect("the template is valid"))
        .with_message(things)
}

fn list(out: &mut dyn Write) -> io::Result<()> {
    for Scenario { name, description, reference, .. } in Scenario::built_in() {
        let summary = description.lines().next().unwrap_or_default();
        writeln!(out, "{STRONG}{name}{STRONG:#} ({reference})\n    {summary}")?;
    }
    Ok(())
}

/// Prints the steps of a run and the tables at its end.
pub(super) fn narrate(scenario: &Scenario, run: &Playback, out: &mut dyn Write) -> io::Result<()> {
    let (name, spec) =
        (terminal(&scenario.name), terminal(scenario.protocol(&scenario.outcomes[0])));
    writeln!(out, "{STRONG}{name}{STRONG:#} under {spec}")?;
    for text in [&scenario.description, &scenario.reference].into_iter().filter(|it| !it.is_empty())
    {
        writeln!(out, "{}", terminal_lines(text))?;
    }
    let links = scenario.links().join(" ");
    writeln!(out, "\nLinks at the start: {}", if links.is_empty() { "none" } else { &links })?;
    writeln!(out, "\n{STRONG}Steps{STRONG:#}\n{}", run.transcript)?;
    writeln!(
        out,
        "{STRONG}Tables{STRONG:#} (destination, number, flag, validity, hops, next hop)"
    )?;
    sim::write_tables(&run.network, &scenario.names, out)?;
    writeln!(out)
}

/// Prints whether each expectation holds, and returns whether all do.
fn judge(protocol: &str, run: &Playback) -> Result<bool> {
    output::print(|out| {
        let spec = terminal(protocol);
        if run.verdicts.is_empty() {
            return writeln!(out, "Nothing is asserted under {spec}.");
        }
        writeln!(out, "{STRONG}Expected under {spec}{STRONG:#}")?;
        run.verdicts.iter().try_for_each(|(expectation, holds)| {
            let (style, word) = if *holds { (GOOD, "holds") } else { (ERROR, "FAILS") };
            writeln!(out, "  {style}{word}{style:#}  {}", terminal(&expectation.text))
        })
    })?;
    Ok(run.verdicts.iter().all(|(_, holds)| *holds))
}

//! `interpretations`: the built-in interpretations and the 5,184 readings, with the report's verdict.

use std::io::{self, Write};

use clap::builder::RangedU64ValueParser as Between;
use serde::Serialize;

use super::{Result, Status, output, simulate};
use crate::interpretation::choices::POINTS;
use crate::interpretation::{AMBIGUITIES, BUILT_IN, Interpretation, Reading};
use crate::report::style::STRONG;
use crate::sim::{self, SURVEY_NODES, SURVEY_STEPS, Survey, Witnesses};

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform interpretations            The built-in ones, and the readings in figures
  aodv-conform interpretations --all      Each of the 5,184 readings
  aodv-conform interpretations --survey   Look for a loop and a handicap under each";

#[derive(clap::Args)]
pub(super) struct Args {
    /// What to print. JSON always lists every reading
    #[arg(short, long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// List every reading
    #[arg(long)]
    all: bool,

    /// Try the built-in scenarios and a random search on every reading
    #[arg(long)]
    survey: bool,

    /// How many random runs the survey gives a reading that no scenario makes loop
    #[arg(long, value_name = "N", default_value_t = 50, requires = "survey")]
    #[arg(value_parser = Between::<usize>::new().range(..=100_000))]
    runs: usize,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Serialize)]
struct Listing<'a> {
    schema: u32,
    built_in: Vec<BuiltIn>,
    interpretations: Vec<Listed<'a>>,
    /// The witnesses that are no built-in scenarios.
    #[serde(skip_serializing_if = "Option::is_none")]
    found: Option<Vec<Found<'a>>>,
}

#[derive(Serialize)]
struct BuiltIn {
    name: String,
    description: String,
    resolutions: Vec<&'static str>,
    /// `None` if it resolves an ambiguity in a way that the report does not consider.
    acceptable: Option<bool>,
    rests_on_report: bool,
}

#[derive(Serialize)]
struct Listed<'a> {
    resolutions: [&'static str; AMBIGUITIES],
    acceptable: bool,
    flaws: Vec<Flaw>,
    #[serde(skip_serializing_if = "Option::is_none")]
    behaves_like: Option<sim::Twin>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witnesses: Option<Shown<'a>>,
}

#[derive(Serialize)]
struct Flaw {
    resolutions: &'static str,
    loops: bool,
}

/// The names of scenarios.
#[derive(Clone, Copy, Default, PartialEq, Serialize)]
struct Shown<'a> {
    r#loop: Option<&'a str>,
    handicap: Option<&'a str>,
}

#[derive(Serialize)]
struct Found<'a> {
    name: &'a str,
    yaml: String,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let survey = args.survey.then(|| {
        let bar = simulate::progress_bar("readings", Some(Reading::all().count()));
        Survey::of(Reading::all(), args.runs, |done| bar.set_position(done as u64))
    });
    let listing = Listing::new(survey.as_ref());
    match args.format {
        Format::Json => output::print_plain(|out| {
            serde_json::to_writer(&mut *out, &listing)?;
            writeln!(out)
        })?,
        Format::Text => output::print(|out| {
            if args.all {
                listing.write_readings(out)?;
            } else if !args.survey {
                listing.write_built_in(out)?;
            }
            match args.survey {
                true => listing.write_survey(args.runs, out),
                false => listing.write_verdicts(out),
            }
        })?,
    }
    Ok(Status::Success)
}

impl BuiltIn {
    fn of(rules: Interpretation) -> Self {
        let points = POINTS[..AMBIGUITIES].iter();
        let resolutions: Vec<_> =
            points.flat_map(|point| point.names(rules.values_at(point.index))).collect();
        let Interpretation { name, description, rests_on_report, .. } = rules;
        let acceptable = Reading::named(&resolutions).map(Reading::is_acceptable);
        Self { name, description, resolutions, acceptable, rests_on_report }
    }
}

impl<'a> Listed<'a> {
    fn of(reading: Reading, witnesses: Option<Shown<'a>>) -> Self {
        let flaws = reading.flaws().into_iter();
        Self {
            resolutions: reading.names(),
            acceptable: reading.is_acceptable(),
            flaws: flaws
                .map(|flaw| Flaw { resolutions: flaw.resolutions, loops: flaw.loops })
                .collect(),
            behaves_like: sim::twin_of(reading),
            witnesses,
        }
    }

    fn is_said_to_loop(&self) -> bool {
        self.flaws.iter().any(|flaw| flaw.loops)
    }

    fn shown(&self) -> Shown<'a> {
        self.witnesses.unwrap_or_default()
    }
}

/// A heading, and which readings come under it.
type Class = (&'static str, fn(&Listed) -> bool);

const VERDICTS: [Class; 3] = [
    ("acceptable", |reading| reading.acceptable),
    ("rejected for loops", |reading| reading.is_said_to_loop()),
    ("rejected for a handicap only", |reading| !reading.acceptable && !reading.is_said_to_loop()),
];

impl<'a> Listing<'a> {
    fn new(survey: Option<&'a Survey>) -> Self {
        let interpretations = match survey {
            None => Reading::all().map(|reading| Listed::of(reading, None)).collect(),
            Some(survey) => {
                let name = |at: Option<usize>| Some(survey.scenarios[at?].name.as_str());
                let listed = |&(reading, found): &(Reading, Witnesses)| {
                    let (r#loop, handicap) = (name(found.looping), name(found.handicap));
                    Listed::of(reading, Some(Shown { r#loop, handicap }))
                };
                survey.readings.iter().map(listed).collect()
            }
        };
        let found = |scenario: &'a sim::Scenario| Found {
            name: &scenario.name,
            yaml: scenario.to_yaml(&scenario.outcomes[0]),
        };
        let built_in = BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name));
        Self {
            schema: 1,
            built_in: built_in.map(BuiltIn::of).collect(),
            interpretations,
            found: survey.map(|survey| survey.found().iter().map(found).collect()),
        }
    }

    fn count(&self, belongs: impl Fn(&Listed) -> bool) -> usize {
        self.interpretations.iter().filter(|reading| belongs(reading)).count()
    }

    fn write_built_in(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{STRONG}Built-in interpretations{STRONG:#} (`explain NAME` says more)")?;
        for BuiltIn { name, resolutions, acceptable, rests_on_report, .. } in &self.built_in {
            let verdict = match acceptable {
                Some(true) => "acceptable",
                Some(false) => "rejected",
                None => "none of the readings",
            };
            let source = if *rests_on_report { "; known from the report alone" } else { "" };
            writeln!(out, "  {name:<12} {}: {verdict}{source}", resolutions.join(" "))?;
        }
        writeln!(out)
    }

    fn write_readings(&self, out: &mut dyn Write) -> io::Result<()> {
        for reading in &self.interpretations {
            let flaws: Vec<_> = reading.flaws.iter().map(|flaw| flaw.resolutions).collect();
            match reading.acceptable {
                true => write!(out, "{}  acceptable", reading.resolutions.join(","))?,
                false => write!(
                    out,
                    "{}  rejected for {}",
                    reading.resolutions.join(","),
                    flaws.join("; ")
                )?,
            }
            if let Some(twin) = &reading.behaves_like {
                write!(out, "  [untimed, behaves like {}]", twin.resolutions.join(","))?;
            }
            let Shown { r#loop, handicap } = reading.shown();
            let kinds = [("loop", r#loop), ("handicap", handicap)];
            for (kind, scenario) in kinds {
                scenario.map_or(Ok(()), |scenario| write!(out, "  [{kind}: {scenario}]"))?;
            }
            writeln!(out)?;
        }
        writeln!(out)
    }

    fn write_verdicts(&self, out: &mut dyn Write) -> io::Result<()> {
        let total = self.interpretations.len();
        writeln!(
            out,
            "{STRONG}The {total} readings of RFC 3561{STRONG:#} (TR 5513, section 8.4; --all lists them)"
        )?;
        for (verdict, belongs) in VERDICTS {
            writeln!(out, "  {:>4}  {verdict}", self.count(belongs))?;
        }
        let twins = self.interpretations.iter().filter_map(|reading| reading.behaves_like.as_ref());
        writeln!(
            out,
            "\nIn the model as printed, {} rejected readings behave like an acceptable one:",
            twins.clone().count()
        )?;
        let mut reasons: Vec<_> = twins.flat_map(|twin| &twin.reasons).collect();
        reasons.sort();
        reasons.dedup();
        reasons.iter().try_for_each(|reason| writeln!(out, "  - {reason}"))
    }

    fn write_survey(&self, runs: usize, out: &mut dyn Write) -> io::Result<()> {
        let columns: [Class; 6] = [
            ("readings", |_| true),
            ("loop", |reading| reading.shown().r#loop.is_some()),
            ("handicap", |reading| reading.shown().handicap.is_some()),
            ("both", |reading| reading.shown().r#loop.and(reading.shown().handicap).is_some()),
            ("neither", |reading| reading.shown() == Shown::default()),
            ("of them twins", |reading| {
                reading.shown() == Shown::default() && reading.behaves_like.is_some()
            }),
        ];
        let headings = columns.map(|(heading, _)| heading).join("  ");
        writeln!(out, "{STRONG}{:<30}{headings}{STRONG:#}", "The report's verdict")?;
        let all: Class = ("all", |_| true);
        for (verdict, belongs) in VERDICTS.into_iter().chain([all]) {
            let cells = columns.map(|(heading, shows)| {
                let count = self.count(|reading| belongs(reading) && shows(reading));
                format!("{count:>width$}", width = heading.len())
            });
            writeln!(out, "{verdict:<30}{}", cells.join("  "))?;
        }
        let ([fewest, .., most], found) = (SURVEY_NODES, self.found.iter().flatten().count());
        writeln!(
            out,
            "\nEach reading ran the built-in scenarios, without time. One that did not loop got up to {runs}\n\
             random runs of {SURVEY_STEPS} steps with {fewest} to {most} nodes. What those found was tried on all.\n\
             A twin behaves like an acceptable reading. --all names each witness, and JSON holds the\n\
             scripts found ({found})."
        )
    }
}

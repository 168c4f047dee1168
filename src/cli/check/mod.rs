//! `check`: holds captures against the model and reports what it finds.

mod each;
mod golden;
mod live;

use std::path::PathBuf;
use std::sync::mpsc;

use clap::ValueHint;
use clap::builder::PossibleValuesParser;

use super::args::{Captures, Spec};
use super::explain::parse_rule;
use super::output::{self, Outputs};
use super::progress::Progress;
use super::{Result, Status};
use crate::capture::source::is_stream;
use crate::interpretation::BUILT_IN;
use crate::replay::Replay;
use crate::report::html::Drawings;
use crate::report::text::Detail;
use crate::report::{Report, Verdict, annotate, html, json, junit, requirements, text};
use crate::rules::Rule;
use crate::trace::{Event, Trace};
pub(super) use live::catch_interrupt;

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform check run/ -i aodv-uu                        Check every capture in a folder
  aodv-conform check air.pcap --annotate notes.pcapng       Read the findings in Wireshark
  aodv-conform check run/ --allow self-entry -f junit       Report to a CI server
  aodv-conform check run/ --golden run.golden --bless       Store the report that CI will expect
  aodv-conform check --each runs/* -i ns2 -f csv            One row for each run of a campaign
  tcpdump -U -i wlan0 -w - | aodv-conform check -           Follow a running network";

/// The built-in interpretations that are of an implementation.
fn profiles() -> impl Iterator<Item = &'static str> {
    BUILT_IN.iter().map(|&(name, _)| name).filter(|name| !["default", "rfc"].contains(name))
}

#[derive(clap::Args)]
#[command(mut_arg("paths", |paths| paths.required_unless_present("interface")))]
pub(super) struct Args {
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    spec: Spec,

    /// Describe the implementation without the help of this built-in profile, as if it were unknown
    #[arg(long, value_name = "PROFILE", value_parser = PossibleValuesParser::new(profiles()))]
    without: Vec<String>,

    /// Capture from this network interface until Ctrl-C. Needs a build with the feature `live`
    #[arg(long, value_name = "NAME", conflicts_with_all = ["paths", "annotate"])]
    interface: Option<String>,

    /// Check each CAPTURE as a run of its own, several at a time, and print one row a run
    #[arg(long, conflicts_with_all = ["interface", "html", "annotate", "requirements", "verbose", "all", "owners", "monitors", "joins"])]
    each: bool,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    format: Format,

    /// Show the frames behind each rule, notices included
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    /// Show every finding with its frames
    #[arg(short, long, help_heading = "Output")]
    all: bool,

    /// List each requirement of RFC 3561, and whether the run showed it to hold
    #[arg(long, help_heading = "Output")]
    requirements: bool,

    /// Also write the report as one self-contained page
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    html: Option<PathBuf>,

    /// Also write the frames as pcapng, with each finding as a comment for Wireshark
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    annotate: Option<PathBuf>,

    /// List the findings of this rule, but do not fail on them. May be repeated
    #[arg(long, value_name = "RULE", value_parser = parse_rule, value_delimiter = ',', help_heading = "CI")]
    allow: Vec<Rule>,

    /// Compare the report with the one stored in FILE, and fail only on a difference. With --each it is a folder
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
    /// With --each
    Csv,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    if args.each {
        return each::run(args);
    } else if args.format == Format::Csv {
        return Err("--format csv has one row a run, and needs --each".into());
    }
    let compared = args.golden.clone().filter(|_| !args.bless);
    let inputs = args.captures.inputs().into_iter().chain(args.spec.file()).chain(compared);
    let mut outputs = Outputs::protecting(inputs);
    let mut claim = |path: &Option<PathBuf>| {
        path.as_deref().map(|path| outputs.claim_sparing_captures(path)).transpose()
    };
    let (page, annotated) = (claim(&args.html)?, claim(&args.annotate)?);
    if annotated.is_some() && args.is_live() {
        return Err("--annotate reads its input twice, which a pipe does not allow; \
                    save the capture to a file first"
            .into());
    }
    let golden = args.golden.as_deref();
    let golden =
        golden.map(|path| golden::Job::prepare(path, args.bless, &mut outputs)).transpose()?;

    let (report, drawings) = check(args)?;

    let printed = print(args, &report);
    report.warnings().for_each(super::warn);
    if let Some(page) = page {
        page.write(|out| html::write(&report, &drawings, out))?;
    }
    if let Some(annotated) = annotated {
        annotated.write(|out| annotate::write(&report, &args.captures.options(), out))?;
    }
    printed?;
    if let Some(golden) = golden {
        let ending = golden.finish(&report)?;
        match args.format {
            Format::Text => output::print(|out| ending.write(out))?,
            _ => _ = ending.write(&mut anstream::stderr()),
        }
        return Ok(ending.status);
    }
    match (report.verdict(), report.summary.why_partial()) {
        (Verdict::Fail, _) => Ok(Status::Found),
        (_, Some(why)) => Err(format!("{why}, so only part of it was checked").into()),
        (_, None) => Ok(Status::Success),
    }
}

impl Args {
    fn is_live(&self) -> bool {
        let is_pipe = |input: &PathBuf| is_stream(input) && !input.is_dir();
        self.interface.is_some() || self.captures.inputs().iter().any(is_pipe)
    }

    fn detail(&self) -> Detail {
        match self {
            Self { all: true, .. } => Detail::All,
            Self { verbose: true, .. } => Detail::Examples,
            _ => Detail::Brief,
        }
    }

    fn open(&self) -> Result<(Trace, live::Losses)> {
        if self.is_live() {
            live::catch_interrupt()?;
        }
        match &self.interface {
            Some(name) => live::listen(name, &self.captures.options()),
            None => Ok((self.captures.open()?, live::Losses::default())),
        }
    }

    fn ticker(&self, trace: &Trace) -> live::Ticker<'_> {
        let out: Box<dyn std::io::Write> = match self.format {
            Format::Text => Box::new(anstream::stdout()),
            _ => Box::new(anstream::stderr()),
        };
        live::Ticker::new(trace, &self.allow, self.detail() != Detail::Brief, out)
    }
}

fn check(args: &Args) -> Result<(Report, Drawings)> {
    let interpretation = args.spec.resolve_unless_auto()?;
    let (trace, losses) = args.open()?;
    let mut replay = match &interpretation {
        // Findings are printed as they come, so there is no waiting for a sample.
        Some(given) if args.is_live() && (given.is_rfc() || !given.fits_settings) => {
            Replay::new(given, trace.sight())
        }
        given => Replay::given_or_closest(given.as_ref(), trace.sight()),
    };
    replay.leave_out(&args.without);
    let is_drawn = args.html.is_some();
    if is_drawn {
        replay.record_routes();
    }
    let Drawings { mut history, mut graphs } = Drawings::default();
    let progress = Progress::of(&trace);
    let mut ticker = args.is_live().then(|| args.ticker(&trace));

    // A batch may wait for the replay, so its reading is taken on the reader's thread.
    let mut clock = args.is_live().then(|| live::Clock::new(args.interface.is_some()));
    let (send_reading, readings) = mpsc::channel();
    let observe = |events: &[Event]| {
        progress.update();
        if is_drawn {
            history.observe(events);
        }
        send_reading.send(clock.as_mut().and_then(|clock| clock.read(events))).ok();
    };
    let follow = |replay: &mut Replay| {
        if let (Ok(Some(reading)), Some(ticker)) = (readings.recv(), &mut ticker) {
            if let Some(now) = reading.complete_until {
                replay.idle_until(now);
            }
            ticker.follow(replay.findings(), reading.start);
        }
        if is_drawn {
            graphs.follow(replay.take_route_changes(), replay.findings());
        }
    };
    let mut report = Report::make(trace, &mut replay, &args.allow, observe, follow)?;

    if is_drawn {
        graphs.finish(replay.take_route_changes(), &report.outcome.findings);
    }
    if let Some(ticker) = ticker {
        ticker.finish();
    }
    let rebuilt = report.summary.files.iter().filter_map(|file| annotate::warning_for(&file.path));
    report.summary.warnings.extend(rebuilt.chain(losses.warning()));
    report.summary.interrupted = losses.is_interrupted();
    Ok((report, Drawings { history, graphs }))
}

fn print(args: &Args, report: &Report) -> Result<()> {
    let detail = args.detail();
    if args.requirements && args.format == Format::Text {
        output::print(|out| requirements::write(report, out))?;
    }
    match args.format {
        // Beside the comparison, the report's own verdict would only confuse.
        Format::Text if args.golden.is_some() && detail == Detail::Brief => Ok(()),
        Format::Text => output::print(|out| text::write(report, detail, out)),
        Format::Json => output::print_plain(|out| json::write(report, out)),
        Format::Junit | Format::Csv => output::print_plain(|out| junit::write(report, out)),
    }
}

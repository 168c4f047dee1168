//! `probe`: provokes one real node, and checks what it did.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ValueHint;
use indicatif::{ProgressBar, ProgressStyle};
use tempfile::TempDir;

use super::args::Spec;
use super::check::catch_interrupt;
use super::explain::parse_rule;
use super::output::{self, OutputFile, Outputs};
use super::{Result, Status};
use crate::interpretation::Interpretation;
use crate::probe::{self, Link, Probe, Recording, Session, Subnet};
use crate::report::escape::terminal;
use crate::report::text::{Detail, Lines};
use crate::report::{Report, Verdict, html, json, junit, style};
use crate::rules::Rule;
use crate::time::Duration;

pub(super) const EXAMPLES: &str = "\
It sends forged routing messages from many addresses. Use an isolated link, with nothing on it but the
target. It sends only on the socket or interface that it is given.

Examples:
  aodv-conform probe --target 10.0.0.1 --exec ./node              Probe a simulator or a guest
  aodv-conform probe --target 10.0.0.1 --interface veth0          Probe a daemon in a namespace
  aodv-conform probe --target 10.0.0.1 --exec ./node --section 6.11 --save run/
  aodv-conform probe --list                                       Name the built-in probes";

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("link").args(["exec", "interface", "list"]).required(true))]
#[command(mut_arg("spec", |spec| spec.help("A built-in interpretation or a YAML file, then any changes to it, or auto [default: rfc]")))]
pub(super) struct Args {
    /// The address of the node to probe. Its subnet, a /24 unless stated, must have no other node
    #[arg(long, value_name = "ADDRESS[/PREFIX]", required_unless_present = "list")]
    target: Option<Subnet>,

    /// Start the target with this shell command, whose standard input is a datagram socket of Ethernet frames
    #[arg(long, value_name = "COMMAND", value_hint = ValueHint::CommandString)]
    exec: Option<String>,

    /// Reach a running target through this interface. Needs a build with the feature `live`
    #[arg(long, value_name = "NAME")]
    interface: Option<String>,

    /// How long the target may take to come up, and then again to answer
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..))]
    patience: u16,

    #[command(flatten)]
    spec: Spec,

    /// Run this built-in probe or YAML file, and not all built-in ones. May be repeated
    #[arg(long = "probe", value_name = "PROBE", value_hint = ValueHint::FilePath, help_heading = "Probes")]
    probes: Vec<PathBuf>,

    /// Run the built-in probes for this section of RFC 3561. May be repeated
    #[arg(
        long = "section",
        value_name = "SECTION",
        value_delimiter = ',',
        help_heading = "Probes"
    )]
    sections: Vec<String>,

    /// List the probes and what each is for, and send nothing
    #[arg(long, help_heading = "Probes")]
    list: bool,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    format: Format,

    /// Show the frames behind each rule and each resolution
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    /// Also write the report as one self-contained page
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    html: Option<PathBuf>,

    /// Also write the description that fits, as an interpretation file
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Output")]
    output: Option<PathBuf>,

    /// Keep the capture in this folder, where `check` can read it
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Output")]
    save: Option<PathBuf>,

    /// List the findings of this rule, but do not fail on them. May be repeated
    #[arg(long, value_name = "RULE", value_parser = parse_rule, value_delimiter = ',', help_heading = "Output")]
    allow: Vec<Rule>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Junit,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let probes = args.selection()?;
    let Some(subnet) = args.target.filter(|_| !args.list) else { return list(&probes) };
    let interpretation = Interpretation::unless_auto(args.spec.given().unwrap_or("rfc"))?;
    let session = Session::plan(subnet, probes)?;

    let mut outputs = Outputs::protecting(args.probes.iter().cloned().chain(args.spec.file()));
    let (capture, file) = Capture::claim(args.save.as_deref(), subnet, &mut outputs)?;
    let mut claim = |path: &Option<PathBuf>| {
        path.as_deref().map(|path| outputs.claim_sparing_captures(path)).transpose()
    };
    let (page, description) = (claim(&args.html)?, claim(&args.output)?);

    let recording = record(args, &session)?;
    if let (Some(failure), true) = (&recording.failure, recording.is_empty()) {
        return Err(failure.clone().into());
    }
    file.write(|out| recording.write(out))?;
    let Recording { played, failure, .. } = recording;
    let (path, is_kept) = (capture.path.clone(), args.save.is_some() || failure.is_some());
    let failure =
        failure.map(|cause| format!("{cause}. What was recorded is in {}", path.display()));
    let _temporary = capture.keep_if(is_kept);
    if let (Some(failure), true) = (&failure, played.is_empty()) {
        return Err(failure.clone().into());
    }

    let (mut report, drawings) =
        Report::of_probes(&path, played, interpretation.as_ref(), &args.allow)?;
    report.summary.interrupted = failure.is_some();
    report.summary.warnings.extend(failure.clone());
    if !report.outcome.coverage.from_start {
        let advice = "the target had sent messages before, so its table was not known; start it anew for the full result";
        report.summary.warnings.push(advice.to_owned());
    }
    if !is_kept {
        report.summary.files[0].path = path.file_name().unwrap_or_default().into();
    }

    let printed = print(args, &report);
    report.warnings().filter(|&it| Some(it) != failure.as_deref()).for_each(super::warn);
    if let Some(page) = page {
        page.write(|out| html::write(&report, &drawings, out))?;
    }
    if let Some((file, probing)) = description.zip(report.probing.as_ref()) {
        file.write(|out| out.write_all(probing.found.to_yaml().as_bytes()))?;
    }
    printed?;
    match (failure, report.verdict()) {
        (Some(failure), _) => Err(failure.into()),
        (None, Verdict::Pass) => Ok(Status::Success),
        (None, _) => Ok(Status::Found),
    }
}

impl Args {
    fn selection(&self) -> Result<Vec<Probe>> {
        if self.probes.is_empty() && self.sections.is_empty() {
            return Ok(Probe::built_in().filter(|it| self.list || !it.restarts()).collect());
        }
        if let Some(section) =
            self.sections.iter().find(|section| !Probe::built_in().any(|it| it.is_in(section)))
        {
            return Err(format!(
                "no built-in probe is for section {section}; `probe --list` names their sections"
            )
            .into());
        }
        let is_named = |probe: &Probe| self.probes.iter().any(|it| it.as_os_str() == &*probe.name);
        let is_selected =
            |probe: &Probe| !is_named(probe) && self.sections.iter().any(|it| probe.is_in(it));
        let named = self.probes.iter().map(|source| Probe::load(source));
        let probes = Probe::built_in()
            .filter(is_selected)
            .map(Ok)
            .chain(named)
            .collect::<std::result::Result<Vec<_>, _>>()?;
        match probes.iter().find(|it| it.restarts() && self.interface.is_some()) {
            Some(probe) => {
                Err(format!("the probe {} restarts the target, which takes --exec", probe.name)
                    .into())
            }
            None => Ok(probes),
        }
    }

    fn link(&self) -> Result<Box<dyn Link>> {
        match (&self.exec, &self.interface) {
            #[cfg(unix)]
            (Some(command), _) => Ok(Box::new(probe::Process::start(command)?)),
            #[cfg(feature = "live")]
            (_, Some(name)) => Ok(Box::new(probe::Interface::open(name)?)),
            #[cfg(not(feature = "live"))]
            (_, Some(_)) => {
                Err("--interface needs libpcap, and a build with `--features live`".into())
            }
            _ => Err("--exec needs a Unix system".into()),
        }
    }
}

/// Where the capture goes. The check reads it from there, as it would any other.
struct Capture {
    path: PathBuf,
    temporary: Option<TempDir>,
}

impl Capture {
    fn claim(
        folder: Option<&Path>,
        subnet: Subnet,
        outputs: &mut Outputs,
    ) -> Result<(Self, OutputFile)> {
        let temporary = match folder {
            Some(folder) => fs::create_dir_all(folder).map(|()| None),
            None => TempDir::with_prefix("aodv-conform-").map(Some),
        };
        let shown = folder.unwrap_or(Path::new("for the capture")).display();
        let temporary =
            temporary.map_err(|error| format!("cannot make the folder {shown}: {error}"))?;
        let folder = folder.or(temporary.as_ref().map(TempDir::path)).unwrap_or(Path::new("."));
        let path = folder.join(format!("probe-{}.pcap", subnet.target));
        let file = outputs.claim(&path)?;
        Ok((Self { path, temporary }, file))
    }

    /// Otherwise it lasts as long as what this returns.
    fn keep_if(mut self, is_kept: bool) -> Option<TempDir> {
        self.temporary.iter_mut().for_each(|it| it.disable_cleanup(is_kept));
        self.temporary
    }
}

/// The target has ended when this returns.
fn record(args: &Args, session: &Session) -> Result<Recording> {
    catch_interrupt()?;
    let mut link = args.link()?;
    let count = session.probe_count();
    let style = ProgressStyle::with_template("probing [{bar:30}] {pos}/{len} {elapsed} {msg}");
    let bar = ProgressBar::new(count as u64).with_message("waiting for the target");
    bar.set_style(style.expect("the template is valid").progress_chars("=> "));
    bar.enable_steady_tick(std::time::Duration::from_millis(500));
    let mut begins = |name: &str| {
        bar.set_message(terminal(name).into_owned());
        bar.inc(1);
        // A minute of silence in a CI log looks like a hang.
        if !io::stderr().is_terminal() {
            writeln!(io::stderr(), "probe {} of {count}: {}", bar.position(), terminal(name)).ok();
        }
    };
    let recording = session.run(&mut *link, Duration::from_secs(args.patience.into()), &mut begins);
    bar.finish_and_clear();
    Ok(recording)
}

fn print(args: &Args, report: &Report) -> Result<()> {
    let detail = if args.verbose { Detail::Examples } else { Detail::Brief };
    match (args.format, &report.probing) {
        (Format::Text, Some(probing)) => {
            output::print(|out| probing.write_text(report, detail, out))
        }
        (Format::Junit, _) => output::print_plain(|out| junit::write(report, out)),
        _ => output::print_plain(|out| json::write(report, out)),
    }
}

fn list(probes: &[Probe]) -> Result<Status> {
    let mut lines = Lines::default();
    for probe in probes {
        lines.hanging(style::STRONG, &probe.name, "");
        lines.hanging(style::FAINT, "    ", &probe.description.replace('\n', " "));
        let requirements =
            probe.requirements.iter().map(|it| format!("{} ({})", it.id, it.section));
        let ambiguities = probe.ambiguities.iter().map(|number| format!("ambiguity {number}"));
        lines.hanging(
            style::FAINT,
            "    for: ",
            &requirements.chain(ambiguities).collect::<Vec<_>>().join(", "),
        );
    }
    output::print(|out| lines.write(out))?;
    Ok(Status::Success)
}

//! The options that override what is worked out about the captures.

use std::path::PathBuf;

use clap::ValueHint;

use crate::address::Address;
use crate::time::Duration;
use crate::trace::{Filter, ReadOptions};

const HEADING: &str = "Input, where it is not as the summary says";

#[derive(clap::Args)]
pub(super) struct Reading {
    /// Read FILE as the capture of the node with this address
    #[arg(long = "node", value_name = "ADDRESS=FILE", value_parser = parse_owner, help_heading = HEADING)]
    owners: Vec<(Address, PathBuf)>,

    /// Read FILE as a monitor's capture
    #[arg(long = "monitor", value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = HEADING)]
    monitors: Vec<PathBuf>,

    /// Read these files, in this order, as the pieces of one capture. May be repeated
    #[arg(long = "join", value_name = "FILE,FILE...", help_heading = HEADING)]
    joins: Vec<String>,

    /// Join no files because of their names
    #[arg(long, help_heading = HEADING)]
    no_join: bool,

    /// What FILE, or every file, was filtered to: none, aodv (udp port 654), in or out (-Q)
    #[arg(long = "filter", value_name = "KIND[=FILE]", value_parser = parse_filter, help_heading = HEADING)]
    filters: Vec<(Filter, Option<PathBuf>)>,

    /// Whether the nodes' captures dropped frames
    #[arg(long, value_enum, help_heading = HEADING)]
    gaps: Option<Gaps>,

    /// Add exactly this to the stamps of FILE, or of every file: 0 takes them as they are
    #[arg(long = "clock", value_name = "SECONDS[=FILE]", value_parser = parse_clock, allow_hyphen_values = true, help_heading = HEADING)]
    clocks: Vec<(Duration, Option<PathBuf>)>,

    /// When the captures begin
    #[arg(long, value_enum, help_heading = HEADING)]
    start: Option<Start>,

    /// The UDP port of AODV [default: 654]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..), help_heading = HEADING)]
    port: Option<u16>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Gaps {
    Yes,
    No,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Start {
    PowerOn,
    MidRun,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            port: self.port,
            owners: self.owners.clone(),
            monitors: self.monitors.clone(),
            joins: self
                .joins
                .iter()
                .map(|files| files.split(',').map(PathBuf::from).collect())
                .collect(),
            joins_nothing: self.no_join,
            filters: self.filters.clone(),
            clock_offsets: self.clocks.clone(),
            has_gaps: self.gaps.map(|gaps| gaps == Gaps::Yes),
            from_start: self.start.map(|start| start == Start::PowerOn),
        }
    }
}

/// Splits `VALUE[=FILE]`.
fn with_file(text: &str) -> (&str, Option<PathBuf>) {
    let split = text.split_once('=').filter(|(_, file)| !file.is_empty());
    split.map_or((text, None), |(value, file)| (value, Some(file.into())))
}

fn parse_owner(text: &str) -> Result<(Address, PathBuf), String> {
    match with_file(text) {
        (address, Some(file)) => Ok((address.parse()?, file)),
        _ => Err("expected ADDRESS=FILE, such as 10.0.0.2=node-2.pcap".to_owned()),
    }
}

fn parse_filter(text: &str) -> Result<(Filter, Option<PathBuf>), &'static str> {
    let (kind, file) = with_file(text);
    let filter = match kind {
        "none" => Filter::None,
        "aodv" => Filter::Aodv,
        "in" => Filter::Inbound,
        "out" => Filter::Outbound,
        _ => return Err("expected none, aodv, in or out"),
    };
    Ok((filter, file))
}

fn parse_clock(text: &str) -> Result<(Duration, Option<PathBuf>), &'static str> {
    /// No two pcap stamps are further apart.
    const MOST: f64 = u32::MAX as f64;
    let (seconds, file) = with_file(text);
    let seconds = seconds.parse::<f64>().ok().filter(|seconds| seconds.abs() <= MOST);
    let seconds = seconds.ok_or("expected a number of seconds, such as -1.5=node-2.pcap")?;
    Ok((Duration::from_nanos((seconds * 1e6).round() as i64 * 1000), file))
}

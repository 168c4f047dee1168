//! `decode`: lists the AODV messages, with who sent and who heard each.

mod row;

use std::collections::VecDeque;
use std::io::{self, Write};

use super::args::Captures;
use super::{Result, Status, output};
use crate::address::Address;
use crate::report::escape::terminal;
use crate::report::input::remarks;
use crate::time::{Duration, Time};
use crate::trace::{Body, Event, EventKind, Summary, Trace, Viewpoint};
use row::Row;

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform decode traces/aodv-uu/chain-3
  aodv-conform decode node-*.pcap --data --format csv > messages.csv
  aodv-conform decode air.pcap --format jsonl | jq 'select(.type == \"rerr\")'";

/// How long a message is held back for those who hear it, and how many are at most.
const HEARING_TIME: Duration = Duration::from_secs(5);
const MAX_HELD: usize = 1 << 16;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    captures: Captures,

    /// What to print on standard output
    #[arg(short, long, value_enum, default_value_t = Format::Text)]
    format: Format,

    /// List data packets too
    #[arg(long)]
    data: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    /// One JSON object a line
    #[value(alias = "json")]
    Jsonl,
    Csv,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let mut trace = args.captures.open()?;
    let mut is_whole = false;
    output::print_plain(|out| list(&mut trace, args, out).map(|()| is_whole = true))?;
    if !is_whole {
        return Ok(Status::Success);
    }
    let summary = trace.finish()?;
    if args.format == Format::Text {
        output::print_plain(|out| write_summary(&summary, out))?;
    }
    summary.warnings.iter().for_each(|warning| super::warn(warning));
    if summary.damaged {
        return Err("an input is damaged, so only part of it was listed".into());
    }
    Ok(Status::Success)
}

fn list(trace: &mut Trace, args: &Args, out: &mut dyn Write) -> io::Result<()> {
    let files = row::Files::new(trace.paths());
    let write = |row: &Row, out: &mut dyn Write| match args.format {
        Format::Text => row.write_text(&files, out),
        Format::Jsonl => row.write_json(&files, out),
        Format::Csv => row.write_csv(&files, out),
    };
    if args.format == Format::Csv {
        row::write_csv_header(out)?;
    }
    let is_live = trace.progress().total().is_none();
    let (mut events, mut held) = (Vec::new(), Held::default());
    loop {
        let more = trace.read(&mut events);
        let now = events.last().map(|event| event.time);
        events.drain(..).for_each(|event| held.take(event, args.data));
        // A pipe that has gone quiet has no more to say about what it has shown.
        let settled = match now {
            Some(now) if more => now - HEARING_TIME,
            None if more && !is_live => Time::LONG_AGO,
            _ => Time::NEVER,
        };
        while let Some(row) = held.release(settled) {
            write(&row, out)?;
        }
        if !more {
            return Ok(());
        }
        if is_live {
            out.flush()?;
        }
    }
}

/// The transmissions whose hearers may still come, in the order of their ids.
#[derive(Default)]
struct Held(VecDeque<Row>);

impl Held {
    fn take(&mut self, event: Event, with_data: bool) {
        let (packet, hearer): (_, Option<Address>) = match event.kind {
            EventKind::Sent(packet) => (packet, None),
            EventKind::Heard(packet) => (packet, Some(event.node)),
            _ => return,
        };
        let place =
            self.0.binary_search_by_key(&packet.transmission, |row| row.packet.transmission);
        match place {
            Ok(index) => {
                let row = &mut self.0[index];
                row.heard_by.extend(hearer);
                // The last hop of a message that IP relayed is data only to the relay.
                if matches!(row.packet.body, Body::Data(_)) {
                    row.packet.body = packet.body;
                }
            }
            Err(index) if with_data || !matches!(packet.body, Body::Data(_)) => {
                let heard_by = hearer.into_iter().collect();
                self.0
                    .insert(index, Row { time: event.time, frame: event.frame, packet, heard_by });
            }
            Err(_) => {}
        }
    }

    fn release(&mut self, settled: Time) -> Option<Row> {
        let is_due = self.0.front()?.time <= settled || self.0.len() > MAX_HELD;
        let mut row = if is_due { self.0.pop_front()? } else { return None };
        row.heard_by.sort_unstable();
        Some(row)
    }
}

fn write_summary(summary: &Summary, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out)?;
    for file in &summary.files {
        let unit = if file.is_text { "lines" } else { "frames" };
        let path = file.path.to_string_lossy();
        write!(out, "{}: {}; {} {unit}; ", terminal(&path), terminal(&file.format), file.frames)?;
        match file.viewpoint {
            Viewpoint::Node(node) => write!(out, "capture of {node}")?,
            Viewpoint::Nodes(nodes) => write!(out, "records of {nodes} nodes")?,
            Viewpoint::Monitor => write!(out, "a monitor's capture")?,
        }
        remarks(file).iter().try_for_each(|remark| write!(out, "; {remark}"))?;
        writeln!(out)?;
    }
    let sent = summary.messages;
    writeln!(
        out,
        "sent: {} RREQ, {} RREP, {} hello, {} RERR, {} RREP-ACK, {} data",
        sent.rreq, sent.rrep, sent.hello, sent.rerr, sent.rrep_ack, sent.data
    )
}

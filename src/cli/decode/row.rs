//! One transmission as a line of text, JSON or CSV.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;
use smallvec::SmallVec;

use crate::address::Address;
use crate::report::escape::{csv, terminal};
use crate::time::Time;
use crate::trace::{Addressee, Body, FrameRef, Packet};
use crate::wire::{Message, Rrep, RreqId, Sqn};

const SCHEMA: u32 = 1;
const COLUMNS: [&str; 24] = [
    "time",
    "file",
    "frame",
    "sender",
    "to",
    "heard_by",
    "ip_source",
    "ip_destination",
    "ttl",
    "type",
    "flags",
    "hops",
    "id",
    "dest",
    "dest_sqn",
    "origin",
    "origin_sqn",
    "lifetime_ms",
    "prefix_size",
    "hello_interval_ms",
    "confirms",
    "dest_count",
    "unreachable",
    "cause",
];

pub(super) struct Row {
    pub time: Time,
    pub frame: FrameRef,
    pub packet: Packet,
    pub heard_by: SmallVec<[Address; 4]>,
}

/// The names of the inputs.
pub(super) struct Files {
    paths: Vec<String>,
    /// For text: nothing where there is one file, else as much as tells them apart.
    labels: Vec<String>,
    width: usize,
}

impl Files {
    pub fn new(paths: &[PathBuf]) -> Self {
        let share_folder = paths.iter().all(|path| path.parent() == paths[0].parent());
        let label = |path: &PathBuf| match path.file_name() {
            _ if paths.len() == 1 => String::new(),
            Some(name) if share_folder => format!("{} ", terminal(&name.to_string_lossy())),
            _ => format!("{} ", terminal(&path.to_string_lossy())),
        };
        let labels: Vec<_> = paths.iter().map(label).collect();
        let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        Self { paths: paths.iter().map(|it| it.to_string_lossy().into()).collect(), labels, width }
    }
}

#[derive(Serialize)]
struct Record<'a> {
    schema: u32,
    time: f64,
    file: &'a str,
    frame: u64,
    sender: Option<Address>,
    to: Option<String>,
    heard_by: &'a [Address],
    ip_source: Address,
    ip_destination: Option<Address>,
    ttl: u8,
    #[serde(flatten)]
    fields: Fields,
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Fields {
    Rreq {
        flags: String,
        hops: u8,
        id: RreqId,
        dest: Address,
        dest_sqn: Sqn,
        origin: Address,
        origin_sqn: Sqn,
    },
    Rrep(Reply),
    Hello {
        #[serde(flatten)]
        reply: Reply,
        hello_interval_ms: Option<u32>,
        confirms: Option<Address>,
    },
    Rerr {
        flags: String,
        dest_count: u8,
        unreachable: Vec<Lost>,
    },
    RrepAck,
    Data,
    Malformed {
        cause: &'static str,
    },
}

#[derive(Serialize)]
struct Reply {
    flags: String,
    hops: u8,
    dest: Address,
    dest_sqn: Sqn,
    origin: Address,
    lifetime_ms: u32,
    prefix_size: u8,
}

#[derive(Serialize)]
struct Lost {
    dest: Address,
    sqn: Option<Sqn>,
}

fn letters(flags: &[(bool, char)]) -> String {
    flags.iter().filter(|(set, _)| *set).map(|(_, letter)| letter).collect()
}

impl From<&Rrep> for Reply {
    fn from(rrep: &Rrep) -> Self {
        let Rrep { repair, ack_required, prefix_size, hops, dest, dest_sqn, origin, lifetime_ms } =
            *rrep;
        let flags = letters(&[(repair, 'R'), (ack_required, 'A')]);
        Self { flags, hops, dest, dest_sqn, origin, lifetime_ms, prefix_size }
    }
}

impl From<&Body> for Fields {
    fn from(body: &Body) -> Self {
        match body {
            Body::Control(Message::Rreq(rreq)) => Self::Rreq {
                flags: letters(&[
                    (rreq.flags.join, 'J'),
                    (rreq.flags.repair, 'R'),
                    (rreq.flags.gratuitous, 'G'),
                    (rreq.flags.destination_only, 'D'),
                    (rreq.flags.unknown_sqn, 'U'),
                    (rreq.flags.handled, 'H'),
                ]),
                hops: rreq.hops,
                id: rreq.id,
                dest: rreq.dest,
                dest_sqn: rreq.dest_sqn,
                origin: rreq.origin,
                origin_sqn: rreq.origin_sqn,
            },
            Body::Control(Message::Rrep(rrep)) => Self::Rrep(rrep.into()),
            Body::Control(Message::Hello(hello)) => Self::Hello {
                reply: (&hello.rrep).into(),
                hello_interval_ms: hello.interval_ms,
                confirms: hello.confirms,
            },
            Body::Control(Message::Rerr(rerr)) => Self::Rerr {
                flags: letters(&[(rerr.no_delete, 'N')]),
                dest_count: rerr.count,
                unreachable: rerr
                    .dests
                    .iter()
                    .map(|it| Lost { dest: it.dest, sqn: it.sqn })
                    .collect(),
            },
            Body::Control(Message::RrepAck) => Self::RrepAck,
            Body::Data(_) => Self::Data,
            Body::Malformed(cause) => Self::Malformed { cause },
        }
    }
}

pub(super) fn write_csv_header(out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", COLUMNS.join(","))
}

/// A list is joined by spaces, and a lost destination with its number by a colon.
fn cell(value: &Value) -> String {
    let join = |parts: Vec<String>, by| parts.join(by);
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => join(items.iter().map(cell).collect(), " "),
        Value::Object(fields) => join(fields.values().map(cell).collect(), ":"),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
    }
}

impl Row {
    pub fn write_text(&self, files: &Files, out: &mut dyn Write) -> io::Result<()> {
        let Self { time, frame, packet, heard_by } = self;
        let (label, width) = (&files.labels[frame.file as usize], files.width);
        let unknown = || "?".to_owned();
        let sender = packet.sender.map_or_else(unknown, |sender| sender.to_string());
        let to = self.addressee().unwrap_or_else(unknown);
        write!(out, "{:11.6}  {label:width$}{:>5}  ", time.seconds(), frame.number)?;
        write!(out, "{sender:>10} -> {to:10}  ttl {:<3}  {packet}", packet.ttl)?;
        for (index, hearer) in heard_by.iter().enumerate() {
            write!(out, "{} {hearer}", if index == 0 { "  heard by" } else { "," })?;
        }
        writeln!(out)
    }

    pub fn write_json(&self, files: &Files, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer(&mut *out, &self.record(files))?;
        writeln!(out)
    }

    pub fn write_csv(&self, files: &Files, out: &mut dyn Write) -> io::Result<()> {
        let record = serde_json::to_value(self.record(files))?;
        write!(out, "{:.6}", self.time.seconds())?;
        for column in &COLUMNS[1..] {
            write!(out, ",{}", csv(&cell(&record[column])))?;
        }
        writeln!(out)
    }

    fn addressee(&self) -> Option<String> {
        match self.packet.addressee {
            Addressee::Everyone => Some("*".into()),
            Addressee::One(address) => Some(address.to_string()),
            Addressee::Unknown => None,
        }
    }

    fn record<'a>(&'a self, files: &'a Files) -> Record<'a> {
        Record {
            schema: SCHEMA,
            time: self.time.seconds(),
            file: &files.paths[self.frame.file as usize],
            frame: self.frame.number,
            sender: self.packet.sender,
            to: self.addressee(),
            heard_by: &self.heard_by,
            ip_source: self.packet.source,
            ip_destination: self.packet.destination,
            ttl: self.packet.ttl,
            fields: (&self.packet.body).into(),
        }
    }
}

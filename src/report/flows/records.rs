//! Flows as JSON and as CSV. docs/flows.md lists the keys.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;

use super::sentences;
use crate::address::Address;
use crate::flows::{Cause, Delivery, Discovery, Flow, Mark};
use crate::report::escape::csv_cell;
use crate::report::{Report, json};
use crate::time::Time;

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    delivery: &'a Option<Delivery>,
    discovery: &'a Option<Discovery>,
    warnings: Vec<&'a str>,
    flows: Vec<FlowRecord<'a>>,
}

#[derive(Serialize)]
struct FlowRecord<'a> {
    source: Address,
    dest: Address,
    delivery: &'a Option<Delivery>,
    unobserved: u64,
    paths: Vec<Record<'a>>,
    outages: Vec<Record<'a>>,
    losses: Vec<Record<'a>>,
    failed_discoveries: Vec<Record<'a>>,
}

/// A path, an outage, some losses or a failed discovery. Each has only some of the keys.
#[derive(Default, Serialize)]
struct Record<'a> {
    start: f64,
    end: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    ended: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    packets: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inferred: Option<bool>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    nodes: &'a [Address],
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<Address>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<Cause>,
    detail: String,
    frames: Vec<Frame<'a>>,
}

#[derive(Serialize)]
struct Frame<'a> {
    time: f64,
    file: Cow<'a, str>,
    frame: u64,
}

impl<'a> FlowRecord<'a> {
    fn of(flow: &'a Flow, report: &'a Report) -> Self {
        let places = report.places();
        let record = |start: Time, end: Time, marks: &[Mark], detail: String| {
            let frame = |it: &Mark| Frame {
                time: it.time.seconds(),
                file: json::path_of(&report.summary, it.frame),
                frame: it.frame.number,
            };
            Record {
                start: start.seconds(),
                end: end.seconds(),
                frames: marks.iter().map(frame).collect(),
                detail,
                ..Record::default()
            }
        };
        let paths = flow.paths.iter().map(|it| {
            let nodes: Vec<_> = it.nodes.iter().map(ToString::to_string).collect();
            Record {
                packets: Some(it.packets),
                nodes: &it.nodes,
                ..record(it.first.time, it.until, &[it.first], nodes.join(" "))
            }
        });
        let outages = flow.outages.iter().map(|it| Record {
            ended: Some(it.has_ended),
            node: it.cause.as_ref().map(|it| it.0),
            cause: it.cause.as_ref().map(|it| it.1),
            ..record(it.began.time, it.until, &[it.shown_by], sentences::why(it, flow, &places))
        });
        let losses = flow.losses.iter().map(|it| Record {
            packets: Some(it.packets),
            inferred: Some(it.is_inferred),
            node: Some(it.node),
            cause: Some(it.cause),
            ..record(it.frames[0].time, it.until, &it.frames, it.detail.clone())
        });
        let failures = flow.failures.iter().map(|it| Record {
            ended: Some(!it.is_unfinished),
            packets: Some(it.requests),
            ..record(it.first.time, it.last, &[it.shown_by, it.first], it.reach.to_string())
        });
        Self {
            source: flow.source,
            dest: flow.dest,
            delivery: &flow.delivery,
            unobserved: flow.unobserved,
            paths: paths.collect(),
            outages: outages.collect(),
            losses: losses.collect(),
            failed_discoveries: failures.collect(),
        }
    }
}

pub(crate) fn write_json(report: &Report, flows: &[&Flow], out: &mut dyn Write) -> io::Result<()> {
    let (all, flows) =
        (&report.figures.flows, flows.iter().map(|flow| FlowRecord::of(flow, report)).collect());
    let warnings = report.warnings().collect();
    json::write_value(
        &Document {
            schema: json::SCHEMA,
            delivery: &all.delivery,
            discovery: &all.discovery,
            warnings,
            flows,
        },
        out,
    )
}

/// Each column after `source`, `dest` and `record`, and where the JSON of a record or a delivery has its value.
const COLUMNS: [(&str, &str); 16] = [
    ("start", "/start"),
    ("end", "/end"),
    ("packets", "/packets"),
    ("node", "/node"),
    ("cause", "/cause"),
    ("detail", "/detail"),
    ("file", "/frames/0/file"),
    ("frame", "/frames/0/frame"),
    ("sent", "/sent"),
    ("sent_seen", "/sent_seen"),
    ("sent_at_least", "/sent_at_least"),
    ("sent_at_most", "/sent_at_most"),
    ("delivered", "/delivered"),
    ("ratio", "/ratio"),
    ("mean_delay", "/delay/mean"),
    ("throughput", "/throughput"),
];

pub(crate) fn write_csv(report: &Report, flows: &[&Flow], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "source,dest,record,{}", COLUMNS.map(|it| it.0).join(","))?;
    for flow in flows {
        let FlowRecord {
            source, dest, delivery, paths, outages, losses, failed_discoveries, ..
        } = FlowRecord::of(flow, report);
        let mut row = |kind: &str, value: Value| {
            let cells =
                COLUMNS.map(|(_, pointer)| value.pointer(pointer).map_or(String::new(), csv_cell));
            writeln!(out, "{source},{dest},{kind},{}", cells.join(","))
        };
        row("flow", serde_json::to_value(delivery)?)?;
        for (kind, records) in [
            ("path", paths),
            ("outage", outages),
            ("loss", losses),
            ("failed-discovery", failed_discoveries),
        ] {
            records.iter().try_for_each(|record| row(kind, serde_json::to_value(record)?))?;
        }
    }
    Ok(())
}

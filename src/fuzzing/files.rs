//! Whole inputs: read into events, and replayed.

use std::collections::HashSet;
use std::path::PathBuf;
use std::{fs, io};

use tempfile::TempDir;

use super::choices::Choices;
use super::events::{self, Run};
use crate::replay::{Identifier, Replay};
use crate::report::figures::Meter;
use crate::report::html::{self, Drawings};
use crate::report::text::{self, Detail};
use crate::report::{Report, identification, json, junit};
use crate::time::Time;
use crate::trace::{Event, EventKind, ReadOptions, Trace};

/// Divides an input into the files of one run.
const NEXT_FILE: &[u8] = b"\n==next file==\n";

/// Reads the bytes as the files of one run: captures, or an ns-2 trace.
pub fn files(bytes: &[u8]) {
    read(bytes);
}

/// Checks or identifies a run, and writes each report. The first eight bytes choose which, the
/// interpretation, and whether the rest is files or decisions from which events are made directly.
pub fn replay(bytes: &[u8]) {
    let mut choices = Choices(bytes);
    let [is_made, writes_all, identifies, is_given, ..] = choices.bits();
    let rules = choices.interpretation();
    let run = if is_made { Some(events::make(&mut choices)) } else { read(choices.0) };
    let Some(Run { sight, mut events, summary }) = run else { return };
    if identifies {
        let mut identifier = Identifier::new(is_given.then_some(&rules), &sight);
        identifier.push(&mut events);
        let found = identifier.finish();
        identification::write_text(&found, &summary, &mut io::sink()).unwrap();
        return identification::write_json(&found, &summary, &mut io::sink()).unwrap();
    }

    let (mut replay, mut meter) = (Replay::new(&rules, &sight), Meter::new(&sight));
    let mut drawings = Drawings::default();
    replay.record_routes();
    meter.observe(&events);
    drawings.history.observe(&events);
    replay.push(&mut events);
    let explains = bytes.len().is_multiple_of(64);
    let outcome = if explains { replay.finish() } else { replay.finish_unexplained() };
    drawings.graphs.finish(replay.take_route_changes(), &outcome.findings);

    let figures = meter.finish(&summary, &outcome);
    let interpretation = rules.name.clone();
    let report =
        Report { interpretation, allowed: Vec::new(), summary, outcome, figures, probing: None };
    text::write(&report, Detail::Brief, &mut io::sink()).unwrap();
    if writes_all {
        text::write(&report, Detail::All, &mut io::sink()).unwrap();
        json::write(&report, &mut io::sink()).unwrap();
        junit::write(&report, &mut io::sink()).unwrap();
        html::write(&report, &drawings, &mut io::sink()).unwrap();
    }
}

fn read(bytes: &[u8]) -> Option<Run> {
    let folder = tempfile::tempdir().unwrap();
    let mut trace = Trace::open(&write(&folder, bytes), &ReadOptions::default()).ok()?;
    let (sight, mut events) = (trace.sight().clone(), Vec::new());
    while trace.read(&mut events) {}
    assert_orderly(&events);
    Some(Run { sight, events, summary: trace.finish().ok()? })
}

fn write(folder: &TempDir, mut bytes: &[u8]) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    while !bytes.is_empty() {
        let end = memchr::memmem::find(bytes, NEXT_FILE).unwrap_or(bytes.len());
        let path = folder.path().join(format!("node-{}", paths.len() + 1));
        fs::write(&path, &bytes[..end]).unwrap();
        paths.push(path);
        bytes = bytes.get(end + NEXT_FILE.len()..).unwrap_or_default();
    }
    paths
}

/// Time never steps back, and a transmission is sent once and before it is heard.
fn assert_orderly(events: &[Event]) {
    assert!(events.is_sorted_by_key(|event| event.time), "{events:#?}");
    assert!(events.last().is_none_or(|last| last.time <= Time::LATEST));
    let mut known = HashSet::new();
    for event in events {
        match &event.kind {
            EventKind::Sent(packet) => assert!(known.insert(packet.transmission), "{event:?}"),
            EventKind::Heard(packet) => _ = known.insert(packet.transmission),
            _ => {}
        }
    }
}

//! The report as JSON. Keys may be added, and are never renamed or removed within a schema.

use std::io::{self, Write};

use serde_json::json;

use super::Report;

const SCHEMA: u32 = 1;

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let findings = report.outcome.findings.iter().map(|f| {
        let evidence = f.evidence.iter().map(|e| {
            json!({"time": e.time.seconds(), "file": report.path_of(e.frame), "frame": e.frame.number,
                "packet": e.packet.to_string(), "note": e.note})
        });
        json!({"kind": f.kind, "rule": f.rule.id(), "time": f.time.seconds(), "node": f.node,
            "dest": f.dest, "file": report.path_of(f.frame), "frame": f.frame.number,
            "message": f.message, "expected": f.expected, "seen": f.seen, "cause": f.cause,
            "basis": f.basis, "evidence": evidence.collect::<Vec<_>>()})
    });
    let files = report.summary.files.iter().map(|file| {
        json!({"path": file.path.to_string_lossy(), "format": file.format, "frames": file.frames})
    });
    let document = json!({"schema": SCHEMA, "verdict": report.verdict(),
        "interpretation": report.interpretation, "messages": report.summary.messages,
        "coverage": report.outcome.coverage, "files": files.collect::<Vec<_>>(),
        "warnings": report.warnings().collect::<Vec<_>>(), "findings": findings.collect::<Vec<_>>()});
    writeln!(out, "{document:#}")
}

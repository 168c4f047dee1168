//! Judges small runs that are written out line by line. `tests/suite/faults/script.rs` has the notation.

#[allow(dead_code)]
#[path = "../../tests/suite/faults/frame.rs"]
pub(super) mod frame;
#[allow(dead_code)]
#[path = "../../tests/suite/faults/script.rs"]
mod script;

use std::collections::BTreeSet;

use serde_json::Value;

use crate::{Address, Check};
use frame::{Frame, address, pcap};
pub(super) use script::repeated;
use script::{Run, Version};

/// In the chain s-a-b-d, the first request of s gets to d.
pub(super) const ASKED: &str = "
    join s-a a-b b-d
    0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)";

/// The same, and d, whose number is 1, answers and is sent a packet. The routes to d last for 6 s.
pub(super) const CHAIN: &str = "
    join s-a a-b b-d
    0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
    d>b>a>s rrep(0, d, 1, s)
    s>a>b>d pkt(1, d, s)";

/// The last link of the chain breaks under a packet.
pub(super) const LOST: &str = "
    cut b-d
    100 s>a>b>d pkt(2, d, s)";

/// The error for that gets back to s.
pub(super) const REPORTED: &str = "130 b>a>s rerr(d 2)";

/// The relays forward a request of a further node, so they were up before.
pub(super) const STILL_UP: &str = "
    join u-a
    400 u>a>b>* rreq(0, 1, z, 0, unk, u, 2) ttl 3
    s>* rreq(2, 1, z, 0, unk, u, 2)";

/// What all nodes' captures show under `rfc`.
pub(super) struct Judged(Value);

impl Judged {
    pub fn of(frames: &[Frame], nodes: &BTreeSet<char>) -> Self {
        // A short run has too few reactions to show how quick its hosts are.
        let (mut check, mut captures) = (Check::new("rfc,host-delay=10").unwrap(), Vec::new());
        for &node in nodes.iter().filter(|it| it.is_ascii_lowercase()) {
            let is_own = |other: &char| other.eq_ignore_ascii_case(&node);
            let own = frames.iter().filter(|it| it.captured_by.iter().any(is_own));
            captures.push((format!("{node}.pcap"), pcap(own, Some(node))));
            for interface in nodes.iter().rev().copied().filter(is_own) {
                let interface: Address = address(interface).parse().unwrap();
                check = check.node(interface, format!("{node}.pcap"));
            }
        }
        let mut json = Vec::new();
        check.run_in_memory(captures).unwrap().write_json(&mut json).unwrap();
        Self(serde_json::from_slice(&json).unwrap())
    }

    fn of_script(parts: &[&str], version: Version) -> Self {
        let run = Run::of(&parts.join("\n"), version);
        Self::of(&run.frames, &run.nodes)
    }

    fn all(&self, key: &str) -> impl Iterator<Item = &Value> {
        self.0[key].as_array().unwrap().iter()
    }

    pub fn status(&self, id: &str) -> &str {
        self.all("requirements").find(|it| it["id"] == id).unwrap()["status"].as_str().unwrap()
    }

    pub fn with_status(&self, status: &str) -> Vec<&str> {
        let rows = self.all("requirements").filter(|it| it["status"] == status);
        rows.map(|it| it["id"].as_str().unwrap()).collect()
    }

    /// The findings that prove a breach.
    pub fn divergences(&self) -> impl Iterator<Item = &Value> {
        self.all("findings").filter(|it| it["kind"] == "divergence")
    }

    /// The first findings, for the message of a failed test.
    pub fn story(&self) -> String {
        let line = |it: &Value| {
            let keys = ["kind", "requirements", "file", "frame", "message", "expected", "seen"];
            format!("\n  {}", keys.map(|key| it[key].to_string()).join(" "))
        };
        self.divergences()
            .chain(self.all("findings").filter(|it| it["kind"] != "divergence"))
            .take(4)
            .map(line)
            .collect()
    }
}

#[track_caller]
fn expect(id: &str, status: &str, provocation: Option<&str>, parts: &[&str]) {
    for (version, due) in [(Version::Faulty, status), (Version::Correct, "held")] {
        let judged = Judged::of_script(parts, version);
        let mut others = judged.with_status("violated");
        others.retain(|&it| it != id && Some(it) != provocation);
        assert_eq!((judged.status(id), others), (due, vec![]), "{id}{}", judged.story());
    }
}

/// The run with the `+` lines violates the requirement and no other. Its twin, with the `-` lines, holds it.
#[track_caller]
pub(super) fn breaks(id: &str, parts: &[&str]) {
    expect(id, "violated", None, parts);
}

/// The same, where another node must break the requirement `by` to put this one to the test.
#[track_caller]
pub(super) fn breaks_when_provoked(id: &str, by: &str, parts: &[&str]) {
    expect(id, "violated", Some(by), parts);
}

/// The same, where the frames fit a breach of another requirement too, or a constant of the node's own.
#[track_caller]
pub(super) fn may_break(id: &str, parts: &[&str]) {
    expect(id, "in-doubt", None, parts);
}

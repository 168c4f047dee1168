//! Runs the binary on each view of a run, and holds its findings against what is expected.

use std::collections::BTreeSet;
use std::fs;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use super::frame::{Frame, address, pcap};
use super::requirements::Pair;
use super::script::{Run, Version};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum View {
    AllNodes,
    /// The same, with `--node` for each.
    AllNamed,
    /// One node's capture, with `--node`.
    Only(char),
    /// The same, and the checker has to work out whose it is.
    Unnamed(char),
    Monitor,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Found {
    kind: String,
    rule: String,
    node: String,
}

/// Checks one view of the run. Returns the folder of its captures, what the check gave, and whether they hold any AODV.
pub fn check(run: &Run, view: View) -> (TempDir, Output, bool) {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_aodv-conform"));
    command.args(["check", "--format", "json", "--interpretation", &run.spec]);
    let owners = match view {
        View::AllNodes | View::AllNamed => {
            run.nodes.iter().copied().filter(char::is_ascii_lowercase).map(Some).collect()
        }
        View::Only(node) | View::Unnamed(node) => vec![Some(node)],
        View::Monitor => vec![None],
    };
    let mut holds_aodv = false;
    for owner in owners {
        let is_owner = |node: &char| owner.is_none_or(|owner| owner.eq_ignore_ascii_case(node));
        let holds = |frame: &&Frame| owner.is_none() || frame.captured_by.iter().any(is_owner);
        holds_aodv |= run.frames.iter().filter(holds).any(|frame| frame.is_aodv);
        let path =
            folder.path().join(owner.map_or("air.pcap".to_owned(), |node| format!("{node}.pcap")));
        fs::write(&path, pcap(run.frames.iter().filter(holds), owner)).unwrap();
        let interfaces: Vec<_> = run.nodes.iter().rev().copied().filter(is_owner).collect();
        if matches!(view, View::Only(_) | View::AllNamed) {
            command.args(
                interfaces.iter().map(|&it| format!("--node={}={}", address(it), path.display())),
            );
        } else {
            command.arg(path);
        }
    }
    (folder, command.output().unwrap(), holds_aodv)
}

/// Gathers the complaints of a test, so that it shows every view in which it fails.
#[derive(Default)]
struct Complaints(Vec<String>);

impl Complaints {
    /// Unless the findings are `right`, complains and keeps the captures.
    fn expect(
        &mut self,
        what: &str,
        run: &Run,
        view: View,
        right: impl Fn(&BTreeSet<Found>) -> bool,
    ) {
        let (folder, output, holds_aodv) = check(run, view);
        let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
        let findings = report["findings"].as_array().map_or(&[][..], Vec::as_slice);
        let text = |finding: &Value, key| finding[key].as_str().unwrap().to_owned();
        let found: BTreeSet<_> = findings
            .iter()
            .map(|finding| Found {
                kind: text(finding, "kind"),
                rule: text(finding, "rule"),
                node: text(finding, "node"),
            })
            .collect();
        let exit_code =
            if holds_aodv { found.iter().any(|found| found.kind != "notice").into() } else { 2 };
        if output.status.code() != Some(exit_code) || !right(&found) {
            let mut complaint =
                format!("{what}, {view:?}: {} in {}", output.status, folder.keep().display());
            for finding in findings.iter().take(5) {
                let [kind, rule, node, message] =
                    ["kind", "rule", "node", "message"].map(|key| text(finding, key));
                complaint += &format!("\n    {kind}[{rule}] at {node}: {message}");
            }
            self.0.push(complaint + &String::from_utf8_lossy(&output.stderr));
        }
    }

    fn expect_clean(&mut self, what: &str, run: &Run, view: View) {
        self.expect(what, run, view, |found| found.iter().all(|found| found.kind == "notice"));
    }

    fn expect_clean_in_every_view(&mut self, what: &str, run: &Run) {
        let alone = run.nodes.iter().map(|&node| View::Unnamed(node));
        for view in [View::AllNodes, View::Monitor].into_iter().chain(alone) {
            self.expect_clean(what, run, view);
        }
    }

    fn settle(self) {
        assert!(self.0.is_empty(), "\n{}\n", self.0.join("\n"));
    }
}

/// No view of the run may give a divergence or a hazard, nor may one that is filtered to the AODV port.
pub fn conforms(script: &str) {
    let (run, mut complaints) = (Run::of(script, Version::Correct), Complaints::default());
    complaints.expect_clean_in_every_view("the correct run", &run);
    complaints
        .expect_clean_in_every_view("filtered to port 654", &run.keeping(|frame| frame.is_aodv));
    complaints.settle();
}

/// The same for the captures as they would be had they started at any later frame.
pub fn conforms_from_any_start(script: &str) {
    let (run, mut complaints) = (Run::of(script, Version::Correct), Complaints::default());
    for (number, first) in run.frames.iter().enumerate().skip(run.nodes.len()) {
        let late = run.keeping(|frame| frame.micros >= first.micros);
        for view in [View::AllNodes, View::Monitor, View::Only(first.from)] {
            complaints.expect_clean(&format!("from frame {}", number + 1), &late, view);
        }
    }
    complaints.settle();
}

/// The same for all nodes' captures when any one of them misses any one frame.
pub fn conforms_with_any_frame_missed(script: &str) {
    let (run, mut complaints) = (Run::of(script, Version::Correct), Complaints::default());
    for (number, frame) in run.frames.iter().enumerate() {
        for &node in &frame.captured_by {
            let mut lossy = run.clone();
            lossy.frames[number].captured_by.retain(|&other| other != node);
            let what =
                format!("{node} misses frame {} from {} to {}", number + 1, frame.from, frame.to);
            complaints.expect_clean(&what, &lossy, View::AllNodes);
        }
    }
    complaints.settle();
}

/// Which captures prove a fault. In the others it may be found or not, but nobody else may be blamed.
#[derive(Clone, Copy, PartialEq)]
pub enum Proof {
    /// All nodes' captures, the faulty node's alone, and a monitor's. Since a monitor may miss frames, a notice
    /// is enough there.
    AnyCapture,
    /// A monitor cannot tell what the node heard.
    OwnCapture,
}

/// The faulty run must give divergences of this rule against this node and no others. Its twin must conform.
///
/// Where several rules fit, they are joined by " or ".
pub fn diverges(rule: &str, culprit: char, proof: Proof, script: &str) -> Pair {
    let (run, mut complaints) = (Run::of(script, Version::Faulty), Complaints::default());
    let fits = |found: &Found| rule.split(" or ").any(|rule| rule == found.rule);
    let spares_others = |found: &BTreeSet<Found>| {
        found.iter().all(|found| found.kind == "notice" || found.node == address(culprit))
    };
    let alone = run.nodes.iter().map(|&node| View::Only(node));
    for view in [View::AllNodes, View::Monitor].into_iter().chain(alone) {
        let proves = match view {
            View::Monitor => proof == Proof::AnyCapture,
            _ => view == View::AllNodes || view == View::Only(culprit),
        };
        if proves {
            complaints.expect(
                &format!("{rule} at {} alone", address(culprit)),
                &run,
                view,
                |found| {
                    let divergences = || found.iter().filter(|found| found.kind == "divergence");
                    let suspects = |found: &Found| fits(found) && found.node == address(culprit);
                    let is_caught = divergences().count() > 0
                        || (view == View::Monitor && found.iter().any(suspects));
                    spares_others(found) && is_caught && divergences().all(fits)
                },
            );
        } else {
            complaints.expect("nobody else blamed", &run, view, spares_others);
        }
    }
    let twin = Run::of(script, Version::Correct);
    for view in [View::AllNodes, View::Monitor, View::Only(culprit)] {
        complaints.expect_clean("the twin", &twin, view);
    }
    complaints.settle();
    Pair::of(script)
}

/// This view of the run with the `+` lines must give a finding of this rule at this node, and that of its twin must not.
pub fn shows(view: View, rule: &str, node: char, script: &str) -> Pair {
    let node = address(node);
    let mut complaints = Complaints::default();
    let (run, twin) = (Run::of(script, Version::Faulty), Run::of(script, Version::Correct));
    complaints.expect(&format!("{rule} at {node}"), &run, view, |found| {
        found.iter().any(|found| found.rule == rule && found.node == node)
    });
    complaints.expect("the twin", &twin, view, |found| {
        found.iter().all(|found| found.kind == "notice" && found.rule != rule)
    });
    complaints.settle();
    Pair::of(script)
}

/// All nodes' captures must give this notice, and no view may give anything worse.
pub fn is_noticed(rule: &str, node: char, script: &str) {
    shows(View::AllNodes, rule, node, script);
    let mut complaints = Complaints::default();
    complaints.expect_clean_in_every_view("the run", &Run::of(script, Version::Faulty));
    complaints.settle();
}

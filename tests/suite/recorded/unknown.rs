//! How the requirements are judged on four implementations that have no profile.
//! `cargo test recorded::unknown -- --nocapture` prints the table of `docs/accuracy.md`.

use std::collections::BTreeSet;

use super::accuracy::{HAZARDS, is_same_hazard};
use super::*;

/// `truth.json` is not about the runs with these set-ups of the network.
const UNLABELLED: [&str; 2] = ["-stale-mac", "-masquerade"];

/// Each pair is a part and its whole.
#[derive(Debug, Default)]
struct Figures {
    breaches_named: (usize, usize),
    planted_singled_out: (usize, usize),
    clean_runs_with_a_suspect: (usize, usize),
    loops_found: (usize, usize),
    untrue: Vec<String>,
}

fn count(figure: &mut (usize, usize), is_part: bool) {
    *figure = (figure.0 + usize::from(is_part), figure.1 + 1);
}

fn with_status<'a>(report: &'a Value, status: &'a str) -> impl Iterator<Item = &'a str> {
    let rows = items(&report["requirements"]).iter().filter(move |row| row["status"] == status);
    rows.map(|row| row["id"].as_str().unwrap())
}

impl Figures {
    fn add_suspects(&mut self, case: &Case, report: &Value) {
        let named: Vec<_> =
            items(&report["suspects"]).iter().map(|it| it["node"].clone()).collect();
        match case.is_planted() {
            true => count(
                &mut self.planted_singled_out,
                named == items(&case.about["planted"]["nodes"]),
            ),
            false => count(&mut self.clean_runs_with_a_suspect, !named.is_empty()),
        }
    }

    fn add_hazards(&mut self, case: &Case, report: &Value) {
        for (rule, key) in HAZARDS {
            let truths = items(&case.about["truth"][key]);
            let is_of_rule = |it: &&Value| it["kind"] == "hazard" && it["rule"] == rule;
            let found = || items(&report["findings"]).iter().filter(is_of_rule);
            let untrue =
                found().filter(|it| !truths.iter().any(|truth| is_same_hazard(case, it, truth)));
            self.untrue.extend(untrue.map(|it| format!("{}: {}", case.name(), it["message"])));
            for truth in truths.iter().filter(|_| rule == "routing-loop") {
                count(&mut self.loops_found, found().any(|it| is_same_hazard(case, it, truth)));
            }
        }
    }

    fn add_claims(&mut self, run: &str, report: &Value, truth: &Value) {
        let label = |id: &str| &truth["requirements"][id];
        let violated = with_status(report, "violated").filter(|id| label(id)["label"] == "kept");
        let held = with_status(report, "held").filter(|id| label(id)["always"] == true);
        let is_listed = |key: &str| items(&truth[key]).iter().any(|it| it == run);
        let has_gap =
            items(&report["coverage"]["excused"]).iter().any(|it| it["excuse"] == "capture-gap");
        let is_restart = |it: &Value| it["rule"] == "restart" || it["rule"] == "restart-wait";
        let has_restart = items(&report["findings"]).iter().any(is_restart);
        let claims = (violated.map(|id| format!("{id} is violated")))
            .chain(held.map(|id| format!("{id} is held")))
            .chain((has_gap && !is_listed("incomplete")).then(|| "a frame is missing".to_owned()))
            .chain((has_restart && !is_listed("restarts")).then(|| "a node restarted".to_owned()));
        self.untrue.extend(claims.map(|claim| format!("{run}: {claim}")));
    }
}

/// Fails on any untrue claim or suspect, and if fewer breaches, planted faults or loops are found than these.
fn holds_for(implementation: &str, least: [usize; 3]) {
    let name = format!("unknown/{implementation}");
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("traces").join(&name);
    let truth: Value =
        serde_json::from_slice(&fs::read(folder.join("truth.json")).unwrap()).unwrap();
    let check = |files: &[PathBuf]| program().args(files).args(["-i", "rfc"]).json();
    let (mut figures, mut labelled) = (Figures::default(), Vec::new());
    for case in Case::all(&name) {
        let report = check(&case.own_captures());
        figures.add_suspects(&case, &report);
        if !case.is_planted() {
            figures.add_hazards(&case, &report);
            let is_labelled = !UNLABELLED.iter().any(|end| case.name().ends_with(end));
            labelled.extend(is_labelled.then(|| (case.name().to_owned(), report)));
        }
    }
    let probe = Some(folder.join("probe.pcap.gz")).filter(|it| it.exists());
    labelled.extend(probe.map(|it| ("probe.pcap.gz".to_owned(), check(&[it]))));
    labelled.iter().for_each(|(run, report)| figures.add_claims(run, report, &truth));
    let violated: BTreeSet<_> =
        labelled.iter().flat_map(|it| with_status(&it.1, "violated")).collect();
    for (id, label) in truth["requirements"].as_object().unwrap() {
        if label["label"] == "broken" {
            count(&mut figures.breaches_named, violated.contains(id.as_str()));
        }
    }

    let Figures {
        breaches_named,
        planted_singled_out,
        clean_runs_with_a_suspect,
        loops_found,
        untrue,
    } = &figures;
    let cells = [breaches_named, planted_singled_out, clean_runs_with_a_suspect, loops_found]
        .map(|(part, whole)| format!("{part}/{whole}"));
    println!("| {implementation} | {} | {} |", cells.join(" | "), untrue.len());
    assert!(untrue.is_empty() && clean_runs_with_a_suspect.0 == 0, "{figures:#?}");
    let found = [breaches_named.0, planted_singled_out.0, loops_found.0];
    assert!(found.iter().zip(least).all(|(&found, least)| found >= least), "{figures:#?}");
}

#[test]
fn aodv_rs() {
    holds_for("aodv-rs", [5, 3, 0]);
}

#[test]
fn click() {
    holds_for("click-aodv", [18, 3, 1]);
}

#[test]
fn contiki() {
    holds_for("contiki-uaodv", [18, 3, 0]);
}

#[test]
fn overlay() {
    holds_for("overlay-aodv", [11, 2, 0]);
}

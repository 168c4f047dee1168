//! No false divergence in any view of a run, the planted faults caught, and hazards that are true.
//! `cargo test --release accuracy -- --nocapture` prints the table of `docs/accuracy.md`.

use super::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum View {
    /// Every node's capture.
    All,
    /// The capture of the faulty node, or else the largest.
    One,
    Monitor,
    /// Every node's capture, without the first third of the run.
    Late,
    /// A monitor that misses about a tenth of the frames.
    Lossy,
}

pub(super) const HAZARDS: [(&str, &str); 3] =
    [("routing-loop", "loops"), ("self-entry", "self_entries"), ("sqn-decrease", "sqn_decreases")];

#[derive(Default)]
struct Tally {
    runs: usize,
    messages: u64,
    false_divergences: Vec<String>,
    /// Each of these is a part and its whole.
    caught: (usize, usize),
    true_hazards: (usize, usize),
    found: [(usize, usize); 3],
}

/// A capture's header, and its records with their times.
type Records = (Vec<u8>, Vec<(f64, Vec<u8>)>);

fn records(path: &Path) -> Records {
    let bytes = gunzip(path);
    if path.to_string_lossy().ends_with(".tr.gz") {
        let timed = |line: &str| {
            Some((
                line.split_whitespace().skip(1).find(|&word| word != "-t")?.parse().ok()?,
                format!("{line}\n").into_bytes(),
            ))
        };
        return (Vec::new(), str::from_utf8(&bytes).unwrap().lines().filter_map(timed).collect());
    }
    let (header, mut rest) = bytes.split_at(24);
    let mut records = Vec::new();
    while !rest.is_empty() {
        let word = |index: usize| u32::from_le_bytes(rest[4 * index..][..4].try_into().unwrap());
        let (time, length) = (f64::from(word(0)) + f64::from(word(1)) / 1e6, 16 + word(2) as usize);
        records.push((time, rest[..length].to_vec()));
        rest = &rest[length..];
    }
    (header.to_vec(), records)
}

/// Copies of `files` with the records that `keep` accepts, given their position and how far into the run they are.
fn thin(files: &[PathBuf], into: &Path, keep: impl Fn(usize, f64) -> bool) -> Vec<PathBuf> {
    let captures: Vec<_> = files.iter().map(|file| records(file)).collect();
    let times = || captures.iter().flat_map(|(_, records)| records).map(|(time, _)| *time);
    let (start, end) = (times().fold(f64::MAX, f64::min), times().fold(f64::MIN, f64::max));
    let copy = |(file, (header, records)): (&PathBuf, &Records)| {
        let kept = records
            .iter()
            .enumerate()
            .filter(|(index, (time, _))| keep(*index, (time - start) / (end - start)));
        let path = into.join(file.file_stem().unwrap());
        fs::write(
            &path,
            header
                .iter()
                .chain(kept.flat_map(|(_, (_, bytes))| bytes))
                .copied()
                .collect::<Vec<_>>(),
        )
        .unwrap();
        path
    };
    files.iter().zip(&captures).map(copy).collect()
}

fn files(case: &Case, view: View, scratch: &Path) -> Vec<PathBuf> {
    let own = case.own_captures();
    let air: Vec<_> =
        Some(case.folder.join("air.pcap.gz")).into_iter().filter(|air| air.exists()).collect();
    match view {
        View::All => own,
        View::One if own.len() > 1 => match case.about["planted"]["nodes"][0].as_str() {
            Some(faulty) => vec![case.folder.join(case.about["nodes"][faulty].as_str().unwrap())],
            None => own.into_iter().max_by_key(|file| gunzip(file).len()).into_iter().collect(),
        },
        View::Monitor => air,
        View::Late if !case.is_planted() && case.control_messages() >= 100 => {
            thin(&own, scratch, |_, progress| progress >= 1.0 / 3.0)
        }
        View::Lossy if !case.is_planted() && !air.is_empty() => thin(&air, scratch, |index, _| {
            !((index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40).is_multiple_of(10)
        }),
        _ => Vec::new(),
    }
}

/// A hazard may be reported from 1 s before its beginning to 20 s after its end.
pub(super) fn is_same_hazard(case: &Case, finding: &Value, truth: &Value) -> bool {
    let time = finding["time"].as_f64().unwrap();
    let start = truth["start"].as_f64().or(truth["time"].as_f64()).unwrap();
    let end = if truth.get("end").is_some() {
        truth["end"].as_f64().unwrap_or(f64::INFINITY)
    } else {
        start
    };
    let is_holder = |node: &Value| case.node(node) == case.node(&finding["node"]);
    (start - 1.0..=end + 20.0).contains(&time)
        && truth.get("dest").is_none_or(|dest| case.node(dest) == case.node(&finding["dest"]))
        && items(&truth["nodes"]).iter().chain(truth.get("node")).any(is_holder)
}

impl Tally {
    fn add(&mut self, case: &Case, view: View, report: &Value) {
        self.runs += 1;
        self.messages += control_counts(&report["messages"]).iter().sum::<u64>();
        if matches!(view, View::All | View::Monitor) {
            assert_eq!(
                control_counts(&report["messages"]),
                control_counts(&case.about["sent"]),
                "{}",
                case.name()
            );
        }
        let of_kind =
            |kind| items(&report["findings"]).iter().filter(move |finding| finding["kind"] == kind);
        let is_guilty = |finding: &&Value| {
            items(&case.about["planted"]["nodes"])
                .iter()
                .any(|node| case.node(node) == case.node(&finding["node"]))
        };
        let (right, wrong): (Vec<_>, Vec<_>) = of_kind("divergence").partition(is_guilty);
        self.false_divergences
            .extend(wrong.iter().map(|finding| format!("{}: {}", case.name(), finding["message"])));
        if case.is_planted() {
            self.caught = (self.caught.0 + usize::from(!right.is_empty()), self.caught.1 + 1);
            return;
        }
        for ((rule, key), found) in HAZARDS.into_iter().zip(&mut self.found) {
            let truths = items(&case.about["truth"][key]);
            // A list of the truth stops at 200.
            let listed_until =
                truths.get(199).and_then(|last| last["time"].as_f64()).unwrap_or(f64::INFINITY);
            let reported: Vec<_> = of_kind("hazard")
                .filter(|finding| {
                    finding["rule"] == rule && finding["time"].as_f64().unwrap() <= listed_until
                })
                .collect();
            // Where forwarding lags AODV's table, a packet can go round a loop that the table does not have.
            let is_in_host = |finding: &Value| {
                case.about["forwarding_lags"] == true
                    && rule == "routing-loop"
                    && finding["basis"] == "witnessed"
            };
            let true_ones = reported
                .iter()
                .filter(|finding| {
                    is_in_host(finding)
                        || truths.iter().any(|truth| is_same_hazard(case, finding, truth))
                })
                .count();
            let seen = truths
                .iter()
                .filter(|truth| reported.iter().any(|finding| is_same_hazard(case, finding, truth)))
                .count();
            self.true_hazards =
                (self.true_hazards.0 + true_ones, self.true_hazards.1 + reported.len());
            *found = (found.0 + seen, found.1 + truths.len());
        }
    }
}

fn shares(all: impl Iterator<Item = (usize, usize)>) -> String {
    let cell = |(part, whole)| if whole == 0 { String::new() } else { format!("{part}/{whole}") };
    all.map(cell).collect::<Vec<_>>().join(" | ")
}

fn holds_for(implementation: &str) {
    let cases = Case::all(implementation);
    for view in [View::All, View::One, View::Monitor, View::Late, View::Lossy] {
        let mut tally = Tally::default();
        for case in &cases {
            let scratch = tempfile::tempdir().unwrap();
            let files = files(case, view, scratch.path());
            if !files.is_empty() {
                tally.add(case, view, &case.check(&files));
            }
        }
        let Tally { runs, messages, false_divergences, caught, true_hazards, found } = tally;
        if runs > 0 {
            let cells = shares([caught, true_hazards].into_iter().chain(found));
            println!(
                "| {implementation} | {view:?} | {runs} | {messages} | {} | {cells} |",
                false_divergences.len()
            );
        }
        let reaches = |(part, whole): (usize, usize), percent: usize| part * 100 >= whole * percent;
        assert!(false_divergences.is_empty(), "{view:?}: {false_divergences:#?}");
        assert!(
            reaches(caught, if view == View::Monitor { 50 } else { 100 }),
            "{view:?}: caught {caught:?}"
        );
        assert!(reaches(true_hazards, 99), "{view:?}: true hazards {true_hazards:?}");
        assert!(
            view != View::All
                || found
                    .into_iter()
                    .zip([100, 100, 90])
                    .all(|(share, percent)| reaches(share, percent)),
            "found {found:?}"
        );
    }
}

#[test]
fn aodv_uu() {
    holds_for("aodv-uu");
}

#[test]
fn aodv_uu_on_linux() {
    holds_for("aodv-uu-linux");
}

#[test]
fn ns2() {
    holds_for("ns2");
}

#[test]
fn ns3() {
    holds_for("ns3");
}

#[test]
fn ns3_list_routing() {
    holds_for("ns3-list-routing");
}

#[test]
fn inet() {
    holds_for("inet");
}

#[test]
fn kernel_aodv() {
    holds_for("kernel-aodv");
}

#[test]
fn aodv_uiuc() {
    holds_for("aodv-uiuc");
}

/// Each implementation's unmodified runs under `auto`, as if it had no profile.
#[test]
#[ignore = "a search that finds no description takes seconds for each run"]
fn each_profile_left_out() {
    for (implementation, others) in [
        ("aodv-uu", Some("aodv-uu-ns2")),
        ("ns2", None),
        ("ns3", Some("ns3-before-3.26")),
        ("inet", None),
        ("kernel-aodv", None),
        ("aodv-uiuc", None),
    ] {
        let (mut tally, mut fitting) = (Tally::default(), 0);
        for case in Case::all(implementation).iter().filter(|case| !case.is_planted()) {
            let without =
                [implementation].into_iter().chain(others).flat_map(|name| ["--without", name]);
            let report =
                program().args(case.own_captures()).args(["-i", "auto"]).args(without).json();
            let fits = report["fitted"]["fits"] == true;
            let is_inferred = |it: &Value| it["kind"] == "hazard" && it["basis"] == "inferred";
            assert!(fits || !items(&report["findings"]).iter().any(is_inferred), "{}", case.name());
            fitting += usize::from(fits);
            tally.add(case, View::All, &report);
        }
        let Tally { runs, messages, false_divergences, true_hazards, found, .. } = tally;
        let cells = shares([true_hazards].into_iter().chain(found));
        println!(
            "| {implementation} | {runs} | {messages} | {fitting} | {} | {cells} |",
            false_divergences.len()
        );
    }
}

//! The sentences that sum a report up, shared by the text and the HTML. They are not yet escaped.

use super::words::{by_type, count, list, number, percent};
use super::{Report, Verdict, excuses};
use crate::evidence::Suspect;
use crate::replay::Coverage;
use crate::rules::Kind;
use crate::trace::{FileSummary, Viewpoint};

impl Report {
    /// The findings of this kind, apart from the allowed ones.
    pub(super) fn tally(&self, kind: Kind) -> usize {
        let findings = self.outcome.findings.iter();
        findings.filter(|f| f.kind == kind && (kind == Kind::Notice || self.fails(f))).count()
    }

    pub(super) fn verdict_word(&self) -> &'static str {
        match self.verdict() {
            Verdict::Pass => "pass",
            Verdict::Fail => "fail",
            Verdict::Incomplete => "incomplete",
        }
    }

    /// `2 hazards and no divergence under aodv-uu`.
    pub(super) fn headline(&self) -> String {
        let some = |n, noun| if n == 0 { format!("no {noun}") } else { count(n, noun) };
        let (hazards, divergences) = (self.tally(Kind::Hazard), self.tally(Kind::Divergence));
        let mut line = format!(
            "{} and {} under {}",
            some(hazards, "hazard"),
            some(divergences, "divergence"),
            if self.is_left_to_rfc() { "rfc" } else { &self.interpretation }
        );
        let allowed =
            self.outcome.findings.len() - self.tally(Kind::Notice) - hazards - divergences;
        if allowed > 0 {
            line += &format!(", apart from {} allowed", number(allowed));
        }
        let coverage = &self.outcome.coverage;
        if coverage.failures_dropped > 0 {
            line +=
                &format!(", and {} past the limit", count(coverage.failures_dropped, "failure"));
        }
        if self.summary.damaged {
            line += ", in what could be read of a damaged input";
        } else if self.summary.interrupted {
            line += ", up to the interruption";
        } else if let Some(shortfall) = excuses::shortfall(coverage) {
            line += &format!(", but {shortfall}");
        }
        line
    }

    /// `6 files, 512 frames, 45.0 s, 6 nodes`.
    pub(super) fn extent(&self) -> String {
        let files = &self.summary.files;
        let amount = |text, unit| {
            let of_sort = files.iter().filter(|file| file.is_text == text);
            of_sort.map(|file| file.frames).reduce(|a, b| a + b).map(|sum| count(sum, unit))
        };
        let source = match files.as_slice() {
            [file] if file.is_text => file.format.clone(),
            [file] => format!("{} ({})", viewpoint(file), file.format),
            _ => count(files.len(), "file"),
        };
        let amounts: Vec<_> =
            amount(false, "frame").into_iter().chain(amount(true, "line")).collect();
        let seconds = (self.summary.end - self.summary.start).seconds();
        let nodes = count(self.outcome.coverage.nodes, "node");
        format!("{source}: {}, {seconds:.1} s, {nodes}", list(&amounts, 2))
    }

    /// `28 RREQ, 2 RREP, 141 hello, 23 data`.
    pub(super) fn traffic(&self) -> String {
        let sent = by_type(&self.summary.messages).into_iter().filter(|&(_, n)| n > 0);
        let sent: Vec<_> = sent.map(|(name, n)| format!("{} {name}", number(n))).collect();
        if sent.is_empty() { "no well-formed message".to_owned() } else { sent.join(", ") }
    }

    /// How many transmissions were checked in each way.
    pub(super) fn checked(&self) -> String {
        let shares = shares(&self.outcome.coverage);
        let all = shares.iter().map(|&(_, n)| n).sum();
        let shares = shares.iter().filter(|&&(_, n)| n > 0);
        let shares: Vec<_> = shares.map(|&(way, n)| format!("{} {way}", percent(n, all))).collect();
        format!("{}: {}", count(all, "transmission"), shares.join(", "))
            .trim_end_matches([':', ' '])
            .to_owned()
    }

    /// Whose tables were known.
    pub(super) fn rebuilt(&self) -> String {
        let Coverage { nodes, nodes_captured, nodes_rebuilt, nodes_from_start, .. } =
            self.outcome.coverage;
        let start = match nodes_from_start {
            0 => "from mid-run".to_owned(),
            all if all == nodes_rebuilt => "from their start".to_owned(),
            some => format!("{} from their start", number(some)),
        };
        match nodes_rebuilt {
            0 if nodes_captured > 0 => format!(
                "none rebuilt; for {} of {}, the node's own capture shows what it was offered",
                number(nodes_captured),
                count(nodes, "node")
            ),
            0 => "none known; that takes a node's own capture (`routes` estimates them)".to_owned(),
            some => format!("rebuilt for {} of {}, {start}", number(some), count(nodes, "node")),
        }
    }

    /// For each node that stands out from its peers, the requirements in which it does.
    pub(super) fn suspects(&self) -> Vec<String> {
        let sentence = |Suspect { node, requirements }: &Suspect| {
            let ids: Vec<_> = requirements.iter().collect();
            format!("{node} breaks {}, which most of its peers hold", list(&ids, usize::MAX))
        };
        self.outcome.suspects.iter().map(sentence).collect()
    }

    /// The interpretation to try instead.
    pub(super) fn advice(&self) -> Option<String> {
        let better = self.outcome.better.as_ref()?;
        let fit = match better.divergences {
            0 => "no divergence".to_owned(),
            left => format!("only {}", count(left, "divergence")),
        };
        Some(format!("try --interpretation {}, which left {fit} in a trial", better.interpretation))
    }
}

pub(super) fn shares(coverage: &Coverage) -> [(&'static str, u64); 3] {
    [
        ("against rebuilt tables", coverage.against_tables),
        ("against earlier frames", coverage.against_frames),
        ("not checked", coverage.unchecked),
    ]
}

pub(super) fn viewpoint(file: &FileSummary) -> String {
    match file.viewpoint {
        Viewpoint::Node(node) => format!("the capture of {node}"),
        Viewpoint::Monitor => "a monitor's capture".to_owned(),
        Viewpoint::Nodes(nodes) => format!("the records of {}", count(nodes, "node")),
    }
}

//! The run as one pcapng file, with each finding as a comment on its frames.

mod merged;
mod pcapng;
mod rebuilt;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use super::escape::terminal;
use super::place::Places;
use super::{Report, words};
use crate::rules::Finding;
use crate::trace::{FrameRef, ReadOptions};

/// One frame can be evidence for thousands of findings, and Wireshark refuses a huge block.
const MOST_COMMENTS: usize = 32;

/// Reads the inputs of `report` again, so none of them may be a pipe.
pub(crate) fn write(report: &Report, options: &ReadOptions, out: &mut dyn Write) -> io::Result<()> {
    let comments = Comments::of(report);
    let about = format!("{}: {}.", report.verdict_word(), terminal(&report.headline()));
    match report.summary.files.as_slice() {
        [trace] if trace.is_text => {
            let writer = pcapng::Writer::new(out, &format!("{about}\n{}", rebuilt::CAVEATS))?;
            rebuilt::write(&trace.path, options, comments, writer)
        }
        files => merged::write(files, comments, pcapng::Writer::new(out, &about)?),
    }
}

/// A warning for an input that `write` rebuilt from an ns-2 trace, and that holds less than it did.
pub(crate) fn warning_for(input: &Path) -> Option<String> {
    const SECTION_HEADER_AT_MOST: u64 = 4096;
    let mut head = Vec::new();
    let file = input.is_file().then(|| File::open(input))?.ok()?;
    file.take(SECTION_HEADER_AT_MOST).read_to_end(&mut head).ok()?;
    memchr::memmem::find(&head, rebuilt::CAVEATS.lines().next()?.as_bytes())?;
    Some(format!(
        "{}: its packets were rebuilt from an ns-2 trace, without the drop lines and whole RERRs, \
         so findings may be false or missing; check the trace itself",
        input.display()
    ))
}

/// What a frame is to a finding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// The finding is reported at this frame.
    Place,
    Evidence,
}

/// The comments that are still to be written.
struct Comments<'a> {
    findings: &'a [Finding],
    places: Places,
    /// Whether a frame has another number here than where the other reports name it.
    renumbered: bool,
    by_frame: BTreeMap<FrameRef, Vec<(Role, usize)>>,
}

impl<'a> Comments<'a> {
    fn of(report: &'a Report) -> Self {
        let (findings, files) = (&report.outcome.findings, &report.summary.files);
        let mut by_frame = BTreeMap::<_, Vec<_>>::new();
        for (index, finding) in findings.iter().enumerate() {
            by_frame.entry(finding.frame).or_default().push((Role::Place, index));
            for evidence in finding.evidence.iter().filter(|e| e.frame != finding.frame) {
                by_frame.entry(evidence.frame).or_default().push((Role::Evidence, index));
            }
        }
        let renumbered = files.len() > 1 || files.iter().any(|file| file.is_text);
        Self { findings, places: report.places(), renumbered, by_frame }
    }

    /// The comments on one frame of the input.
    fn take(&mut self, frame: FrameRef) -> Vec<String> {
        let mut roles = self.by_frame.remove(&frame).unwrap_or_default();
        roles.sort_unstable();
        roles.dedup();
        let shown = roles.iter().take(MOST_COMMENTS);
        let mut comments: Vec<_> =
            shown.map(|&(role, index)| self.text(frame, role, index)).collect();
        if roles.len() > MOST_COMMENTS {
            comments
                .push(format!("and {}", words::count(roles.len() - MOST_COMMENTS, "more finding")));
        }
        comments
    }

    /// The comments on frames that did not come by.
    fn take_rest(&mut self) -> Vec<String> {
        let frames: Vec<_> = self.by_frame.keys().copied().collect();
        frames.into_iter().flat_map(|frame| self.take(frame)).collect()
    }

    /// Starts with the finding's number, so that one filter shows all its frames.
    fn text(&self, frame: FrameRef, role: Role, index: usize) -> String {
        let finding = &self.findings[index];
        let label = format!("{}[{}]", words::kind(finding.kind), finding.rule.id());
        let mut parts = vec![match role {
            Role::Place => format!("#{} {label}: {}", index + 1, finding.message),
            Role::Evidence => format!("#{} evidence for {label}", index + 1),
        }];
        let notes = finding.evidence.iter().filter(|e| e.frame == frame && !e.note.is_empty());
        let notes = notes.filter(|e| role == Role::Evidence || e.note != finding.message);
        parts.extend(notes.map(|evidence| evidence.note.clone()));
        if role == Role::Place {
            let facts = [
                ("expected", &finding.expected),
                ("seen", &finding.seen),
                ("fault", &finding.diagnosis),
                ("cause", &finding.cause),
            ];
            parts.extend(
                facts.iter().filter_map(|(name, text)| Some(format!("{name}: {}", text.as_ref()?))),
            );
        }
        if self.renumbered {
            parts.push(format!("from {}", self.places.short(frame)));
        }
        terminal(&parts.join("; ")).into_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::*;

    #[test]
    fn a_finding_and_its_evidence_share_a_number() {
        let report = report(vec![routing_loop()]);
        let mut comments = Comments::of(&report);
        let mut on = |number| comments.take(FrameRef { file: 0, number });
        assert_eq!(
            on(66),
            [
                "#1 hazard[routing-loop]: 10.0.0.1 and 10.0.0.2 route to 10.0.0.5 through each other; \
             from a route via 10.0.0.2; cause: resolution 8a"
            ]
        );
        assert!(on(67).is_empty());
        assert_eq!(on(68), ["#1 evidence for hazard[routing-loop]; it circles"]);
    }

    #[test]
    fn a_much_cited_frame_counts_the_comments_that_it_leaves_out() {
        let report = report(vec![routing_loop(); 100]);
        let comments = Comments::of(&report).take(FrameRef { file: 0, number: 68 });
        assert_eq!(comments.len(), MOST_COMMENTS + 1);
        assert_eq!(comments[MOST_COMMENTS], "and 68 more findings");
    }
}

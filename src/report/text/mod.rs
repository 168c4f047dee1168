//! The report for a terminal: one group a rule, the worst first, then a summary.

mod departures;
mod finding;
mod lines;

use std::io::{self, Write};

use anstyle::Style;

pub(crate) use lines::Lines;

use super::group::Group;
use super::input::Conclusion;
use super::place::Places;
use super::style::{self, FAINT, STRONG};
use super::words::{count, list, number};
use super::{Report, Verdict, excuses};
use crate::rules::Kind;
use finding::Label;

/// Worked examples are given, the worst first, while the groups fit in this many lines.
const SCREEN: usize = 48;
/// The causes of one rule that a brief report lists.
const CAUSES: usize = 4;
/// The lines that a brief report spends on excuses, and on suspects.
const EXCUSES: usize = 4;
const SUSPECTS: usize = 3;
const NO_CAUSE: &str = "not traced";

/// How much of a report to print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    /// About a screen.
    Brief,
    /// A worked example and every cause for each rule, notices included.
    Examples,
    /// Every finding.
    All,
}

pub(crate) fn write(report: &Report, detail: Detail, out: &mut dyn Write) -> io::Result<()> {
    let (groups, places) = (report.groups(), report.places());
    let mut withheld = false;
    if let Some(implementation) = report.implementation() {
        let mut lines = Lines::default();
        lines.labelled((style::NOTE, "implementation: "), (STRONG, &implementation), 6);
        lines.blank();
        lines.write(out)?;
    }
    match detail {
        Detail::Brief if report.outcome.better.is_some() => {
            // What the implementation's own ways do not explain is probably a bug.
            let mut others = report.groups_of(|finding| !report.is_departure(finding));
            others.sort_by_key(|group| !(group.fails() && group.kind == Kind::Divergence));
            let departures = departures::lines(report, &places);
            withheld = write_brief(&others, &departures, &places, out)? || departures.height() > 0;
        }
        Detail::Brief => withheld = write_brief(&groups, &Lines::default(), &places, out)?,
        Detail::Examples => {
            for group in &groups {
                block(group, true, usize::MAX, &places).write(out)?;
            }
        }
        Detail::All => {
            for (group, finding) in
                groups.iter().flat_map(|g| g.findings.iter().map(move |f| (g, f)))
            {
                let mut lines = Lines::default();
                lines.finding(finding, group.allowed, &places);
                lines.blank();
                lines.write(out)?;
            }
        }
    }
    let folded = detail != Detail::All && groups.iter().any(|group| group.findings.len() > 1);
    summary(report, detail, withheld, folded).write(out)
}

/// Returns whether a group went without its worked example.
fn write_brief(
    groups: &[Group],
    departures: &Lines,
    places: &Places,
    out: &mut dyn Write,
) -> io::Result<bool> {
    let (failing, minor) = groups.split_at(groups.partition_point(Group::fails));
    let mut blocks: Vec<_> = failing.iter().map(|g| block(g, false, CAUSES, places)).collect();
    let mut height =
        blocks.iter().map(Lines::height).sum::<usize>() + minor.len() + departures.height();
    let mut worked = 0;
    for (group, compact) in failing.iter().zip(&mut blocks) {
        let full = block(group, true, CAUSES, places);
        height += full.height().saturating_sub(compact.height());
        if worked > 0 && height > SCREEN {
            break;
        }
        *compact = full;
        worked += 1;
    }
    blocks.iter().try_for_each(|block| block.write(out))?;
    departures.write(out)?;

    let mut lines = Lines::default();
    for group in minor {
        let label = Label::of(group.example(), group.allowed);
        let text = match group.findings.as_slice() {
            [only] if label.text.len() + only.message.len() <= lines::WIDTH => only.message.clone(),
            _ => spread(group),
        };
        lines.labelled((label.style, &label.text), (Style::new(), &text), 6);
    }
    if !minor.is_empty() {
        lines.blank();
    }
    lines.write(out)?;
    Ok(worked < groups.len())
}

/// A group: its example, worked or only named, how often and where it repeats, and its causes.
fn block(group: &Group, worked: bool, most_causes: usize, places: &Places) -> Lines {
    let (example, repeats) = (group.example(), group.findings.len() > 1);
    let mut lines = Lines::default();
    if worked {
        lines.headline(example, group.allowed, places);
        lines.proof(example, places);
        if repeats {
            lines.fact("in all", &spread(group));
        }
    } else {
        let label = Label::of(example, group.allowed);
        lines.labelled((label.style, &label.text), (STRONG, &example.message), 6);
        let seconds = places.origin.seconds(example.time);
        let more = if repeats { format!("; {}", spread(group)) } else { String::new() };
        let place = format!("{}, {seconds:.3} s{more}", places.short(example.frame));
        lines.hanging(FAINT, "  --> ", &place);
    }
    match group.causes().as_slice() {
        [(None, _)] => {}
        [(Some(cause), _)] => lines.fact("cause", cause),
        causes if worked && causes.len() <= most_causes => {
            for (cause, times) in causes {
                lines.fact(&format!("cause of {}", number(times)), cause.unwrap_or(NO_CAUSE));
            }
        }
        causes => lines.fact("causes", &run_together(causes, most_causes)),
    }
    lines.blank();
    lines
}

/// `2d (18); not traced (4)`. To save room, each cause goes without its reference.
fn run_together(causes: &[(Option<&str>, usize)], most: usize) -> String {
    let named = causes.iter().take(most).map(|&(cause, times)| {
        let cause = cause.unwrap_or(NO_CAUSE);
        let cited = cause.strip_suffix(')').and_then(|cause| cause.rsplit_once(" ("));
        format!("{} ({})", cited.map_or(cause, |(name, _)| name), number(times))
    });
    let rest = (causes.len() > most).then(|| format!("{} more", causes.len() - most));
    named.chain(rest).collect::<Vec<_>>().join("; ")
}

/// `12 times, at 10.0.0.1 and 10.0.0.2`.
fn spread(group: &Group) -> String {
    let times = match group.findings.len() {
        1 => "once".to_owned(),
        times => count(times, "time"),
    };
    let nodes = group.nodes();
    let noun = match (nodes[0].is_numbered(), nodes.len()) {
        (false, _) => "",
        (true, 1) => "node ",
        (true, _) => "nodes ",
    };
    format!("{times}, at {noun}{}", list(&nodes, 4))
}

fn summary(report: &Report, detail: Detail, withheld: bool, folded: bool) -> Lines {
    let mut lines = Lines::default();
    let mut row = |name: &str, text: &str| lines.hanging(FAINT, &format!("{name:>7}  "), text);
    row("read", &report.extent());
    let conclusions = report.conclusions();
    if detail == Detail::Brief && !conclusions.is_empty() {
        row("input", &conclusions.into_iter().map(|it| it.text).collect::<Vec<_>>().join("; "));
    } else {
        for (index, Conclusion { text, options }) in conclusions.iter().enumerate() {
            row(if index == 0 { "input" } else { "" }, &format!("{text} ({options})"));
        }
    }
    row("sent", &report.traffic());
    report.delivered().into_iter().for_each(|text| row("data", &text));
    report
        .worst_outage()
        .into_iter()
        .for_each(|text| row("outage", &format!("{text}; `flows` says more")));
    let is_overridable = detail != Detail::Brief && report.outcome.coverage.nodes_rebuilt > 0;
    row("tables", &(report.rebuilt() + if is_overridable { " (--start)" } else { "" }));
    row("checked", &report.checked());
    row("rfc", &report.requirement_totals());
    let suspects = report.suspects();
    let named = if detail == Detail::Brief { SUSPECTS } else { usize::MAX };
    suspects.iter().take(named).for_each(|text| row("suspect", text));
    if suspects.len() > named {
        row("", &format!("--verbose names {} more", suspects.len() - named));
    }
    let uses = excuses::uses(&report.outcome.coverage);
    let shown =
        if detail == Detail::Brief && uses.len() > EXCUSES { EXCUSES - 1 } else { uses.len() };
    for (index, used) in uses[..shown].iter().enumerate() {
        row(
            if index == 0 { "excused" } else { "" },
            &format!("{}: {}", used.extent(), used.excuse),
        );
    }
    if shown < uses.len() {
        row("", &format!("--verbose counts {} more excuses", uses.len() - shown));
    }
    let dropped = report.outcome.coverage.findings_dropped;
    if dropped > 0 {
        row("limit", &format!("{} counted but not kept", count(dropped, "further finding")));
    }
    match (withheld, folded) {
        (true, _) => row("more", "--verbose shows the frames for each rule, --all every finding"),
        (false, true) => row("more", "--all shows every finding"),
        (false, false) => {}
    }
    lines.blank();
    let style = match report.verdict() {
        Verdict::Pass => style::GOOD,
        Verdict::Fail => style::ERROR,
        Verdict::Incomplete => style::WARNING,
    };
    let word = format!("{}: ", report.verdict_word());
    lines.labelled((style, &word), (STRONG, &report.headline()), word.len());
    if let Some(advice) = report.advice() {
        lines.hanging(style::NOTE, "hint: ", &advice);
    }
    lines
}

#[cfg(test)]
mod tests;

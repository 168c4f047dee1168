//! `explain`: says what a rule, an excuse, a resolution or an interpretation means.

use anstyle::Style;

use super::{Result, Status, output};
use crate::interpretation;
use crate::report::manual;
use crate::report::text::Lines;
use crate::rules::Rule;

pub(super) const EXAMPLES: &str = "\
Examples:
  aodv-conform explain                List the rules
  aodv-conform explain sqn-decrease   A rule
  aodv-conform explain awaiting-arp   An excuse
  aodv-conform explain 8b             A resolution of an ambiguity of RFC 3561
  aodv-conform explain ns3            A built-in interpretation";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A rule, an excuse, a resolution, an improvement, a choice point or a built-in interpretation
    topic: Option<String>,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let lines = args.topic.as_deref().map_or_else(|| Ok(manual::index()), explain)?;
    output::print(|out| lines.write(out))?;
    Ok(Status::Success)
}

/// A name may be both a rule and an excuse or a choice point; then both are explained.
fn explain(topic: &str) -> Result<Lines> {
    let topic = topic.trim_matches(['(', ')']).to_lowercase();
    let mut lines = Rule::from_id(&topic).map(manual::explain).unwrap_or_default();
    manual::explain_excuse(&topic, &mut lines);
    if let Some(text) = interpretation::explain(&topic) {
        if lines.height() > 0 {
            lines.blank();
        }
        for line in text.lines() {
            let (indent, words) =
                line.split_at(line.len() - line.trim_start_matches([' ', '>']).len());
            lines.labelled((Style::new(), indent), (Style::new(), words), 3 * indent.len());
        }
    }
    if lines.height() == 0 {
        return Err(format!(
            "{topic:?} is no rule, resolution, improvement, choice point or built-in interpretation\n{}",
            suggestion(&topic)
        )
        .into());
    }
    Ok(lines)
}

/// Reads the id of a rule from the command line.
pub(super) fn parse_rule(id: &str) -> std::result::Result<Rule, String> {
    Rule::from_id(id).ok_or_else(|| format!("there is no such rule\n{}", suggestion(id)))
}

fn suggestion(wrong: &str) -> String {
    let ids: Vec<_> = Rule::ALL.iter().map(|rule| rule.id()).collect();
    let containing = ids.iter().find(|id| wrong.len() > 3 && id.contains(wrong));
    let close = similar::get_close_matches(wrong, &ids, 1, 0.7);
    let guess = containing.or(close.first()).map(|id| format!("Did you mean {id}? "));
    format!("{}`aodv-conform explain` lists the rules.", guess.unwrap_or_default())
}

//! The rules and the excuses as `explain` prints them and as docs/rules.md holds them.

use anstyle::Style;

use super::style::{self, FAINT, STRONG};
use super::text::Lines;
use super::words;
use crate::channel::Excuse;
use crate::rules::{Kind, Rule};

pub(crate) fn explain(rule: Rule) -> Lines {
    let mut lines = Lines::default();
    let label = format!("{}[{}]: ", words::kind(rule.kind()), rule.id());
    lines.labelled((style::of(rule.kind()), &label), (STRONG, rule.title()), 2);
    for paragraph in rule.explanation().split("\n\n") {
        lines.blank();
        lines.hanging(Style::new(), "", &paragraph.replace('\n', " "));
    }
    lines.blank();
    lines.hanging(FAINT, "See: ", rule.reference());
    lines
}

/// The excuse of this id, or nothing.
pub(crate) fn explain_excuse(id: &str, lines: &mut Lines) {
    let Some(excuse) = Excuse::ALL.iter().find(|excuse| excuse.id() == id) else { return };
    if lines.height() > 0 {
        lines.blank();
    }
    lines.labelled((style::NOTE, &format!("excuse[{id}]: ")), (STRONG, excuse.reason()), 2);
    lines.blank();
    lines.hanging(FAINT, "When: ", &excuse.bound());
    lines.hanging(FAINT, "To need it less: ", excuse.advice());
}

/// Every rule on one line, under its kind.
pub(crate) fn index() -> Lines {
    let width = Rule::ALL.iter().map(|rule| rule.id().len()).max().unwrap_or(0);
    let mut lines = Lines::default();
    for (kind, heading, rules) in sections() {
        lines.pieces(&[(style::of(kind), heading)]);
        for rule in rules {
            lines.hanging(STRONG, &format!("  {:width$}  ", rule.id()), rule.title());
        }
        lines.blank();
    }
    let ids: Vec<_> = Excuse::ALL.iter().map(|excuse| excuse.id()).collect();
    lines.hanging(style::NOTE, "Excuses: ", &ids.join(", "));
    lines
}

fn sections() -> impl Iterator<Item = (Kind, &'static str, Vec<Rule>)> {
    [(Kind::Hazard, "Hazards"), (Kind::Divergence, "Divergences"), (Kind::Notice, "Notices")]
        .into_iter()
        .map(|(kind, heading)| {
            (kind, heading, Rule::ALL.iter().copied().filter(|rule| rule.kind() == kind).collect())
        })
}

#[cfg(test)]
mod tests {
    use std::{env, fs};

    use super::*;

    const INTRODUCTION: &str = "\
# Rules

<!-- Made from src/rules/catalogue.rs and src/channel/excuse.rs by `BLESS=1 cargo test rules_page`. -->

A **hazard** is a broken safety property, whether or not the interpretation allows it. A **divergence** is something that no
run of the interpretation explains. Both fail a check. A **notice** proves nothing and fails nothing; any rule gives a notice
where the capture is not good enough to prove it. `aodv-conform explain RULE` prints the same text as this page.
";

    const EXCUSES: &str = "
## Excuses

A capture shows a node's AODV only through its host and its link layer. Where these can account for a missing or surprising
frame, the frame is excused, and the report counts it. There are no other excuses than these.

| Excuse | Why | When, and for how long |
|---|---|---|
";

    fn page() -> String {
        let mut page = format!("{INTRODUCTION}\n| Rule | Kind | Finds |\n|---|---|---|\n");
        for rule in sections().flat_map(|(_, _, rules)| rules) {
            let (id, kind) = (rule.id(), words::kind(rule.kind()));
            page += &format!("| [`{id}`](#{id}) | {kind} | {} |\n", rule.title());
        }
        for (_, heading, rules) in sections() {
            page += &format!("\n## {heading}\n");
            for rule in rules {
                let text = format!("{} {}", rule.title(), rule.explanation());
                page += &format!("\n### {}\n\n{text}\n\nSee {}.\n", rule.id(), rule.reference());
            }
        }
        page += EXCUSES;
        for it in Excuse::ALL {
            page += &format!("| `{}` | {} | {} |\n", it.id(), it.reason(), it.bound());
        }
        page
    }

    #[test]
    fn rules_page_is_current() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/rules.md");
        if env::var_os("BLESS").is_some() {
            fs::write(path, page()).unwrap();
        }
        let stored = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
        assert!(stored == page(), "docs/rules.md is stale: run `BLESS=1 cargo test rules_page`");
    }
}

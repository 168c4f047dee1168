//! Each way in which the implementation departs from the interpretation, once.

use anstyle::Style;

use super::lines::Lines;
use crate::evidence::Requirement;
use crate::report::Report;
use crate::report::fitted::Departure;
use crate::report::place::Places;
use crate::report::style::{self, FAINT, STRONG};
use crate::report::words::{count, number};
use crate::rules::Kind;

const LISTED: usize = 8;

pub(super) fn lines(report: &Report, places: &Places) -> Lines {
    let (departures, mut lines) = (report.departures(), Lines::default());
    if departures.is_empty() {
        return lines;
    }
    let total = count(departures.iter().map(|it| it.findings.len()).sum::<usize>(), "divergence");
    lines.labelled(
        (style::of(Kind::Divergence), "departures: "),
        (STRONG, &format!("{total} from {}, by cause", report.interpretation)),
        6,
    );
    for Departure { cause, findings } in departures.iter().take(LISTED) {
        let (first, name) = (findings[0], cause.split(", as in ").next().unwrap_or(cause));
        let breach = Requirement::of_rule(first.rule).map_or(String::new(), |it| {
            let relation = if is_resolution(name) { "another reading of" } else { "against" };
            format!(", {relation} a {} of section {}", it.level, it.section)
        });
        lines.labelled(
            (STRONG, &format!("{:>7}  ", number(findings.len()))),
            (Style::new(), &format!("{name}{breach}")),
            9,
        );
        lines.hanging(FAINT, &format!("         {}: ", places.short(first.frame)), &first.message);
    }
    if departures.len() > LISTED {
        lines.hanging(
            FAINT,
            "         ",
            &format!("and {}", count(departures.len() - LISTED, "other cause")),
        );
    }
    lines.blank();
    lines
}

/// Such as `2b`, and unlike `7-never` or `ttl-start=2`.
fn is_resolution(cause: &str) -> bool {
    cause.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

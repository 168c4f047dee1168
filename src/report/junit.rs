//! The report as JUnit XML: one test case a rule, and one for the input.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::escape::{terminal, terminal_lines};
use super::group::Group;
use super::place::Places;
use super::text::Lines;
use super::words::{self, count};
use super::{Report, identification, requirements};
use crate::rules::{Kind, Rule};

/// The findings of one rule that are spelt out. CI servers choke on more.
const SHOWN: usize = 20;

pub(super) struct Case {
    pub class: String,
    pub name: String,
    pub problem: Option<Problem>,
}

pub(super) struct Problem {
    /// `failure`, `error` or `skipped`.
    pub element: &'static str,
    pub message: String,
    pub details: String,
}

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let groups = report.groups();
    let name = format!("aodv-conform under {}", report.interpretation);
    write_suite(&name, &cases(report, &groups), &log(report, &groups), out)
}

pub(super) fn write_suite(
    name: &str,
    cases: &[Case],
    log: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let with = |element| {
        let problems = cases.iter().filter_map(|case| case.problem.as_ref());
        problems.filter(|problem| problem.element == element).count().to_string()
    };
    let totals = [
        ("name", terminal(name).into_owned()),
        ("tests", cases.len().to_string()),
        ("failures", with("failure")),
        ("errors", with("error")),
        ("skipped", with("skipped")),
    ];
    let totals = || totals.iter().map(|(key, value)| (*key, value.as_str()));

    let mut xml = Writer::new_with_indent(&mut *out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").write_inner_content(|xml| {
        xml.create_element("testsuite").with_attributes(totals()).write_inner_content(|xml| {
            cases.iter().try_for_each(|case| write_case(case, xml))?;
            xml.create_element("system-out").write_text_content(BytesText::new(log)).map(drop)
        })?;
        Ok(())
    })?;
    writeln!(out)
}

fn write_case(case: &Case, xml: &mut Writer<impl Write>) -> io::Result<()> {
    let class = format!("aodv-conform.{}", case.class);
    let element = xml
        .create_element("testcase")
        .with_attributes([("classname", &*class), ("name", &*terminal(&case.name))]);
    let Some(problem) = &case.problem else { return element.write_empty().map(drop) };
    element.write_inner_content(|xml| {
        xml.create_element(problem.element)
            .with_attribute(("message", &*terminal(&problem.message)))
            .write_text_content(BytesText::new(&terminal_lines(&problem.details)))
            .map(drop)
    })?;
    Ok(())
}

fn cases(report: &Report, groups: &[Group]) -> Vec<Case> {
    let places = report.places();
    let of_rules = Rule::ALL.iter().filter_map(|&rule| {
        let group = groups.iter().find(|group| group.rule == rule && group.kind != Kind::Notice);
        (group.is_some() || rule.kind() != Kind::Notice).then(|| Case {
            class: words::kind(rule.kind()).to_owned(),
            name: rule.id().to_owned(),
            problem: group.map(|group| found(group, &places)),
        })
    });
    let input = Case {
        class: "input".to_owned(),
        name: "checked-whole".to_owned(),
        problem: unread(report),
    };
    // Probes are made to test the requirements, so there each is a result of its own.
    let rows = report.probing.iter().flat_map(|_| report.requirements());
    of_rules.chain([input]).chain(rows.map(|row| of_requirement(row, report))).collect()
}

fn of_requirement(row: requirements::Row, report: &Report) -> Case {
    let fails = row.broken.iter().any(|&rule| !report.allows(rule));
    let problem = (!row.is_held()).then(|| Problem {
        element: if fails { "failure" } else { "skipped" },
        message: format!("{}: {}", row.status(), row.note),
        details: format!("{} {}", row.level(), row.text),
    });
    Case {
        class: format!("rfc3561.{}", row.section.replace('.', "_")),
        name: row.id.to_owned(),
        problem,
    }
}

fn found(group: &Group, places: &Places) -> Problem {
    let mut lines = Lines::default();
    for finding in group.findings.iter().take(SHOWN) {
        lines.finding(finding, group.allowed, places);
        lines.blank();
    }
    let mut details = lines.plain();
    if group.findings.len() > SHOWN {
        details += &format!("and {} more\n", words::number(group.findings.len() - SHOWN));
    }
    Problem {
        element: if group.allowed { "skipped" } else { "failure" },
        message: format!("{}: {}", count(group.findings.len(), "finding"), group.example().message),
        details,
    }
}

fn unread(report: &Report) -> Option<Problem> {
    let (element, message) =
        match (report.summary.why_partial(), report.outcome.coverage.failures_dropped) {
            (Some(why), _) => ("error", why.to_owned()),
            (None, 0) => return None,
            (None, dropped) => ("failure", format!("{} past the limit", count(dropped, "failure"))),
        };
    Some(Problem { element, message, details: report.warnings().collect::<Vec<_>>().join("\n") })
}

/// What has no test case of its own: the summary, the warnings and the notices.
fn log(report: &Report, groups: &[Group]) -> String {
    let notices = groups.iter().filter(|group| group.kind == Kind::Notice);
    let answers = report.probing.iter().flat_map(|it| identification::answers(&it.found));
    [report.headline(), report.extent(), report.checked()]
        .into_iter()
        .chain(report.implementation().map(|it| format!("implementation: {it}")))
        .chain(answers.map(|(question, answer)| format!("{answer}: {question}")))
        .chain(report.advice())
        .chain(report.warnings().map(|warning| format!("warning: {warning}")))
        .chain(notices.map(|g| format!("{}: {}", g.label(), count(g.findings.len(), "time"))))
        .map(|line| format!("{}\n", terminal(&line)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::*;

    /// The names of the elements, from a parser that insists on well-formed XML.
    fn elements(xml: &str) -> Vec<String> {
        let mut reader = quick_xml::Reader::from_str(xml);
        let mut names = Vec::new();
        loop {
            match reader.read_event().unwrap() {
                Event::Start(tag) | Event::Empty(tag) => {
                    assert!(tag.attributes().all(|attribute| attribute.is_ok()));
                    names.push(tag.name().as_ref().to_owned());
                }
                Event::Eof => return names,
                _ => {}
            }
        }
    }

    #[test]
    fn findings_fail_their_rule_and_damage_is_an_error() {
        let mut report = report(vec![routing_loop(), routing_loop(), divergence(1), notice(1)]);
        report.allowed.push(divergence(1).rule);
        report.summary.damaged = true;
        let xml = written(|out| write(&report, out));
        assert!(xml.contains(r#"failures="1" errors="1" skipped="1""#), "{xml}");
        assert!(xml.contains(r#"<failure message="2 findings: 10.0.0.1 and"#), "{xml}");
        let cases = elements(&xml).iter().filter(|name| *name == "testcase").count();
        assert!(xml.contains(&format!(r#"tests="{cases}""#)));
    }

    #[test]
    fn markup_and_escapes_stay_text() {
        let xml = written(|out| write(&hostile_report(), out));
        assert!(xml.contains("&lt;script&gt;") && !xml.contains('\x1b'));
        assert!(!elements(&xml).contains(&"script".to_owned()));
    }
}

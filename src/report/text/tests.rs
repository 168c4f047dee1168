use super::*;
use crate::replay::Advice;
use crate::report::fixture::*;
use crate::rules::{Finding, Rule};

fn text(report: &Report, detail: Detail) -> String {
    anstream::adapter::strip_str(&written(|out| write(report, detail, out))).to_string()
}

#[test]
fn a_group_has_one_worked_example_and_counts_its_causes() {
    let known = |by| Finding { cause: Some("a known departure".to_owned()), ..divergence(by) };
    let report = report(vec![notice(4), known(3), divergence(1), known(1), routing_loop()]);
    let expected = "\
hazard[routing-loop]: 10.0.0.1 and 10.0.0.2 route to 10.0.0.5 through each other
  --> run/air.pcap frame 66, 9.413 s
   frame 66  10.0.0.1 -> 10.0.0.2  RREP  10.0.0.5 sqn 7 hops 4 for 10.0.0.2
                                   ^ from a route via 10.0.0.2
   frame 68  10.0.0.2 -> 10.0.0.1  data  for 10.0.0.5 from 10.0.0.2  it circles
   = cause: resolution 8a

divergence[malformed-message]: 10.0.0.3 sent a RREP of 19 bytes
  --> run/air.pcap frame 66, 9.413 s
   frame 66  10.0.0.1 -> 10.0.0.2  RREP  10.0.0.5 sqn 7 hops 4 for 10.0.0.2
                                   ^ from a route via 10.0.0.2
   frame 68  10.0.0.2 -> 10.0.0.1  data  for 10.0.0.5 from 10.0.0.2  it circles
   = expected: 20 bytes
   = seen: 19 bytes
   = in all: 3 times, at 10.0.0.1 and 10.0.0.3
   = cause of 2: a known departure
   = cause of 1: not traced

notice[self-entry]: 10.0.0.4 may hold a route to itself

   read  a monitor's capture (pcap, Ethernet): 196 frames, 45.0 s, 6 nodes
  input  no filter
   sent  28 RREQ, 2 RREP, 2 RERR, 141 hello, 23 data
 tables  none known; that takes a node's own capture (`routes` estimates them)
checked  196 transmissions: 97% against earlier frames, 3% not checked
    rfc  88 requirements: 0 held, 0 violated, 1 in doubt, 78 not exercised, 9 not observable
   more  --verbose shows the frames for each rule, --all every finding

fail: 1 hazard and 3 divergences under default, but little was checked: no table was rebuilt, so no
      omission can show; capture on each node, from before it starts
";
    assert_eq!(text(&report, Detail::Brief), expected);
}

#[test]
fn what_a_better_description_does_not_explain_comes_first_and_each_departure_once() {
    let known = |by| Finding { cause: Some("a known departure".to_owned()), ..divergence(by) };
    let mut report = report(vec![known(3), divergence(1), known(1), routing_loop()]);
    report.outcome.better = Some(Advice { interpretation: "aodv-uu".into(), divergences: 0 });
    let text = text(&report, Detail::Brief);
    let parts = [
        "divergence[malformed-message]: 10.0.0.1",
        "hazard[routing-loop]",
        "departures: 2 divergences from default, by cause\n      2  a known departure",
        "hint: try --interpretation aodv-uu, which left no divergence in a trial\n",
    ];
    assert!(parts.map(|part| text.find(part).expect(&text)).is_sorted(), "{text}");
}

#[test]
fn eight_rules_fit_a_screen_and_the_worst_keeps_its_frames() {
    let kinds = [routing_loop(), divergence(1)];
    let of_rule = |&rule| kinds.clone().map(|finding| Finding { rule, ..finding });
    let findings: Vec<_> = Rule::ALL[..4].iter().flat_map(of_rule).collect();
    let report = report([findings.clone(), findings].concat());

    let brief = text(&report, Detail::Brief);
    assert!(brief.lines().count() <= SCREEN + 8, "{brief}");
    assert_eq!(brief.matches("2 times").count(), 8);
    assert!(brief.split("\n\n").next().unwrap().contains("it circles"));
    assert_eq!(text(&report, Detail::Examples).matches("it circles").count(), 8);
    assert_eq!(text(&report, Detail::All).matches("it circles").count(), 16);
}

#[test]
fn long_text_wraps_at_100_columns() {
    let long = "several words ".repeat(30);
    let mut finding =
        Finding { message: long.clone(), cause: Some(long.clone()), ..routing_loop() };
    finding.evidence[0].note = long;
    let text = text(&report(vec![finding]), Detail::Brief);
    assert!(text.lines().all(|line| line.len() <= 100), "{text}");
    assert_eq!(text.matches("several").count(), 90);
}

#[test]
fn a_damaged_input_is_not_said_to_pass() {
    let mut damaged = report(vec![]);
    damaged.summary.damaged = true;
    let text = text(&damaged, Detail::Brief);
    assert!(text.contains("incomplete: ") && text.contains("damaged") && !text.contains("pass"));
}

#[test]
fn a_terminal_escape_is_spelt_out() {
    let styled = written(|out| write(&hostile_report(), Detail::Brief, out));
    assert!(!styled.contains("'\x1b[31m"));
    assert_eq!(styled.matches(r"'\u{1b}[31m").count(), 5);
}

#[test]
fn causes_that_are_run_together_keep_their_counts() {
    let causes = [(Some("2d (TR 5513, section 8.2.1)"), 1800), (None, 4), (Some("8a"), 1)];
    assert_eq!(run_together(&causes, 3), "2d (1,800); not traced (4); 8a (1)");
    assert_eq!(run_together(&causes, 1), "2d (1,800); 2 more");
}

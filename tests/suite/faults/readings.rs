//! What some reading of the RFC allows, although the report's does not.

use super::*;

/// The `+` lines break `rule` under `default`, and are allowed under `rfc`.
fn only_rfc_allows(rule: &str, node: char, script: &str) {
    shows(View::AllNodes, rule, node, &[CHAIN, script].concat());
    let lines = script.lines().map(str::trim).filter(|line| !line.starts_with("- "));
    let taken: Vec<_> = lines.map(|line| line.trim_start_matches("+ ")).collect();
    conforms(&["spec rfc", CHAIN, &taken.join("\n")].concat());
}

#[test]
fn a_reply_that_looks_stale_after_the_update_for_its_sender() {
    let script = "
          10000 s>a>b>* rreq(0, 2, d, 2, kno, s, 3)
        - d>b>a>s rrep(0, d, 2, s)
        + d>b rrep(0, d, 2, s)";
    only_rfc_allows("rrep-not-forwarded", 'b', script);
}

#[test]
fn a_request_that_tests_a_link() {
    let script = "
        + 500 b>d rreq(0, 1, d, 1, kno, b, 2) ttl 1
        + d>b rrep(0, d, 1, b)";
    only_rfc_allows("needless-rreq", 'b', script);
}

#[test]
fn an_entry_that_is_kept_beyond_the_delete_period() {
    let script = "
        - 60000 s>* rreq(0, 2, d, 0, unk, s, 3) unheard a
        + 60000 s>* rreq(0, 2, d, 1, kno, s, 3) unheard a";
    only_rfc_allows("rreq-dest-sqn", 's', script);
}

#[test]
fn no_description_fits_where_every_relay_miscounts_hops() {
    let script = "
        spec auto
        join s-a a-b b-c
        0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 3
        a>* rreq(3, 1, d, 0, unk, s, 2) ttl 2
        b>* rreq(6, 1, d, 0, unk, s, 2) ttl 1
        100 c>* rreq(0, 1, d, 0, unk, c, 2) ttl 2
        b>* rreq(3, 1, d, 0, unk, c, 2) ttl 1
        200 a>* rreq(0, 1, y, 0, unk, a, 2) ttl 2
        s>* rreq(3, 1, y, 0, unk, a, 2) ttl 1";
    let run = script::Run::of(script, script::Version::Correct);
    let (_, output, _) = check(&run, View::AllNodes);
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["fitted"]["fits"], false, "{report}");
    assert_eq!(output.status.code(), Some(1));
}

//! What a user's own CI needs: `--allow`, `--golden` and JUnit.

use std::fs;

use super::*;

#[test]
fn only_allowing_every_failing_rule_passes() {
    let report = check(trace(LOOP)).json();
    let failing = findings(&report).iter().filter(|finding| finding["kind"] != "notice");
    let mut rules: Vec<_> = failing.map(|finding| finding["rule"].as_str().unwrap()).collect();
    let all = check(trace(LOOP)).args(["--allow", &rules.join(",")]).run();
    assert_eq!(all.code, 0);
    assert!(all.out.contains("allowed[routing-loop]"), "{}", all.out);

    rules.retain(|&rule| rule != "routing-loop");
    let others = rules.iter().flat_map(|rule| ["--allow", rule]);
    assert_eq!(check(trace(LOOP)).args(others).run().code, 1);
    assert_eq!(check(trace(LOOP)).args(["--allow", "loops"]).run().code, 2);
}

#[test]
fn a_blessed_report_passes_until_the_run_changes() {
    let dir = tempfile::tempdir().unwrap();
    let golden = dir.path().join("run.golden");
    let compare = |input: &Path| check(input).arg("--golden").arg(&golden).run();

    let missing = compare(&trace(LOOP));
    assert!(missing.code == 2 && missing.err.contains("--bless"), "{}", missing.err);
    assert_eq!(check(trace(LOOP)).arg("--golden").arg(&golden).arg("--bless").run().code, 0);
    let stored = fs::read_to_string(&golden).unwrap();
    assert!(stored.contains("hazard routing-loop") && !stored.contains("pcap"), "{stored}");

    let moved = dir.path().join("moved");
    fs::create_dir(&moved).unwrap();
    for file in fs::read_dir(trace(LOOP)).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), moved.join(file.file_name())).unwrap();
    }
    assert_eq!(compare(&moved).code, 0);

    let changed = compare(&trace(CLEAN));
    assert_eq!(changed.code, 1);
    assert!(changed.out.lines().any(|line| line.starts_with('-') && line.contains("routing-loop")));
    assert_eq!(fs::read_to_string(&golden).unwrap(), stored);

    let saved_again = format!("\u{feff}{}", stored.replace('\n', " \r\n"));
    fs::write(&golden, saved_again.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    assert_eq!(compare(&trace(LOOP)).code, 0);
}

#[test]
fn a_damaged_run_is_not_blessed() {
    let dir = tempfile::tempdir().unwrap();
    let (input, golden) = (dir.path().join("air.pcap"), dir.path().join("run.golden"));
    fs::write(&input, damaged(&unpacked(&format!("{CLEAN}/air.pcap.gz")), 30)).unwrap();
    assert_eq!(check(&input).arg("--golden").arg(&golden).arg("--bless").run().code, 2);
    assert!(!golden.exists());
}

#[test]
fn junit_fails_the_case_of_the_broken_rule() {
    let junit = |run| check(trace(run)).args(["--format", "junit"]).run().out;
    assert!(junit(CLEAN).contains(r#"name="routing-loop"/>"#));
    assert!(junit(CLEAN).contains(r#"failures="0" errors="0""#));
    assert!(junit(LOOP).contains("name=\"routing-loop\">\n      <failure "));
}

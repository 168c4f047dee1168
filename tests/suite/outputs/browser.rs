//! The HTML report in headless Chromium.

use std::fs;

use super::*;

const CATCH_ERRORS: &str = "errors = []; onerror = (message) => errors.push(message);";

/// Loads the page with browser.js added, and gives what that script saw.
fn work(page: &Path, mut chromium: Command) -> Value {
    let script = format!("<head><script>{CATCH_ERRORS}{}</script>", include_str!("browser.js"));
    fs::write(page, fs::read_to_string(page).unwrap().replacen("<head>", &script, 1)).unwrap();
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&page.metadata().unwrap()) == 0 {
        // Chromium refuses to start its sandbox as root.
        chromium.arg("--no-sandbox");
    }
    chromium.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run"]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    chromium.arg(format!("--user-data-dir={}", page.with_extension("profile").display()));
    let ran = chromium.args(["--virtual-time-budget=5000", "--dump-dom"]).arg(page).run();
    let title = ran.out.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>"));
    let title = title.unwrap_or_else(|| panic!("no page was loaded: {}", ran.err)).0;
    serde_json::from_str(title).unwrap_or_else(|_| panic!("the script did not finish: {title}"))
}

#[test]
fn the_filters_show_just_the_findings_of_a_rule_and_a_node() {
    let Some(chromium) = installed(&["chromium", "chromium-browser", "google-chrome"]) else {
        return;
    };
    let dir = tempfile::tempdir().unwrap();
    let page = dir.path().join("report.html");
    let report = check(trace(LOOP)).arg("--html").arg(&page).json();
    let expected = |keep: &dyn Fn(&Value) -> bool| {
        let row =
            |found: &Value| ["rule", "node"].map(|key| found[key].as_str().unwrap()).join(" ");
        let mut rows: Vec<_> = findings(&report).iter().filter(|it| keep(it)).map(row).collect();
        rows.sort();
        assert!(!rows.is_empty());
        Value::from(rows)
    };

    let seen = work(&page, chromium);
    assert_eq!(seen["errors"], Value::Array(vec![]));
    assert_eq!(seen["all"], expected(&|_| true));
    assert_eq!(seen["byNode"], expected(&|found| found["node"] == "10.0.0.4"));
    assert_eq!(
        seen["byRule"],
        expected(&|it| it["rule"] == "routing-loop" && it["kind"] == "hazard")
    );
    assert_eq!((&seen["byBoth"], &seen["saysNothing"]), (&Value::Array(vec![]), &1.into()));
    assert_eq!(seen["cycle"], Value::from(["10.0.0.1", "10.0.0.2"]));
    assert!(seen["arrows"].as_u64() > Some(0) && seen["falls"].as_u64() > Some(0), "{seen}");
    assert_eq!(seen["opened"], 1);
}

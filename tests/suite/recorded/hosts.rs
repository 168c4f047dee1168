//! What real hosts and ns-3's list routing do that the model alone does not.

use super::*;

/// The rule and the cause of each divergence.
fn divergences(case: &Case, spec: &str) -> Vec<(String, String)> {
    let report = program().args(case.own_captures()).args(["-i", spec]).json();
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let divergences = items(&report["findings"]).iter().filter(|it| it["kind"] == "divergence");
    divergences.map(|it| (text(&it["rule"]), text(&it["cause"]))).collect()
}

#[test]
fn default_reports_each_departure_of_the_linux_module_by_name() {
    for (run, departure) in [
        ("stale-kernel-route", "replaced-route=stays"),
        ("mobile-6-seed-5", "buffered-data=before-route"),
    ] {
        let found = divergences(&case("aodv-uu-linux", run), "default");
        let is_it = |(rule, cause): &(String, String)| {
            rule == "data-next-hop" && cause.starts_with(departure)
        };
        assert!(found.iter().any(is_it), "{run}: {found:#?}");
    }
}

#[test]
fn promiscuous_mode_and_merged_segments_neither_hide_an_owner_nor_make_a_gap() {
    for run in ["chain-5-promiscuous", "diamond-tcp-warm"] {
        let case = case("aodv-uu-linux", run);
        let report = case.check(&case.own_captures());
        assert_eq!(report["coverage"]["nodes_rebuilt"], 5, "{run}");
        assert!(items(&report["findings"]).iter().all(|it| it["rule"] != "capture-gap"), "{run}");
    }
}

#[test]
fn list_routing_is_told_from_the_frames() {
    let case = case("ns3-list-routing", "list-routing-8");
    assert_eq!(divergences(&case, "ns3"), []);
    assert_ne!(divergences(&case, "ns3,local-delivery=seen"), []);
}

#[test]
fn every_report_counts_what_was_excused() {
    let (case, folder) =
        (case("aodv-uu-linux", "daemon-starts-late"), tempfile::tempdir().unwrap());
    let coverage = &case.check(&case.own_captures())["coverage"];
    let rows = items(&coverage["excused"]).iter().filter(|row| row["excuse"] == "daemon-down");
    let requests: u64 = rows.map(|row| row["missing"]["rreq"].as_u64().unwrap()).sum();
    assert!(requests > 0);
    let words = format!("{requests} of {} owed RREQs", coverage["owed"]["rreq"]);

    let page = folder.path().join("report.html");
    let mut check = program();
    check.args(case.own_captures()).args(["-i", "aodv-uu", "--verbose", "--html"]).arg(&page);
    let text = String::from_utf8(check.output().unwrap().stdout).unwrap();
    assert!(text.contains(&words) && text.contains("daemon down"), "{text}");
    assert!(fs::read_to_string(page).unwrap().contains(&words));
}

#[test]
fn a_neighbour_from_before_an_ns2_trace_may_time_out_but_not_for_ever() {
    let own_sqn_findings = |rises_at: u32| {
        let hello = |second: u32| {
            let sqn = if second < rises_at { 40 } else { 42 };
            let ip = "------- [1:255 -1:255 1 0]";
            format!(
                "s {second}.000000000 _1_ RTR  --- 0 AODV 44 [0 0 0 0] {ip} [0x1 1 [1 {sqn}] 4.000000] (HELLO)\n"
            )
        };
        let request = "s 99.900000000 _1_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [1:255 -1:255 30 0] [0x2 1 9 [5 0] [1 40]] (REQUEST)\n";
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, request.to_owned() + &(100..130).map(hello).collect::<String>()).unwrap();
        let report = program().arg(file.path()).args(["-i", "ns2"]).json();
        items(&report["findings"]).iter().filter(|it| it["rule"] == "own-sqn").count()
    };
    assert_eq!([102, 125].map(own_sqn_findings), [0, 1]);
}

fn assert_excerpt_conforms(name: &str, node: &str) {
    let file =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("traces/excerpts/{name}.pcap.gz"));
    let report =
        program().arg(format!("--node={node}={}", file.display())).args(["-i", "ns3"]).json();
    assert_eq!(report["coverage"]["nodes_rebuilt"], 1);
    assert!(items(&report["findings"]).iter().all(|it| it["kind"] != "divergence"));
}

#[test]
fn a_route_that_congestion_may_have_broken_can_also_have_lasted_until_its_error() {
    assert_excerpt_conforms("link-lost-after-congestion", "10.0.0.4");
}

/// Nothing shows the break but a later lifetime, which is counted from it.
#[test]
fn a_silent_next_hop_can_end_a_route_before_it_expires() {
    assert_excerpt_conforms("link-lost-before-expiry", "10.0.0.12");
}

#[test]
fn data_that_waited_is_not_missing_if_it_has_left_already_or_went_to_a_hop_that_ignores_arp() {
    assert_excerpt_conforms("data-released-by-an-earlier-reply", "10.0.0.2");
    assert_excerpt_conforms("data-released-to-a-dead-hop", "10.0.0.4");
}

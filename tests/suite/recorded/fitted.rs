//! Implementations that are checked without being named, or whose constants have been changed.

use serde_json::json;

use super::*;

fn check_under(case: &Case, spec: &str) -> Value {
    program().args(case.own_captures()).args(["-i", spec]).json()
}

fn of_kind<'a>(report: &'a Value, kind: &'a str) -> impl Iterator<Item = &'a Value> {
    items(&report["findings"]).iter().filter(move |finding| finding["kind"] == kind)
}

#[test]
fn auto_finds_the_attributes_that_were_changed() {
    let four_at_once = json!({
        "active-route-timeout": 5000, "my-route-timeout": 20000, "ttl-start": 35,
        "hello-interval": 500, "hello-lifetime": 1000, "link-timeout": 1000,
    });
    for (name, changes) in [
        ("four-at-once", four_at_once),
        ("route-timeout-10s", json!({"active-route-timeout": 10000})),
        ("ring-from-3-diameter-20", json!({"ttl-start": 3, "net-diameter": 20})),
    ] {
        let report = check_under(&case("ns3-tuned", name), "auto");
        assert_eq!(report["fitted"], json!({"closest": "ns3", "changes": changes, "fits": true}));
        assert_eq!(of_kind(&report, "divergence").count(), 0, "{name}");
    }
}

#[test]
fn the_file_that_identify_writes_has_the_constants_too() {
    let (case, scratch) = (case("ns3-tuned", "route-timeout-10s"), tempfile::tempdir().unwrap());
    let file = scratch.path().join("ours.yaml");
    program().arg("identify").args(case.own_captures()).arg("--output").arg(&file).run();
    assert_eq!(of_kind(&check_under(&case, file.to_str().unwrap()), "divergence").count(), 0);
    assert_ne!(of_kind(&check_under(&case, "ns3"), "divergence").count(), 0);
}

#[test]
fn no_description_is_fitted_to_the_fault_of_one_node() {
    let case = case("ns3", "planted-rreq-hop-count-not-incremented");
    let report = check_under(&case, "auto");
    assert_eq!(report["fitted"], json!({"closest": "ns3", "changes": {}, "fits": true}));
    assert!(of_kind(&report, "divergence").any(|finding| finding["rule"] == "rreq-hop-count"));
}

#[test]
fn hazards_are_those_of_the_implementation_under_any_interpretation() {
    for (implementation, name) in
        [("ns3", "real-loop-and-self-entry-4-nodes"), ("ns2", "loop-chain-4")]
    {
        let case = case(implementation, name);
        let hazards =
            |spec| of_kind(&check_under(&case, spec), "hazard").cloned().collect::<Vec<_>>();
        assert!(!hazards(implementation).is_empty());
        assert_eq!(hazards("default"), hazards(implementation), "{name}");
        // No table is rebuilt under `rfc`, so it has those that the frames themselves show.
        let place = |it: &Value| ["rule", "dest", "file", "frame"].map(|key| it[key].clone());
        let witnessed: Vec<_> = hazards("rfc").iter().map(place).collect();
        assert!(witnessed.iter().any(|it| it[0] == "routing-loop"), "{name}");
        assert!(hazards("rfc").iter().all(|it| it["basis"] == "witnessed"), "{name}");
        let subjects: Vec<_> = hazards(implementation).iter().map(place).collect();
        assert!(
            witnessed.iter().all(|it| subjects.iter().any(|known| known[..2] == it[..2])),
            "{name}"
        );
    }
}

#[test]
fn auto_names_each_implementation() {
    for implementation in ["inet", "kernel-aodv", "aodv-uiuc"] {
        for case in Case::all(implementation) {
            let expected = json!({"closest": implementation, "changes": {}, "fits": true});
            assert_eq!(check_under(&case, "auto")["fitted"], expected, "{}", case.name());
        }
    }
}

#[test]
fn an_unknown_implementation_is_described_by_its_real_departures_and_proves_no_inferred_hazard() {
    let case = case("inet", "mobile-15");
    let report = program().args(case.own_captures()).args(["--without", "inet"]).json();
    let Value::Object(changes) = &report["fitted"]["changes"] else {
        panic!("{}", report["fitted"])
    };
    assert_eq!(
        (&report["fitted"]["closest"], &report["fitted"]["fits"]),
        (&json!("default"), &json!(false))
    );
    for key in ["ambiguity-2", "forwarded-number", "ttl-start"] {
        assert!(changes.contains_key(key), "{changes:?}");
    }
    // The search ends on its budget, so which further departures it reaches is open. Each must be in the true profile.
    let profile = include_str!("../../../specs/interpretations/inet.yaml");
    let resolutions = profile.lines().find(|line| line.starts_with("resolutions:")).unwrap();
    let is_real = |(key, value): (&String, &Value)| {
        let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        resolutions.split([' ', '[', ']', ',']).any(|it| it == value)
            || profile.lines().any(|line| line.trim() == format!("{key}: {value}"))
    };
    assert!(changes.len() >= 5 && changes.iter().all(is_real), "{changes:?}");
    assert!(of_kind(&report, "hazard").all(|finding| finding["basis"] == "witnessed"));
}

#[test]
fn hundreds_of_decreases_do_not_bury_a_loop() {
    let ran = program().args(case("aodv-uiuc", "mobile-15").own_captures()).run();
    let position = |text| ran.out.find(text).unwrap();
    assert!(position("hazard[routing-loop]") < position("hazard[sqn-decrease]"));
    assert_eq!(ran.out.matches("hazard[sqn-decrease]").count(), 1);
}

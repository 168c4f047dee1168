//! Snapshots in `golden/`: some reports word for word, and the findings of every recorded run.

use super::*;

fn snapshot(name: &str, arguments: &str) {
    let ran = program().current_dir(env!("CARGO_MANIFEST_DIR")).args(arguments.split(' ')).run();
    let text = format!("$ aodv-conform {arguments}\n{}{}exit {}\n", ran.out, ran.err, ran.code)
        .replace('\\', "/");
    insta::with_settings!({ snapshot_path => "../../../golden", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

macro_rules! snapshots {
    ($($name:ident: $arguments:literal,)+) => {$(
        #[test]
        fn $name() {
            snapshot(&stringify!($name).replace('_', "-"), $arguments);
        }
    )+};
}

snapshots! {
    aodv_uu_clean: "traces/aodv-uu/chain-3 -i aodv-uu",
    aodv_uu_loop: "traces/aodv-uu/loop-after-reboot -i aodv-uu",
    aodv_uu_loop_by_monitor: "traces/aodv-uu/loop-after-reboot/air.pcap.gz -i aodv-uu",
    aodv_uu_under_default: "traces/aodv-uu/twin-ring-8 -i default",
    aodv_uu_blackhole: "traces/aodv-uu/planted-blackhole -i aodv-uu",
    aodv_uu_rerr_not_propagated: "traces/aodv-uu/planted-rerr-not-propagated -i aodv-uu",
    aodv_uu_identified: "identify traces/aodv-uu/twin-mobile-10",
    ns2_loop: "traces/ns2/loop-chain-4 -i ns2",
    ns2_self_entry: "traces/ns2/self-entry-diamond-4 -i ns2",
    ns3_loop_and_self_entry: "traces/ns3/real-loop-and-self-entry-4-nodes -i ns3",
}

/// One line for each finding.
fn findings(report: &Value) -> String {
    let text = |value: &Value| value.as_str().unwrap_or("-").to_owned();
    let line = |finding: &Value| {
        let file = Path::new(finding["file"].as_str().unwrap()).file_name().unwrap();
        let [kind, rule, node, dest] =
            ["kind", "rule", "node", "dest"].map(|key| text(&finding[key]));
        format!("{}:{} {kind} {rule} node {node} dest {dest}\n", file.display(), finding["frame"])
    };
    items(&report["findings"]).iter().map(line).collect()
}

/// Every finding of every run: from the nodes' own captures, from a monitor's, and under `default`.
fn snapshot_runs(implementation: &str) {
    /// Larger runs repeat the same departures many times over.
    const SMALL: u64 = 200;
    for case in Case::all(implementation) {
        let (own, air) = (case.own_captures(), case.folder.join("air.pcap.gz"));
        let mut text = format!("# own captures\n{}", findings(&case.check(&own)));
        if air.exists() {
            text += &format!("# monitor\n{}", findings(&case.check(&[air])));
        }
        if case.control_messages() <= SMALL {
            text += &format!("# under default\n{}", findings(&program().args(&own).json()));
        }
        let folder = format!("../../../golden/{implementation}");
        insta::with_settings!({ snapshot_path => folder, prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(case.name(), text);
        });
    }
}

#[test]
fn every_run_of_aodv_uu() {
    snapshot_runs("aodv-uu");
}

#[test]
fn every_run_of_aodv_uu_on_linux() {
    snapshot_runs("aodv-uu-linux");
}

#[test]
fn every_run_of_ns2() {
    snapshot_runs("ns2");
}

#[test]
fn every_run_of_ns3() {
    snapshot_runs("ns3");
}

#[test]
fn every_run_of_ns3_list_routing() {
    snapshot_runs("ns3-list-routing");
}

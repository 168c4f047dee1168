//! The reports of some recorded runs, word for word, as snapshots in `golden/`.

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

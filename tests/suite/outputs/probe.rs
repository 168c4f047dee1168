//! `probe` against commands that misbehave, and against ns-3.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use super::{Run, findings, program};

fn probe(command: &str) -> Command {
    let mut probe = program();
    probe.args(["probe", "--target", "10.0.0.1", "--exec", command]);
    probe
}

/// Whether the process whose id is in `file` has ended, or does so soon.
fn ends(file: &Path) -> bool {
    let stat = format!("/proc/{}/stat", fs::read_to_string(file).unwrap().trim());
    let is_gone = || fs::read_to_string(&stat).map_or(true, |stat| stat.contains(") Z "));
    (0..200).any(|_| is_gone() || (thread::sleep(Duration::from_millis(50)), false).1)
}

/// A command that starts a child which ignores SIGTERM, and writes the child's id to `file`.
fn stubborn(file: &Path) -> String {
    format!("trap '' TERM; sleep 600 & echo $! > {0}.new; mv {0}.new {0}; wait", file.display())
}

#[test]
fn a_target_that_never_answers_is_an_error_and_is_ended() {
    let folder = tempfile::tempdir().unwrap();
    let id = folder.path().join("id");
    let ran = probe(&stubborn(&id)).args(["--patience", "1"]).run();
    assert_eq!((ran.code, &*ran.out), (2, ""));
    assert!(ran.err.contains("10.0.0.1 sent nothing in 1 s"), "{}", ran.err);
    assert!(ends(&id));
}

#[test]
fn the_target_ends_even_if_the_prober_is_killed() {
    let folder = tempfile::tempdir().unwrap();
    let id = folder.path().join("id");
    let mut prober = probe(&stubborn(&id)).env("TMPDIR", folder.path()).spawn().unwrap();
    while !id.exists() {
        assert!(prober.try_wait().unwrap().is_none());
        thread::sleep(Duration::from_millis(20));
    }
    prober.kill().and_then(|()| prober.wait()).unwrap();
    assert!(ends(&id));
}

#[test]
fn a_command_that_fails_is_quoted_as_text() {
    let ran = probe(r"printf 'no \033[2Jdevice'; exit 3").run();
    assert_eq!((ran.code, &*ran.out), (2, ""));
    assert!(
        ran.err.contains(r#"ended (exit status: 3) after it printed "no \u{1b}[2Jdevice""#),
        "{}",
        ran.err
    );
}

#[test]
fn a_mistake_is_found_before_the_command_starts() {
    let folder = tempfile::tempdir().unwrap();
    let (own, started) = (folder.path().join("own.yaml"), folder.path().join("started"));
    fs::write(&own, "version: 1\nneighbours: [a]\nsteps: [a sends hello]").unwrap();
    let own = own.to_str().unwrap();
    for (arguments, cause) in [
        (&["--section", "7"][..], "no built-in probe is for section 7"),
        (&["--probe", "nothing"], "neither a file nor a built-in probe"),
        (&["--probe", own, "--output", own], "would overwrite the input"),
        (&["--interpretation", "nothing"], "nothing"),
        (&["--interface", "lo"], "cannot be used with"),
    ] {
        let ran = probe(&format!("touch {}", started.display())).args(arguments).run();
        assert!(ran.code == 2 && ran.err.contains(cause), "{arguments:?}: {}", ran.err);
    }
    let ran = program().args(["probe", "--target", "10.0.0.1/28", "--exec", "true"]).run();
    assert!(ran.err.contains("the subnet of 10.0.0.1 has 13 more"), "{}", ran.err);
    assert!(program().args(["probe", "--target", "10.0.0.1"]).run().err.contains("--exec"));
    assert!(!started.exists());
}

#[test]
fn probes_are_listed_by_section() {
    let names = |arguments: &[&str]| {
        let out = program().args(["probe", "--list"]).args(arguments).run().out;
        out.lines().filter(|line| !line.starts_with(' ')).map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(names(&["--section", "6.8,6.13"]), ["unacknowledged-reply", "restart"]);
    assert_eq!(names(&[]).len(), fs::read_dir("specs/probes").unwrap().count());
}

/// The program of `targets/ns3.cc`.
static NS3: LazyLock<PathBuf> = LazyLock::new(|| {
    let node = Path::new(env!("CARGO_TARGET_TMPDIR")).join("ns3-node");
    let built =
        Command::new("make").args(["-sC", "targets"]).arg(format!("NODE={}", node.display())).run();
    assert_eq!(built.code, 0, "{}", built.err);
    node
});

fn ns3(attributes: &[&str]) -> Command {
    let options = attributes.iter().map(|it| format!(" --ns3::aodv::RoutingProtocol::{it}"));
    probe(&format!("{}{}", NS3.display(), options.collect::<String>()))
}

fn divergences(report: &Value) -> Vec<&Value> {
    findings(report).iter().filter(|it| it["kind"] == "divergence").collect()
}

/// The MUSTs that the probes need not test on ns-3.
const UNTESTED: [&str; 13] = [
    // Each takes what ns-3 or these probes do not do: checksums, a third try, repair, a restart, a subnet.
    "udp-checksum",
    "rreq-backoff",
    "rreq-retries",
    "repair-sqn",
    "repair-other-routes",
    "restart-wait",
    "restart-wait-renewed",
    "restart-sqn",
    "subnet-prefix-size",
    // The frames of these probes prove nothing either way while the constants are not known.
    "use-renews-route",
    "blacklist",
    "hello-after-broadcast",
    "rerr-no-delete",
];

fn musts_left_untested(report: &Value) -> Vec<&str> {
    let rows = report["requirements"].as_array().unwrap().iter();
    let left = rows.filter(|it| it["level"] == "MUST" && it["status"] == "not-exercised");
    left.map(|it| it["id"].as_str().unwrap()).filter(|id| !UNTESTED.contains(id)).collect()
}

#[test]
#[ignore = "needs libns3-dev"]
fn ns3_as_it_comes() {
    let folder = tempfile::tempdir().unwrap();
    let (saved, written) = (folder.path().join("run"), folder.path().join("found.yaml"));
    let report = ns3(&[]).arg("--save").arg(&saved).arg("--output").arg(&written).json();
    assert_eq!(report["fitted"], json!({"closest": "ns3", "changes": {}, "fits": true}));
    for (ambiguity, resolution) in
        [("1", "1a"), ("2", "2b"), ("4", "4a"), ("5", "5a"), ("9", "9b"), ("10", "10b")]
    {
        assert_eq!(report["ambiguities"][ambiguity], json!([resolution]));
    }
    assert_eq!(report["interpretation"], "rfc");
    let check = |spec: &Path| program().arg(&saved).arg("-i").arg(spec).json();
    let by_default = check("default".as_ref());
    for departure in ["7-never", "8-kept", "acknowledgement=no-effect"] {
        let is_cause =
            |it: &&Value| it["cause"].as_str().is_some_and(|it| it.starts_with(departure));
        assert!(divergences(&by_default).iter().any(is_cause), "{departure}");
    }
    assert_eq!(check("rfc".as_ref())["findings"], report["findings"]);
    let exact = check("ns3".as_ref());
    assert_eq!(
        [divergences(&exact), divergences(&check(&written))],
        [Vec::<&Value>::new(), Vec::new()]
    );
    for report in [&report, &exact] {
        assert_eq!(musts_left_untested(report), Vec::<&str>::new());
    }
}

#[test]
#[ignore = "needs libns3-dev"]
fn ns3_with_other_attributes() {
    let attributes = [
        "ActiveRouteTimeout=4500ms",
        "HelloInterval=500ms",
        "MyRouteTimeout=7s",
        "TtlStart=3",
        "NetDiameter=20",
    ];
    let report = ns3(&attributes).args(["-i", "auto"]).json();
    let changes = json!({"active-route-timeout": 4500, "hello-interval": 500, "hello-lifetime": 1000, "link-timeout": 1000,
        "my-route-timeout": 7000, "ttl-start": 3, "net-diameter": 20});
    assert_eq!(report["fitted"], json!({"closest": "ns3", "changes": changes, "fits": true}));
    assert_eq!(divergences(&report), Vec::<&Value>::new());
}

#[test]
#[ignore = "needs libns3-dev"]
fn ns3_that_ends_early_is_reported_as_far_as_it_got() {
    let folder = tempfile::tempdir().unwrap();
    let mut probe = probe(&format!("{} --time=8", NS3.display()));
    let ran = probe.args(["--probe", "deletion", "-f", "junit"]).env("TMPDIR", folder.path()).run();
    assert_eq!(ran.code, 2);
    assert!(
        ran.out.contains(r#"<testcase classname="aodv-conform.rfc3561.6_9" name="hello-ttl"/>"#),
        "{}",
        ran.out
    );
    let (cause, kept) = ran.err.trim().split_once(". What was recorded is in ").unwrap();
    assert!(
        cause.ends_with("the command ended (exit status: 0); the last probe to send was deletion"),
        "{cause}"
    );
    assert!(program().arg(kept).json()["messages"]["rreq"].as_u64() > Some(5));
}

#[test]
#[ignore = "needs libns3-dev"]
fn ns3_does_not_wait_after_a_restart() {
    let report = ns3(&[]).args(["--section", "6.13"]).json();
    assert!(
        divergences(&report).iter().any(|it| it["rule"] == "restart-wait"),
        "{}",
        report["findings"]
    );
}

#[cfg(feature = "live")]
#[test]
#[ignore = "needs libns3-dev"]
fn ns3_behind_an_interface_and_then_again_without_a_new_start() {
    use super::namespace::{LINK, Namespace};

    let Some([outside, inside]) = Namespace::pair("probe") else { return };
    let mut node =
        inside.inside(&*NS3).args(["--time=60", &format!("--interface={LINK}")]).spawn().unwrap();
    let [first, second] = [(); 2].map(|()| {
        let mut probe = outside.inside(env!("CARGO_BIN_EXE_aodv-conform"));
        probe
            .args([
                "probe",
                "--target",
                "10.0.0.1",
                "--interface",
                LINK,
                "--probe",
                "own-number",
                "-i",
                "ns3",
            ])
            .json()
    });
    node.kill().and_then(|()| node.wait()).unwrap();
    assert_eq!((&first["ambiguities"]["10"], &first["warnings"]), (&json!(["10b"]), &json!([])));
    assert!(second["warnings"][0].as_str().unwrap().contains("start it anew"));
    assert_eq!([divergences(&first), divergences(&second)], [Vec::<&Value>::new(), Vec::new()]);
}

//! Exit codes, the habits of a command, and the guards around its files.

use std::fs;

use super::*;

#[test]
fn the_exit_code_is_the_verdict() {
    let clean = check(trace(CLEAN)).run();
    assert_eq!((clean.code, &*clean.err), (0, ""));
    assert!(clean.out.contains("pass: no hazard and no divergence under aodv-uu\n"));

    let looped = check(trace(LOOP)).run();
    assert_eq!(looped.code, 1);
    assert!(looped.out.starts_with("hazard[routing-loop]: "), "{}", looped.out);
    let named = program().arg("check").arg(trace(LOOP)).args(["-i", "aodv-uu"]).run();
    assert_eq!(named.out, looped.out);

    let missing = check("absent.pcap").run();
    assert_eq!((missing.code, &*missing.out), (2, ""));
    assert!(missing.err.starts_with("error: absent.pcap: "), "{}", missing.err);
}

#[test]
fn a_damaged_input_is_reported_but_never_passes() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("air.pcap");
    for (run, frames, code, verdict) in [(CLEAN, 30, 2, "incomplete"), (LOOP, 150, 1, "fail")] {
        fs::write(&file, damaged(&unpacked(&format!("{run}/air.pcap.gz")), frames)).unwrap();
        let ran = check(&file).run();
        assert_eq!(ran.code, code);
        assert!(ran.out.contains(&format!("\n{verdict}: ")) && ran.err.contains("air.pcap"));
        assert_eq!(check(&file).json()["verdict"], verdict);
    }
}

#[test]
fn the_text_under_the_wrong_interpretation_is_about_a_screen() {
    let text =
        program().current_dir(trace("aodv-uu")).arg("chain-5-link-break-and-repair").run().out;
    assert!(text.lines().count() <= 60, "{text}");
    assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
    assert!(text.contains("try --interpretation aodv-uu"), "{text}");
}

#[test]
fn delivery_agrees_with_the_agent_lines_of_a_trace() {
    let name = "ns2/mobile-16-cbr/trace.tr.gz";
    let text = String::from_utf8(unpacked(name)).unwrap();
    let lines =
        |event| text.lines().filter(|l| l.starts_with(event) && l.contains(" AGT ")).count();
    let report = program().arg(trace(name)).args(["-i", "ns2"]).json();
    assert_eq!(report["figures"]["delivery"]["sent"], lines("s "));
    assert_eq!(report["figures"]["delivery"]["delivered"], lines("r "));
}

#[test]
fn the_counts_of_the_nodes_add_up_to_the_totals() {
    let report = check(trace(LOOP)).json();
    let nodes = report["figures"]["nodes"].as_array().unwrap();
    for (kind, total) in report["messages"].as_object().unwrap() {
        assert_eq!(*total, nodes.iter().map(|node| node[kind].as_u64().unwrap()).sum::<u64>());
    }
}

#[test]
fn colour_needs_a_terminal_and_yields_to_no_color() {
    let is_coloured = |command: &mut Command| command.run().out.contains('\x1b');
    assert!(!is_coloured(&mut check(trace(LOOP))));
    assert!(is_coloured(check(trace(LOOP)).env("CLICOLOR_FORCE", "1")));
    assert!(!is_coloured(check(trace(LOOP)).env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1")));
}

#[test]
fn a_closed_pipe_makes_no_noise_and_keeps_the_verdict() {
    for format in ["text", "json", "junit"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = check(trace(LOOP)).args(["--format", format]).stdout(writer).run();
        assert_eq!((ran.code, &*ran.err), (1, ""), "{format}");
    }
}

#[cfg(unix)]
#[test]
fn a_hostile_file_name_stays_text_in_every_output() {
    let dir = tempfile::tempdir().unwrap();
    let name = "<script>'\"\x1b[2J.pcap.gz";
    fs::copy(trace(LOOP).join("node-2.pcap.gz"), dir.path().join(name)).unwrap();
    fs::copy(trace(LOOP).join("node-1.pcap.gz"), dir.path().join("other.pcap.gz")).unwrap();
    let printed = |arguments: &[&str]| {
        let mut command = program();
        let ran = command.current_dir(&dir).args(arguments).args([name, "other.pcap.gz"]).run();
        ran.out + &ran.err
    };
    let junit =
        printed(&["check", "--all", "-f", "junit", "--html", "page", "--annotate", "notes"]);
    let stored = |file| String::from_utf8_lossy(&fs::read(dir.path().join(file)).unwrap()).into();
    let markup = [junit, stored("page")];
    let plain = [
        printed(&["check", "--all"]),
        printed(&["check", "-f", "json"]),
        printed(&["check", "--html", name]),
        printed(&["routes"]),
        printed(&["routes", "--of", "10.0.0.2", "--history", "-f", "csv"]),
        stored("notes"),
    ];
    for output in markup.iter().chain(&plain) {
        assert!(output.contains("[2J") && !output.contains("\x1b[2J"), "{output}");
    }
    assert!(markup.iter().all(|output| !output.contains("<script>'")));
}

#[test]
fn no_output_overwrites_what_is_read_or_another_capture() {
    let dir = tempfile::tempdir().unwrap();
    let at = |name: &str| dir.path().join(name);
    let capture = unpacked(&format!("{CLEAN}/air.pcap.gz"));
    fs::create_dir(at("run")).unwrap();
    fs::write(at("run/air.pcap"), &capture).unwrap();
    fs::write(at("spare.pcap"), &capture).unwrap();
    fs::write(at("my.yaml"), "version: 1\n").unwrap();
    for option in [&["--html"][..], &["--annotate"], &["--bless", "--golden"]] {
        for (inputs, output) in [
            (&["run/air.pcap"][..], "run/air.pcap"),
            (&["run"], "run/air.pcap"),
            (&["--node", "10.0.0.1=run/air.pcap"], "run/air.pcap"),
            (&["-"], "run/air.pcap"),
            (&["run", "-i", "my.yaml,8f"], "my.yaml"),
            (&["run"], "spare.pcap"),
        ] {
            let before = fs::read(at(output)).unwrap();
            let mut command = program();
            command.current_dir(&dir).stdin(File::open(at("run/air.pcap")).unwrap());
            let ran = command.args(inputs).args(option).arg(output).run();
            assert_eq!(ran.code, 2);
            assert!(ran.err.contains(&format!("cannot write {output}")), "{}", ran.err);
            assert_eq!(fs::read(at(output)).unwrap(), before);
        }
    }
}

#[test]
fn explain_knows_rules_and_resolutions_and_suggests() {
    let explain = |topic| program().args(["explain", topic]).run();
    assert!(explain("routing-loop").out.starts_with("hazard[routing-loop]: "));
    assert!(explain("8b").out.contains("RERR"));
    let misspelt = explain("routing-lop");
    assert_eq!(misspelt.code, 2);
    assert!(misspelt.err.contains("Did you mean routing-loop?"));
}

#[test]
fn completions_and_the_manual_cover_the_options_of_subcommands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(program().args(["completions", shell]).run().out.contains("history"));
    }
    let page = program().arg("man").run().out;
    assert!(page.contains(".TH aodv-conform 1") && page.contains(r"\-\-history"));
}

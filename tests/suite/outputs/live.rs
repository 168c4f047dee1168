//! Pipes and interfaces: findings while the input is still open, and a report after Ctrl-C.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use super::*;

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// A running check, whose standard error is read line by line.
struct Running {
    child: Child,
    told: Receiver<String>,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        command.args(["--format", "json"]).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (lines, (send, told)) = (BufReader::new(child.stderr.take().unwrap()), mpsc::channel());
        thread::spawn(move || lines.lines().map_while(Result::ok).try_for_each(|it| send.send(it)));
        Self { child, told }
    }

    fn wait_for(&self, start: &str) {
        let mut before = Vec::new();
        while let Ok(line) = self.told.recv_timeout(PATIENCE) {
            if line.starts_with(start) {
                return;
            }
            before.push(line);
        }
        panic!("{start} never came, after {before:?}");
    }

    /// Presses Ctrl-C, and gives the exit code and the report.
    fn interrupt(self) -> (Option<i32>, Value) {
        self.signal("INT");
        self.finish()
    }

    fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert_eq!(Command::new("sh").args(["-c", &kill]).run().code, 0);
    }

    fn finish(mut self) -> (Option<i32>, Value) {
        let report = serde_json::from_reader(self.child.stdout.take().unwrap()).unwrap();
        (self.child.wait().unwrap().code(), report)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// The divergences and hazards, without their times.
fn failures(report: &Value) -> Vec<[String; 3]> {
    let failing = findings(report).iter().filter(|finding| finding["kind"] != "notice");
    failing.map(|finding| ["rule", "node", "dest"].map(|key| finding[key].to_string())).collect()
}

#[test]
fn a_pipe_that_stays_open_gives_its_findings_and_ctrl_c_the_report() {
    let name = format!("{LOOP}/air.pcap.gz");
    let mut running = Running::start(check("-").stdin(Stdio::piped()));
    let mut pipe = running.child.stdin.take().unwrap();
    pipe.write_all(&unpacked(&name)).unwrap();
    running.wait_for("hazard[routing-loop]: ");

    let ((code, report), from_file) = (running.interrupt(), check(trace(&name)).json());
    assert_eq!(code, Some(1));
    assert_eq!(failures(&report), failures(&from_file));
    assert_eq!(report["messages"], from_file["messages"]);
    assert!(report["warnings"].to_string().contains("interrupted"));
}

#[test]
fn an_interrupted_pipe_is_no_pass_and_a_hangup_under_nohup_interrupts_nothing() {
    for (signal, code, verdict) in [("TERM", 2, "incomplete"), ("HUP", 0, "pass")] {
        let mut command = Command::new("nohup");
        command.args([env!("CARGO_BIN_EXE_aodv-conform"), "-", "-i", "aodv-uu"]);
        let allowed = ["--allow", "routing-loop,sqn-decrease"];
        let mut running = Running::start(command.args(allowed).stdin(Stdio::piped()));
        let mut pipe = running.child.stdin.take().unwrap();
        pipe.write_all(&unpacked(&format!("{LOOP}/air.pcap.gz"))).unwrap();
        running.wait_for("allowed");
        running.signal(signal);
        let _open = (signal == "TERM").then_some(pipe);
        let (ended, report) = running.finish();
        assert_eq!((ended, &report["verdict"]), (Some(code), &verdict.into()));
    }
}

#[cfg(not(feature = "live"))]
#[test]
fn a_build_without_the_feature_says_how_to_get_it() {
    let ran = program().args(["--interface", "none0"]).run();
    assert!(ran.code == 2 && ran.err.contains("--features live"), "{}", ran.err);
}

#[cfg(all(feature = "live", target_os = "linux"))]
mod namespaces {
    use std::time::Instant;

    use super::super::namespace::{LINK, Namespace};
    use super::*;

    /// Set where this test runs again, inside a namespace, to send the capture that it names.
    const SEND: &str = "AODV_CONFORM_TEST_SEND";
    /// The run is sent in real time, up to a little after its loop has formed.
    const SECONDS: f64 = 12.0;

    fn send(pcap: &[u8]) {
        let mut link = pcap::Capture::from_device(LINK).unwrap().open().unwrap();
        let (records, began) = (records(pcap).1, Instant::now());
        for (time, record) in &records {
            thread::sleep(
                Duration::from_secs_f64(time - records[0].0).saturating_sub(began.elapsed()),
            );
            link.sendpacket(&record[16..]).unwrap();
        }
    }

    #[test]
    fn an_interface_gives_what_the_file_gives() {
        if let Some(file) = std::env::var_os(SEND) {
            return send(&std::fs::read(file).unwrap());
        }
        let Some([sender, listener]) = Namespace::pair("live") else { return };
        let whole = unpacked(&format!("{LOOP}/air.pcap.gz"));
        let (header, records) = records(&whole);
        let early = records.iter().take_while(|(time, _)| time - records[0].0 < SECONDS);
        let mut file = tempfile::NamedTempFile::new().unwrap();
        [header].into_iter().chain(early.map(|it| it.1)).for_each(|it| file.write_all(it).unwrap());

        let mut listen = listener.inside(env!("CARGO_BIN_EXE_aodv-conform"));
        let running = Running::start(listen.args(["--interface", LINK, "-i", "aodv-uu"]));
        running.wait_for("listening: ");
        let mut again = sender.inside(std::env::current_exe().unwrap());
        let sent =
            again.args(["--exact", thread::current().name().unwrap()]).env(SEND, file.path()).run();
        assert_eq!(sent.code, 0, "{}", sent.out);
        running.wait_for("hazard[routing-loop]: ");

        let ((code, report), from_file) = (running.interrupt(), check(file.path()).json());
        assert_eq!(code, Some(1));
        assert_eq!(report["messages"], from_file["messages"]);
        assert_eq!(failures(&report), failures(&from_file));
    }
}

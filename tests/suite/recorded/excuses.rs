//! An excuse needs evidence, is decided by the channel, has a bound and is counted.

use std::collections::BTreeSet;

use super::*;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn excerpt(name: &str, options: &str) -> Value {
    program().arg(root().join("traces/excerpts").join(name)).args(options.split(' ')).json()
}

/// The node and the rule of each divergence.
fn divergences(report: &Value) -> Vec<(&str, &str)> {
    let found = items(&report["findings"]).iter().filter(|it| it["kind"] == "divergence");
    found.map(|it| (it["node"].as_str().unwrap(), it["rule"].as_str().unwrap())).collect()
}

/// The last byte of the address of each node that breaks the rule.
fn breakers(report: &Value, rule: &str) -> BTreeSet<u8> {
    let found = divergences(report).into_iter().filter(|it| it.1 == rule);
    found.map(|(node, _)| node.rsplit('.').next().unwrap().parse().unwrap()).collect()
}

fn times_excused(report: &Value, excuse: &str) -> u64 {
    let rows = items(&report["coverage"]["excused"]).iter().filter(|it| it["excuse"] == excuse);
    rows.map(|it| it["count"].as_u64().unwrap()).sum()
}

#[track_caller]
fn assert_has_no_gap(report: &Value) {
    assert!(items(&report["findings"]).iter().all(|it| it["rule"] != "capture-gap"));
    assert_eq!(times_excused(report, "capture-gap"), 0);
}

#[test]
fn a_wrong_reply_in_the_probers_capture_is_no_gap() {
    for (name, rule) in [
        ("probed-d-flag-ignored", "reply-despite-d-flag"),
        ("probed-stale-reply-accepted", "stale-rrep-forwarded"),
    ] {
        let report = excerpt(name, "-i aodv-uu");
        assert!(divergences(&report).contains(&("10.0.0.1", rule)), "{name}");
        assert_has_no_gap(&report);
    }
}

#[test]
fn a_wrong_hop_count_is_not_put_down_to_a_copy_from_out_of_range() {
    let report = excerpt("hop-count-plus-two", "-i ns3");
    assert_eq!(breakers(&report, "rreq-hop-count"), [6, 9, 12, 14, 17, 20, 23].into());
    assert_has_no_gap(&report);
}

#[test]
fn each_forged_reply_is_counted() {
    let report = excerpt("grey-hole", "-i ns3");
    assert_eq!(divergences(&report), [("10.0.0.18", "reply-without-fresh-route"); 43]);
    assert_eq!(times_excused(&report, "unknown-entry"), 0);
}

#[test]
fn a_packet_that_the_last_line_of_a_trace_drops_is_not_still_to_come() {
    let report = excerpt("drop-on-last-line", "-i ns2");
    assert_eq!(divergences(&report), [("1", "data-not-forwarded")]);
}

#[test]
fn an_idle_medium_does_not_hold_a_request_back() {
    let held = |options| breakers(&excerpt("requests-held", options), "rreq-held");
    assert_eq!(held("-i ns3"), [1, 2, 3, 5, 6, 9].into());
    assert_eq!(held("-i ns3,jitter=750"), [].into());
}

#[test]
fn a_request_that_follows_a_ring_at_once_must_widen_it() {
    let report = excerpt("probed-ring-does-not-widen", "-i aodv-uu");
    assert_eq!(breakers(&report, "rreq-ttl"), [1].into());
}

#[test]
fn a_reply_that_arp_dropped_does_not_take_the_frame_of_a_later_one() {
    let report = excerpt("replies-dropped-by-arp", "-i ns3");
    assert_eq!(divergences(&report), []);
}

#[test]
fn errors_that_a_busy_host_has_yet_to_send_count_against_the_rate_limit() {
    assert_eq!(divergences(&excerpt("probed-busy-host", "-i aodv-uu")), []);
}

#[test]
fn a_reply_that_changes_nothing_goes_unacknowledged_only_where_the_interpretation_says_so() {
    let report = |options| excerpt("probed-unacknowledged-reply", options);
    assert_eq!(divergences(&report("-i aodv-uu")), []);
    let strict = report("-i aodv-uu,acknowledgement=blacklist");
    assert_eq!(divergences(&strict), [("10.0.0.1", "missing-rrep-ack")]);
}

/// The 802.11 capture of 10.0.0.1. A node is the last byte of its address, and 255 is everyone.
struct Capture(Vec<u8>);

impl Capture {
    const ALL: u8 = 255;

    /// It begins with a message that gives node 3 its link address.
    fn new() -> Self {
        let header = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 105].map(u32::to_le_bytes).concat();
        Self(header).message(0, [3, 1], 1, &[[4, 0, 0, 0]])
    }

    fn address(node: u8) -> [u8; 4] {
        if node == Self::ALL { [255; 4] } else { [10, 0, 0, node] }
    }

    fn link_header(from: u8, to: u8, ether_type: u16) -> Vec<u8> {
        let mac = |node| if node == Self::ALL { [255; 6] } else { [0, 0, 0, 0, 0, node] };
        let snap = [0xaa, 0xaa, 3, 0, 0, 0];
        [
            &[8, 0, 0, 0][..],
            &mac(to),
            &mac(from),
            &[2; 6],
            &[0, 0],
            &snap,
            &ether_type.to_be_bytes(),
        ]
        .concat()
    }

    fn record(mut self, millis: u32, frame: &[u8]) -> Self {
        let length = frame.len() as u32;
        self.0.extend(
            [millis / 1000, millis % 1000 * 1000, length, length].map(u32::to_le_bytes).concat(),
        );
        self.0.extend(frame);
        self
    }

    /// A datagram on the `link` between two nodes, and with these `ends` in its IP header.
    fn frame(&self, link: [u8; 2], ends: [u8; 2], ttl: u8, port: u16, payload: &[u8]) -> Vec<u8> {
        let (length, id) = (8 + payload.len() as u16, self.0.len() as u16);
        let ip =
            [0x4500, 20 + length, id, 0, u16::from_be_bytes([ttl, 17]), 0].map(u16::to_be_bytes);
        let udp = [port, port, length, 0].map(u16::to_be_bytes);
        let mut header = Self::link_header(link[0], link[1], 0x0800);
        header[22..24].copy_from_slice(&(id << 4).to_le_bytes());
        [header, ip.concat(), ends.map(Self::address).concat(), udp.concat(), payload.to_vec()]
            .concat()
    }

    fn message(self, millis: u32, link: [u8; 2], ttl: u8, words: &[[u8; 4]]) -> Self {
        let frame = self.frame(link, link, ttl, 654, &words.concat());
        self.record(millis, &frame)
    }

    /// A copy of the first RREQ of node 9 for node 8, which has made so many hops and may make `ttl` more.
    fn request(self, millis: u32, from: u8, [hops, ttl]: [u8; 2], origin_sqn: u32) -> Self {
        let (id, dest, origin) = (1u32.to_be_bytes(), Self::address(8), Self::address(9));
        let words = [[1, 8, 0, hops], id, dest, [0; 4], origin, origin_sqn.to_be_bytes()];
        self.message(millis, [from, Self::ALL], ttl, &words)
    }

    fn data(self, millis: u32, link: [u8; 2], ends: [u8; 2]) -> Self {
        let frame = self.frame(link, ends, 64, 9, &[]);
        self.record(millis, &frame)
    }

    /// The same, and a retry of it.
    fn retried_data(self, millis: u32, link: [u8; 2], ends: [u8; 2]) -> Self {
        let mut frame = self.frame(link, ends, 64, 9, &[]);
        let first = self.record(millis, &frame);
        frame[1] |= 8;
        first.record(millis + 1, &frame)
    }

    /// Checks it under `default` with these changes, once it has run on for long enough to show any omission.
    fn check(self, changes: &str, options: &[&str]) -> Value {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, self.record(20_000, &Self::link_header(2, Self::ALL, 0x88b5)).0).unwrap();
        let mut check = program();
        check.arg(format!("--node=10.0.0.1={}", file.path().display())).args(options);
        check.args(["--start", "power-on", "-i", &format!("default,restart=never{changes}")]).json()
    }
}

#[test]
fn a_request_that_never_arrived_is_a_gap_unless_the_capture_is_said_to_have_none() {
    let capture = || Capture::new().request(1000, 1, [2, 5], 2);
    assert_eq!(times_excused(&capture().check("", &[]), "capture-gap"), 1);
    let report = capture().check("", &["--gaps", "no"]);
    assert_eq!(divergences(&report), [("10.0.0.1", "unexpected-forward")]);
    assert_has_no_gap(&report);
}

#[test]
fn the_wait_that_a_hidden_load_allows_is_counted() {
    let retried = |capture: Capture| {
        let mut ack = capture.frame([1, 2], [1, 2], 1, 654, &[4, 0]);
        let first = capture.record(500, &ack);
        ack[1] |= 8;
        first.record(501, &ack)
    };
    let capture = retried(Capture::new()).request(1000, 2, [1, 5], 2).request(1300, 1, [2, 4], 2);
    let report = capture.check(",host-delay=0", &[]);
    assert_eq!((divergences(&report), times_excused(&report, "queue-congested")), (vec![], 1));
}

/// The report of a run that needs this excuse.
fn run_that_needs(excuse: &str) -> Value {
    let recorded = |implementation, name, options: &[&str]| {
        let case = case(implementation, name);
        program().args(case.own_captures()).args(["-i", case.interpretation()]).args(options).json()
    };
    let relay = || Capture::new().request(1000, 2, [1, 5], 2);
    match excuse {
        "queue-congested" => recorded("ns3", "real-loop-by-rreq-reverse-route", &[]),
        "awaiting-arp" | "after-capture" => recorded("ns3", "real-decrease-by-late-hello", &[]),
        "awaiting-route" => recorded("ns3-tuned", "ring-from-3-diameter-20", &[]),
        "rate-limited" => excerpt("probed-busy-host", "-i aodv-uu"),
        "daemon-down" => recorded("aodv-uu", "loop-after-reboot", &[]),
        "earlier-state" => recorded("ns2", "loop-mobile-12", &[]),
        "unseen-link-break" => recorded("inet", "reboot-chain-5", &[]),
        "data-loss" => excerpt("drop-on-last-line", "-i ns2"),
        "capture-gap" => recorded("inet", "mobile-10", &["--gaps", "yes"]),
        "before-capture" => recorded("inet", "mobile-10", &["--start", "mid-run"]),
        "unknown-entry" => recorded("ns3", "planted-blackhole", &[]),
        "host-delay" => {
            relay().request(1500, 1, [2, 4], 2).data(1600, [1, 2], [1, 9]).check("", &[])
        }
        "unseen-data" => {
            let error = [[3, 0, 0, 1], Capture::address(9), 3u32.to_be_bytes()];
            Capture::new().message(1000, [1, Capture::ALL], 1, &error).check("", &[])
        }
        // Two packets of one aggregate arrive, and are not passed on.
        "reordering" => (relay().request(1010, 1, [2, 4], 2).retried_data(1100, [1, 2], [1, 9]))
            .data(1500, [3, 1], [3, 9])
            .data(1500, [3, 1], [3, 9])
            .check("", &[]),
        // It is offered a route to 10.0.0.4/30, and uses that for 10.0.0.5.
        "subnet-route" => {
            let [dest, origin] = [4, 1].map(Capture::address);
            let reply = [[2, 0, 30, 1], dest, 1u32.to_be_bytes(), origin, 6000u32.to_be_bytes()];
            Capture::new()
                .message(1000, [2, 1], 9, &reply)
                .data(1100, [1, 2], [1, 5])
                .check("", &[])
        }
        // Each copy comes when the RREQ may or may not have been forgotten, and so adds a candidate.
        "limit" => {
            let first = Capture::new().request(1000, 2, [1, 1], 2);
            let copies = (0..40).fold(first, |it, n| it.request(8000 + n, 2, [1, 1], 3 + n));
            copies.data(8100, [1, 3], [1, 9]).check("", &[])
        }
        _ => panic!("no run needs the excuse {excuse}"),
    }
}

/// The id and the bound of each excuse, from the page that is made of them.
fn documented_excuses() -> Vec<(String, String)> {
    let page = fs::read_to_string(root().join("docs/rules.md")).unwrap();
    let rows = page.split_once("## Excuses").unwrap().1.lines().filter(|it| it.starts_with("| `"));
    let cells =
        |row: &str| row.split('|').map(|it| it.trim().trim_matches('`').to_owned()).collect();
    rows.map(cells)
        .map(|cells: Vec<_>| (cells[1].clone(), cells[cells.len() - 2].clone()))
        .collect()
}

#[test]
fn each_excuse_has_a_bound_and_is_counted_in_a_run_that_needs_it() {
    let excuses = documented_excuses();
    assert!(excuses.len() >= 17);
    let limits_time = |bound: &str| {
        let words = [
            "until",
            "while",
            "within",
            "at most",
            "up to",
            "as long as",
            "for the delay",
            "for a second",
        ];
        words.iter().any(|it| bound.to_lowercase().contains(it))
    };
    let fails = |(id, bound): &&(String, String)| {
        !limits_time(bound) || times_excused(&run_that_needs(id), id) == 0
    };
    assert_eq!(excuses.iter().filter(fails).collect::<Vec<_>>(), [&excuses[0]; 0]);
}

/// Each line under `path` that names an excuse, but for those of comments, unit tests and the channel.
fn lines_with_excuses(path: &Path) -> Vec<String> {
    let name = path.file_stem().unwrap().to_str().unwrap();
    if ["channel", "tests", "fixture"].contains(&name) {
        return Vec::new();
    }
    if let Ok(entries) = fs::read_dir(path) {
        return entries.flat_map(|entry| lines_with_excuses(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap_or_default();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines().map(str::trim);
    let lines = code.filter(|line| !line.starts_with("//") && line.contains("Excuse::"));
    lines.map(|line| format!("{}: {line}", path.display())).collect()
}

/// Whether the line makes an excuse, rather than asks which one it has been given.
fn grants_excuse(line: &str) -> bool {
    line.match_indices("Excuse::").any(|(at, _)| {
        let (before, after) = (line[..at].trim_end_matches("Some("), &line[at..]);
        let is_pattern = !before.contains("=>") && after.contains("=>");
        !(before.ends_with("== ")
            || before.ends_with("!= ")
            || is_pattern
            || after.starts_with("Excuse::ALL"))
    })
}

#[test]
fn only_the_channel_grants_an_excuse() {
    assert!(grants_excuse("x.then_some(Excuse::Limit)") && grants_excuse("_ => Excuse::Limit,"));
    let mut lines = lines_with_excuses(&root().join("src"));
    assert!(!lines.is_empty());
    lines.retain(|line| grants_excuse(line));
    assert!(lines.is_empty(), "{lines:#?}");
}

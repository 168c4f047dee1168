//! Files as editors, shells and accidents leave them, and files of other kinds.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::trace::{ReadOptions, Trace};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_and_line_endings_change_nothing() {
    let (windows, marked) = (DISCOVERY.replace('\n', "\r\n"), format!("\u{feff}{DISCOVERY}"));
    let forms = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        windows.into(),
        marked.into(),
        DISCOVERY.replace('\n', "\r").into(),
        DISCOVERY.replace(' ', "\t").into(),
        format!("{DISCOVERY}\n  \n").into(),
    ];
    for form in forms {
        let run = read(form);
        assert_eq!(run.events, read(DISCOVERY).events);
        assert_eq!(run.summary.warnings, [""; 0]);
    }
}

#[test]
fn blank_lines_only_move_the_line_numbers() {
    let run = read(DISCOVERY.replace('\n', "\n\n"));
    assert_eq!(run.story(), read(DISCOVERY).story());
    assert_eq!(run.events[0].frame.number, 7);
}

#[test]
fn a_cut_last_line_is_left_out_with_a_warning() {
    let run = read(&DISCOVERY[..DISCOVERY.len() - 15]);
    assert_eq!(run.story(), read(DISCOVERY).story()[..11]);
    let warning = "t.tr: line 15: the file ends in mid-line; it was read up to there";
    assert_eq!((&run.summary.warnings[..], run.summary.damaged), (&[warning.into()][..], false));
}

#[test]
fn a_cut_first_line_is_left_out_with_a_warning() {
    let run = read(&DISCOVERY[DISCOVERY.find("RTR").unwrap()..]);
    assert_eq!(run.story(), read(DISCOVERY).story());
    assert_eq!(
        run.summary.warnings,
        ["t.tr: line 1: skipped text that is no part of a wireless trace"]
    );
}

#[test]
fn a_damaged_line_is_named_and_its_node_is_told() {
    let run = read(DISCOVERY.replacen("[0x4 1 [26 4]", "[0x4 1 [26 ?]", 1));
    assert_eq!((run.story()[4].as_str(), run.events.len()), ("26 Unreadable", 12));
    assert_eq!(
        run.summary.warnings,
        ["t.tr: line 8: cannot read the AODV fields; node 26's line was skipped"]
    );
}

#[test]
fn reading_stops_where_going_on_would_mislead() {
    let bad_line = "s 3.0 _0_ RTR  --- ?\n";
    let cases = [
        (bad_line.repeat(11), "line 26: more than 10 lines are damaged"),
        ("s 3.0 _?_ RTR\n".into(), "line 16: cannot read the event, time, node and layer"),
        (REQUEST.replace("s 0.5", "# 3.0"), "line 16: cannot read the event"),
        (REQUEST.replace(' ', "\u{a0}"), "line 16: cannot read the event"),
        (REQUEST.into(), "line 16: time goes back"),
        ("x".repeat(70_000), "line 16: longer than 65536 bytes"),
    ];
    for (damage, cause) in cases {
        let run = read(format!("{DISCOVERY}{damage}{}", REQUEST.replace("0.5", "4.0")));
        assert!(run.summary.warnings.last().unwrap().contains(cause), "{:?}", run.summary.warnings);
        assert!(run.summary.damaged);
        assert_eq!(run.summary.messages.rreq, 2);
    }
}

#[test]
fn the_number_of_nodes_is_limited() {
    let lines = (0..100_010).map(|node| REQUEST.replace("_0_", &format!("_{node}_")));
    let run = read(lines.collect::<String>());
    assert!(run.summary.damaged && run.summary.warnings[0].contains("more than 100000 nodes"));
}

#[test]
fn a_stream_that_fails_is_read_up_to_there() {
    struct Failing(io::ErrorKind);
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(self.0.into())
        }
    }
    for (kind, damaged) in
        [(io::ErrorKind::UnexpectedEof, false), (io::ErrorKind::InvalidData, true)]
    {
        let run = read_from(DISCOVERY.as_bytes().chain(Failing(kind))).unwrap();
        assert_eq!((run.events.len(), run.summary.damaged), (12, damaged));
        assert!(run.summary.warnings[0].starts_with("t.tr: line 16: "));
    }
}

#[test]
fn endless_input_that_is_no_trace_is_refused() {
    assert!(read_from(io::repeat(0)).unwrap_err().contains("not a capture"));
}

#[test]
fn other_files_are_refused_by_name() {
    let dsr = "s 1.0 _0_ RTR  --- 1 DSR 32 [0 0 0 0] ------- [0:255 2:255 32 0] 1 [1 1] [0 1 0]\n";
    let cases = [
        ("", "the file is empty"),
        ("\u{feff}\r\n", "the file is empty"),
        ("set ns [new Simulator]\n", "not a capture"),
        ("V -t * -v 1.0a5 -a 0\nr -t 8.5 -s 4 -d -1 -p AODV -e 48 -c 2 -a 0 -i 0 -k MAC\n", "NAM"),
        ("t 0.1 /NodeList/0/DeviceList/0/$ns3::WifiNetDevice/Phy/State/Tx\n", "EnablePcapAll"),
        ("r 0.1 ns3::WifiMacHeader (DATA)\n", "ns-3 ASCII"),
        ("+ 1.5 -s 0 -d -1 -p AODV -k RTR -i 0\n", "tagged"),
        ("r 0.1 1 2 cbr 1000 ------- 2 1.0 3.1 0 0\n", "wired"),
        (&DISCOVERY.replace("AODV", "AOMDV"), "trace of AOMDV"),
        (&format!("{REQUEST}{}", DISCOVERY.replace("AODV", "AOMDV")), "trace of AOMDV"),
        (dsr, "named DSR"),
        (&format!("{dsr}{}", &dsr[..20]), "named DSR"),
        (&dsr.replace("DSR", "\u{9b}2J"), r"named \xc2\x9b2J"),
        (&DISCOVERY[..DISCOVERY.find("r 1.0").unwrap()], "-routerTrace ON"),
        (&REQUEST.replace("s 0.5", "D 0.5"), "-routerTrace ON"),
    ];
    for (text, cause) in cases {
        let error = try_read(text).unwrap_err();
        assert!(error.starts_with("t.tr: ") && error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn wired_lines_and_ends_of_transmissions_are_passed_over() {
    let end = REQUEST.replace("s 0.5 _0_ RTR", "x 2.0 _0_ MAC");
    let run = read(format!("{DISCOVERY}{end}r 2.0 1 2 cbr 1000 ------- 2 0.0.0.1 1.0.1.2 0 0\n"));
    assert_eq!((run.events.len(), run.summary.warnings.len()), (12, 0));
}

#[test]
fn a_folder_may_hold_anything_beside_its_trace_but_another_run() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let open = || Trace::open(&[folder.path().to_owned()], &ReadOptions::default());
    write("a.nam", "n -t * -s 0 -x 1 -y 2\n");
    write("b.tr", DISCOVERY);
    write("c.tcl", "set ns [new Simulator]\n");
    let mut trace = open().unwrap();
    let mut events = Vec::new();
    while trace.read(&mut events) {}
    events.retain(|event| !event.is_of_agent());
    assert_eq!(events, read(DISCOVERY).events);
    assert_eq!(trace.finish().unwrap().warnings, [""; 0]);

    write("d", DISCOVERY);
    assert!(open().err().unwrap().0.contains("two separate runs"));
    let capture = concat!(env!("CARGO_MANIFEST_DIR"), "/traces/ns3/grid-9/node-0.pcap.gz");
    std::fs::copy(capture, folder.path().join("d")).unwrap();
    assert!(open().err().unwrap().0.contains("two separate runs"));
}

/// The start of a recorded run in each format, with MAC lines.
fn samples() -> &'static [Vec<u8>; 2] {
    static SAMPLES: std::sync::LazyLock<[Vec<u8>; 2]> = std::sync::LazyLock::new(|| {
        ["mobile-12-mac-trace", "mobile-12-new-format-mac-trace"].map(|case| {
            recorded::text(case).split_inclusive('\n').take(200).collect::<String>().into()
        })
    });
    &SAMPLES
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(654),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_cut_trace_gives_a_prefix_of_the_events(format in 0..2_usize, cut: Index) {
        let sample = &samples()[format];
        let cut = &sample[..cut.index(sample.len())];
        let whole_lines = cut.iter().filter(|&&byte| byte == b'\n').count() as u64;
        let all = read(sample).events;
        let expected = all.iter().filter(|event| event.frame.number <= whole_lines).count();
        let events = try_read(cut).map_or(Vec::new(), |run| run.events);
        prop_assert!(all.starts_with(&events) && events.len() >= expected);
    }

    #[test]
    fn a_corrupted_trace_gives_ordered_events_and_keeps_those_before_the_damage(
        format in 0..2_usize,
        changes in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), b' '..=b':']), 1..8),
    ) {
        let sample = &samples()[format];
        let (mut corrupted, half) = (sample.clone(), sample.len() / 2);
        for (place, byte) in changes {
            corrupted[half + place.index(half)] = byte;
        }
        let events = read(corrupted).events;
        prop_assert!(events.is_sorted_by_key(|event| event.time));
        let intact = sample[..half].iter().rposition(|&byte| byte == b'\n').unwrap() + 1;
        prop_assert!(events.starts_with(&read(&sample[..intact]).events));
    }
}

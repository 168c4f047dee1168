//! Cut and corrupted captures give an error or an orderly stream, and never a panic.

use std::io::Read;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;
use crate::capture::source::Source;
use crate::capture::{Frame, link};

const CASES: [&str; 6] = [
    "aodv-uu/chain-3",
    "ns3/chain-4-wifi",
    "ns3/chain-4-radiotap",
    "ns3/chain-4-raw-ip",
    "ns3/chain-4-80211n-aggregation-no-radiotap",
    "ns3/ring-5-ppp-two-interfaces",
];

/// The start of a node's capture, decompressed.
fn capture(case: &str, node: u32) -> Vec<u8> {
    let path = recorded(&format!("{case}/node-{node}.pcap.gz"));
    let (source, mut bytes) = (Source::open(&path, &ByteCount::default()).unwrap(), Vec::new());
    source.bytes.take(8000).read_to_end(&mut bytes).unwrap();
    bytes
}

fn read_bytes(files: &[&[u8]]) -> Result<(Vec<Event>, Summary), ReadError> {
    let folder = tempfile::tempdir().unwrap();
    let write = |(index, bytes): (usize, &&[u8])| {
        let path = folder.path().join(format!("{index}.pcap"));
        fs::write(&path, bytes).map(|()| path).unwrap()
    };
    read(&files.iter().enumerate().map(write).collect::<Vec<_>>())
}

/// The same frames in a pcapng file, on two interfaces in turn, each with a direction.
fn as_pcapng(pcap: &[u8]) -> Vec<u8> {
    let block = |kind: u32, body: &[u32], bytes: &[u8], options: &[u32]| {
        let words =
            |words: &[u32]| words.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>();
        let mut body = [&words(body), bytes].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        body.extend(words(options));
        let length = body.len() as u32 + 12;
        [words(&[kind, length]), body, words(&[length])].concat()
    };
    let mut out = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], &[], &[]);
    out.extend(block(1, &[pcap[20].into(), 0], &[], &[1 << 16 | 9, 9, 0]).repeat(2));
    let source = Source::new(1, Box::new(std::io::Cursor::new(pcap.to_vec()))).unwrap();
    let mut frames = crate::capture::frames(source).unwrap();
    while let Ok(Some(Frame { number, time, bytes, length, .. })) = frames.next_frame() {
        let fields =
            [number as u32 % 2, (time.nanos() >> 32) as u32, time.nanos() as u32, length, length];
        out.extend(block(6, &fields, bytes, &[4 << 16 | 2, 1 + number as u32 % 2, 0]));
    }
    out
}

#[test]
fn no_stamp_reaches_the_time_that_means_never() {
    let first_frame = &capture("aodv-uu/chain-3", 1)[..130];
    let mut pcapng = as_pcapng(first_frame);
    let high_word_of_first_stamp = 28 + 2 * 32 + 12;
    pcapng[high_word_of_first_stamp..][..4].fill(0xff);
    let line = "s 9000000000.0 _0_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [0:255 -1:255 30 0] \
                [0x2 1 1 [2 0] [0 4]] (REQUEST)\n";
    for bytes in [&pcapng[..], line.as_bytes()] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, bytes).unwrap();
        let (events, _) = read(&[file.path().to_owned()]).unwrap();
        assert_eq!(events.last().unwrap().time, Time::LATEST);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200, rng_seed: RngSeed::Fixed(654), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn a_cut_loses_only_what_follows_it(case in select(&CASES[..]), cut: Index) {
        let whole = capture(case, 1);
        let frames_of = |(events, _): (Vec<Event>, _)| -> HashSet<_> {
            let is_control = |event: &Event| matches!(
                event.kind, EventKind::Sent(Packet { body: Body::Control(_), .. })
            );
            events.into_iter().filter(is_control).map(|event| event.frame.number).collect()
        };
        match read_bytes(&[&whole[..cut.index(whole.len())]]) {
            Ok(part) => {
                prop_assert!(!part.1.damaged);
                let last = part.1.files[0].frames;
                let mut expected = frames_of(read_bytes(&[&whole]).unwrap());
                expected.retain(|&number| number <= last);
                prop_assert_eq!(frames_of(part), expected);
            }
            Err(error) => prop_assert!(cut.index(whole.len()) < 200, "{error}"),
        }
    }

    #[test]
    fn corruption_keeps_the_stream_in_order(
        case in select(&CASES[..]),
        changes in prop::collection::vec((any::<Index>(), any::<u8>()), 1..40),
        is_pcapng: bool,
        is_alone: bool,
    ) {
        let mut bytes = if is_pcapng { as_pcapng(&capture(case, 1)) } else { capture(case, 1) };
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        let neighbour = capture(case, 2);
        let files = [&bytes[..], &neighbour];
        if let Err(error) = read_bytes(&files[..if is_alone { 1 } else { 2 }]) {
            prop_assert!(error.0.contains("0.pcap"), "{error}");
        }
    }

    #[test]
    fn no_link_layer_reads_past_its_frame(
        bytes in prop::collection::vec(prop_oneof![Just(0), Just(8), Just(0x88), any::<u8>()], 0..80),
    ) {
        for link in (0..300).map(LinkType).filter(|link| link.name().is_some()) {
            let (time, length) = (Time::ZERO, bytes.len() as u32);
            let frame = Frame { number: 1, time, link, interface: 0, direction: None, bytes: &bytes, length };
            link::dissect(&frame, &mut |_, payload| assert_ne!(payload, link::Payload::Cut));
        }
    }
}

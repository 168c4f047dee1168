//! Inputs that cannot be checked, or only in part.

use super::files::{Form, gzip, pcap, xz, zstd};
use super::links::Held;
use super::*;

pub fn air() -> Vec<Record> {
    records(&recorded("aodv-uu/chain-3/air.pcap.gz"))
}

pub fn refusal_of(bytes: Vec<u8>) -> String {
    let folder = folder_of([bytes]);
    let file = folder.path().join("a");
    let message = refusal(&[&file], &[]);
    assert_says(&message, file.to_str().unwrap());
    message
}

/// The exit code, how many transmissions are listed, and standard error.
pub fn outcome_of(bytes: Vec<u8>) -> (Option<i32>, usize, String) {
    let output = run("decode", &[folder_of([bytes]).path()], &["--data", "--format", "jsonl"]);
    (output.status.code(), text(&output.stdout).lines().count(), text(&output.stderr).to_owned())
}

#[test]
fn what_is_no_capture() {
    assert_says(&refusal_of(vec![]), "the file is empty");
    assert_says(&refusal_of(gzip(&[])), "the file is empty");
    assert_says(&refusal_of(b"Dear reader,\n".to_vec()), "pcap");
    assert_says(&refusal_of(pcap(ETHERNET, &[])[..20].to_vec()), "cut off in its file header");
    assert_says(&refusal(&["absent.pcap"], &[]), "absent.pcap: ");
    assert_says(&refusal(&[folder_of([b"{}".to_vec()]).path()], &[]), "holds no capture");
}

#[test]
fn a_capture_without_aodv() {
    assert_says(&refusal_of(pcap(ETHERNET, &[])), "no AODV: the capture holds no frames");
    let data: Vec<_> = air().into_iter().filter(|record| !record.is_aodv()).collect();
    let cause = format!("no AODV: none of {} frames is for UDP port 654", data.len());
    assert_says(&refusal_of(pcap(ETHERNET, &data)), &cause);
    assert_says(&refusal_of(pcap(195, &air())), "link type 195, which is not supported");
}

#[test]
fn aodv_over_ipv6() {
    let header = [&[0x60, 0, 0, 0, 0, 12, 17, 1][..], &[0xfe; 32]].concat();
    let packet = [&header[..], &[2, 142, 2, 142, 0, 12, 0, 0, 19, 0, 0, 0]].concat();
    assert_says(&refusal_of(pcap(101, &[air()[0].with(packet)])), "AODV over IPv6");
}

#[test]
fn encrypted_or_cut_frames_are_counted() {
    let wifi = |record: &Record| record.with(Held { record, node: 0 }.wifi());
    let mut frames: Vec<_> = air().iter().map(wifi).collect();
    let encrypt = |frame: &mut Record| (frame.bytes[1], frame.bytes[24]) = (0x40, 0x17);
    frames[4..7].iter_mut().for_each(encrypt);
    frames[0].bytes.truncate(64);
    let (code, listed, warnings) = outcome_of(pcap(105, &frames));
    assert_eq!((code, listed), (Some(0), frames.len() - 4));
    assert_says(&warnings, "3 frames, from frame 5 on, are encrypted");
    assert_says(&warnings, "frame 1 is cut short by the snap length");

    frames.iter_mut().for_each(encrypt);
    assert_says(&refusal_of(pcap(105, &frames)), "no AODV message can be read");
}

#[test]
fn a_capture_that_is_cut_off_is_read_up_to_the_cut() {
    let frames = air().len();
    for whole in [pcap(ETHERNET, &air()), Form::default().pcapng(&[(ETHERNET, air())])] {
        let (code, listed, warning) = outcome_of(whole[..whole.len() - 9].to_vec());
        assert_eq!((code, listed), (Some(0), frames - 1));
        assert_says(&warning, &format!("cut off after frame {}", frames - 1));
    }
}

#[test]
fn so_is_a_compressed_one() {
    let whole = pcap(ETHERNET, &records(&recorded("aodv-uu/mobile-20/air.pcap.gz")));
    // xz can be read only in pieces of 64 KiB, which is more than this capture makes.
    let xz_in_two = whole.chunks(whole.len() / 2 + 1).flat_map(xz).collect();
    for packed in [gzip(&whole), zstd(&whole), xz_in_two] {
        let (code, listed, warning) = outcome_of(packed[..packed.len() - 200].to_vec());
        assert_eq!(code, Some(0), "{warning}");
        assert_says(&warning, &format!("cut off after frame {listed},"));
    }
}

#[test]
fn damage_is_never_a_pass() {
    let mut bytes = pcap(ETHERNET, &air());
    bytes[pcap(ETHERNET, &air()[..20]).len() + 11] = 0x7f;
    let (code, listed, message) = outcome_of(bytes.clone());
    assert_eq!((code, listed), (Some(2), 20));
    assert_says(&message, "nothing after frame 20 can be read: the record at byte ");
    assert_ne!(
        run("check", &[folder_of([bytes]).path()], &["-i", "aodv-uu"]).status.code(),
        Some(0)
    );
}

#[test]
fn two_runs_in_one_folder() {
    let files = |case: &str, nodes: &[u8]| -> Vec<_> {
        nodes
            .iter()
            .map(|node| fs::read(recorded(&format!("{case}/node-{node}.pcap.gz"))).unwrap())
            .collect()
    };
    let mixtures = [
        [files("ns3/chain-4-wifi", &[0, 1, 2]), files("ns3/chain-5-node-leaves", &[0, 1])],
        [files("ns3/mobile-15-nodes", &[0, 2]), files("ns3/grid-9", &[1, 3])],
        [files("aodv-uu/chain-3", &[1, 2, 3]), files("aodv-uu/mobile-20", &[1, 2])],
        [files("ns3/chain-4-wifi", &[0]), files("aodv-uu/chain-3", &[2])],
    ];
    for mixture in mixtures {
        assert_says(&refusal(&[folder_of(mixture.concat()).path()], &[]), "two separate runs");
    }
}

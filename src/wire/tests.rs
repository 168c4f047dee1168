use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const SENDER: Address = Address::v4(0x0a00_0001);
const HELLO: [u8; 20] = [2, 0, 0, 0, 10, 0, 0, 1, 0, 0, 0, 7, 10, 0, 0, 1, 0, 0, 7, 208];

fn hello_with(extensions: &[u8]) -> Result<Hello, Malformed> {
    parse(&[&HELLO, extensions].concat(), Some(SENDER)).map(|message| match message {
        Message::Hello(hello) => hello,
        other => panic!("{other} is no hello"),
    })
}

#[test]
fn each_rreq_flag_has_its_bit() {
    let flags = |bits| {
        let mut bytes = [0; 24];
        bytes[..2].copy_from_slice(&[1, bits]);
        let Ok(Message::Rreq(rreq)) = parse(&bytes, None) else { panic!("no RREQ") };
        rreq.flags
    };
    let none = RreqFlags::default();
    assert_eq!(flags(0x80), RreqFlags { join: true, ..none });
    assert_eq!(flags(0x40), RreqFlags { repair: true, ..none });
    assert_eq!(flags(0x20), RreqFlags { gratuitous: true, ..none });
    assert_eq!(flags(0x10), RreqFlags { destination_only: true, ..none });
    assert_eq!(flags(0x08), RreqFlags { unknown_sqn: true, ..none });
    assert_eq!(flags(0x04), RreqFlags { handled: true, ..none });
    assert_eq!(flags(0x03), none);
}

#[test]
fn only_a_broadcast_is_a_hello() {
    assert!(matches!(parse(&HELLO, Some(SENDER)), Ok(Message::Hello(_))));
    assert!(matches!(parse(&HELLO, None), Ok(Message::Rrep(_))));
}

#[test]
fn extensions_are_read_or_skipped() {
    let hello = hello_with(&[9, 1, 5, 1, 4, 0, 0, 3, 232, 3, 8, 10, 0, 0, 2, 0, 0, 0, 0]).unwrap();
    assert_eq!(hello.interval_ms, Some(1000));
    assert_eq!(hello.confirms, Some(Address::v4(0x0a00_0002)));
    assert_eq!(hello_with(&[3, 0]).unwrap().confirms, None);
    assert!(hello_with(&[0, 0, 0]).is_ok());
    assert_eq!(hello_with(&[1, 4, 0]), Err("an extension runs past the end of the message"));
}

#[test]
fn an_acknowledgment_may_be_padded() {
    assert_eq!(parse(&[4, 0], None), Ok(Message::RrepAck));
    assert_eq!(parse(&[4, 0, 0, 0], None), Ok(Message::RrepAck));
}

#[test]
fn malformed_messages_name_their_fault() {
    let cases: [(&[u8], &str); 7] = [
        (&[], "the message is empty"),
        (&[5, 0], "the type is none of 1 to 4"),
        (&[1; 23], "a RREQ is shorter than 24 bytes"),
        (&[2; 19], "a RREP is shorter than 20 bytes"),
        (&[3, 0, 0, 0], "a RERR has a DestCount of 0"),
        (&[3; 27], "a RERR holds fewer destinations than its DestCount"),
        (&[4], "a RREP-ACK is shorter than 2 bytes"),
    ];
    for (bytes, cause) in cases {
        assert_eq!(parse(bytes, None), Err(cause));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(654), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn emit_mirrors_parse(
        kind in 1..=4u8,
        mut bytes in prop::array::uniform28(any::<u8>()),
        count in 1..=3u8,
        broadcast: bool,
    ) {
        bytes[0] = kind;
        let length = match kind {
            1 => 24,
            2 => { bytes[20..22].copy_from_slice(&[count, 4]); 26 }
            3 => { bytes[3] = count; 4 + 8 * usize::from(count) }
            _ => 2,
        };
        let broadcaster = broadcast.then(|| field::address(&bytes, 4));
        let message = parse(&bytes[..length], broadcaster).unwrap();
        let mut emitted = Vec::new();
        emit(&message, &mut emitted);
        prop_assert_eq!(parse(&emitted, broadcaster), Ok(message));
    }
}

//! Rewrites an Ethernet frame of AODV-UU for each other link layer. Node k's link address ends in k.

use super::Record;

/// A frame, and the node in whose file it is.
#[derive(Clone, Copy)]
pub struct Held<'a> {
    pub record: &'a Record,
    pub node: u8,
}

pub type Rewrite = fn(Held) -> Vec<u8>;

const SNAP_IPV4: [u8; 8] = [0xaa, 0xaa, 3, 0, 0, 0, 8, 0];
const FCS: [u8; 4] = [0xde, 0xad, 0xbe, 0xef];

pub const LINKS: [(&str, u16, Rewrite); 19] = [
    ("VLAN", 1, |it| [&it.record.bytes[..12], &[0x81, 0, 0, 5, 8, 0], it.ip()].concat()),
    ("two VLAN tags", 1, |it| {
        [&it.record.bytes[..12], &[0x88, 0xa8, 0, 5, 0x81, 0, 0, 6, 8, 0], it.ip()].concat()
    }),
    ("Ethernet with padding and FCS", 1, |it| [&it.record.bytes[..], &[0xff; 9], &FCS].concat()),
    ("802.11", 105, |it| it.wifi()),
    ("802.11 with an unannounced FCS", 105, |it| [&it.wifi()[..], &FCS].concat()),
    ("802.11 with QoS, HT control and four addresses", 105, |it| {
        [&it.wifi_header(0x88, 0x83)[..], it.transmitter(), &[0; 6], &SNAP_IPV4, it.ip()].concat()
    }),
    ("802.11s with an address extension", 105, |it| {
        let mesh_control = [1, 31, 7, 0, 0, 0, 2, 2, 2, 2, 2, 2];
        [&it.wifi_header(0x88, 0x02)[..], &[0, 1], &mesh_control, &SNAP_IPV4, it.ip()].concat()
    }),
    ("A-MSDU", 105, a_msdu),
    ("A-MPDU with delimiters", 105, |it| {
        let frame = it.wifi();
        [&[frame.len() as u8, 0, 1, 0x4e], &frame[..], &[0, 0]].concat()
    }),
    ("radiotap", 127, radiotap),
    ("Prism", 119, |it| [&[0x44, 0, 0, 0, 144, 0, 0, 0][..], &[0; 136], &it.wifi()].concat()),
    ("AVS", 163, |it| [&[0x80, 0x21, 0x10, 1, 0, 0, 0, 64][..], &[0; 56], &it.wifi()].concat()),
    ("PPI", 192, |it| {
        [&[0, 0, 32, 0, 105, 0, 0, 0, 2, 0, 20, 0][..], &[0; 20], &it.wifi()].concat()
    }),
    ("Linux cooked", 113, |it| {
        [&[0, it.packet_type(), 0, 1, 0, 6], it.transmitter(), &[0, 0, 8, 0], it.ip()].concat()
    }),
    ("Linux cooked v2", 276, |it| {
        let head = [8, 0, 0, 0, 0, 0, 0, 3, 0, 1, it.packet_type(), 6];
        [&head, it.transmitter(), &[0, 0], it.ip()].concat()
    }),
    ("raw IP", 101, |it| it.ip().to_vec()),
    ("loopback", 0, |it| [&[2, 0, 0, 0], it.ip()].concat()),
    ("PPP", 9, |it| [&[0, 0x21], it.ip()].concat()),
    ("PPP with direction", 204, |it| [&[it.is_own().into(), 0xff, 3, 0, 0x21], it.ip()].concat()),
];

impl Held<'_> {
    pub fn ip(&self) -> &[u8] {
        &self.record.bytes[14..]
    }

    fn receiver(&self) -> &[u8] {
        &self.record.bytes[..6]
    }

    fn transmitter(&self) -> &[u8] {
        &self.record.bytes[6..12]
    }

    pub fn is_own(&self) -> bool {
        self.transmitter()[5] == self.node
    }

    pub fn is_broadcast(&self) -> bool {
        self.receiver() == [0xff; 6]
    }

    fn packet_type(&self) -> u8 {
        if self.is_own() { 4 } else { self.is_broadcast().into() }
    }

    /// The sequence number comes from the IP identification, which is the same in every copy.
    fn wifi_header(&self, kind: u8, flags: u8) -> Vec<u8> {
        let sequence = (u16::from_be_bytes([self.ip()[4], self.ip()[5]]) << 4).to_le_bytes();
        [&[kind, flags, 0, 0], self.receiver(), self.transmitter(), &[2; 6], &sequence].concat()
    }

    pub fn wifi(&self) -> Vec<u8> {
        [&self.wifi_header(0x08, 0)[..], &SNAP_IPV4, self.ip()].concat()
    }
}

/// The packet follows one of another protocol, whose subframe needs padding.
fn a_msdu(it: Held) -> Vec<u8> {
    let ends = &it.record.bytes[..12];
    let other = [ends, &[0, 9, 0xaa, 0xaa, 3, 0, 0, 0, 0x88, 0xb5, 7, 0]].concat();
    let length = [0, 8 + it.ip().len() as u8];
    [&it.wifi_header(0x88, 0)[..], &[0x80, 0], &other, ends, &length, &SNAP_IPV4, it.ip()].concat()
}

/// Two presence words, a timer, flags that announce an FCS and padding, and others' signal.
pub fn radiotap(it: Held) -> Vec<u8> {
    let present = if it.is_own() { 0x03 } else { 0x23 };
    let header = [&[0, 0, 26, 0, present, 0, 0, 0x80][..], &[0; 16], &[0x30, 200]].concat();
    [&header[..], &it.wifi_header(0x88, 0), &[0; 4], &SNAP_IPV4, it.ip(), &FCS].concat()
}

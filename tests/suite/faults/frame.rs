//! Ethernet frames and pcap files, built from RFC 3561, section 5 without the crate's help.

pub const AODV_PORT: u16 = 654;
pub const EVERYONE: char = '*';
const DISCARD_PORT: u16 = 9;

/// One transmission. A node is a small letter: `a` is 10.0.0.1, and `A`, its second interface, is 10.0.1.1.
#[derive(Clone)]
pub struct Frame {
    pub micros: u64,
    pub from: char,
    pub to: char,
    pub is_aodv: bool,
    /// The nodes whose own capture holds it.
    pub captured_by: Vec<char>,
    pub bytes: Vec<u8>,
}

pub fn ip(node: char) -> [u8; 4] {
    if node == EVERYONE {
        [255; 4]
    } else {
        [10, 0, node.is_ascii_uppercase().into(), node.to_ascii_lowercase() as u8 - b'a' + 1]
    }
}

pub fn address(node: char) -> String {
    std::net::Ipv4Addr::from(ip(node)).to_string()
}

fn mac(node: char) -> [u8; 6] {
    if node == EVERYONE { [255; 6] } else { [2, 0, 0, 0, ip(node)[2], ip(node)[3]] }
}

fn ethernet(from: char, to: char, ether_type: u16, payload: &[u8]) -> Vec<u8> {
    [&mac(to)[..], &mac(from), &ether_type.to_be_bytes(), payload].concat()
}

/// The ARP request with which a node announces its address.
pub fn announcement(node: char) -> Vec<u8> {
    let arp = [&[0, 1, 8, 0, 6, 4, 0, 1][..], &mac(node), &ip(node), &[0; 6], &ip(node)].concat();
    ethernet(node, EVERYONE, 0x0806, &arp)
}

pub struct Datagram {
    pub source: char,
    pub dest: char,
    pub id: u16,
    pub ttl: u8,
    pub is_aodv: bool,
    pub payload: Vec<u8>,
}

impl Datagram {
    pub fn on_link(&self, from: char, to: char) -> Vec<u8> {
        let length = 8 + self.payload.len() as u16;
        let mut header = [
            &[0x45, 0][..],
            &(20 + length).to_be_bytes(),
            &self.id.to_be_bytes(),
            &[0, 0, self.ttl, 17, 0, 0],
            &ip(self.source),
            &ip(self.dest),
        ]
        .concat();
        let sum: u32 =
            header.chunks(2).map(|pair| u32::from(pair[0]) << 8 | u32::from(pair[1])).sum();
        let sum = (sum & 0xffff) + (sum >> 16);
        header[10..12].copy_from_slice(&(!((sum + (sum >> 16)) as u16)).to_be_bytes());
        let port = if self.is_aodv { AODV_PORT } else { DISCARD_PORT };
        let udp = [port, port, length, 0].map(u16::to_be_bytes).concat();
        ethernet(from, to, 0x0800, &[header, udp, self.payload.clone()].concat())
    }
}

/// A receiver stamps a frame a little later than its sender. A monitor has no `owner`.
pub fn pcap<'a>(frames: impl Iterator<Item = &'a Frame>, owner: Option<char>) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1].map(u32::to_le_bytes).concat();
    for frame in frames {
        let micros =
            frame.micros + if owner == Some(frame.from.to_ascii_lowercase()) { 0 } else { 150 };
        let length = frame.bytes.len() as u32;
        let header = [(micros / 1_000_000) as u32, (micros % 1_000_000) as u32, length, length];
        file.extend(header.map(u32::to_le_bytes).concat());
        file.extend(&frame.bytes);
    }
    file
}

//! Writes capture files in each form, independently of the code under test.

use std::io::Write;

use super::{Record, SECOND};

#[derive(Clone, Copy, Default)]
pub struct Form {
    pub big_endian: bool,
    pub nanoseconds: bool,
}

impl Form {
    fn word(self, value: impl TryInto<u32>) -> [u8; 4] {
        let value = value.try_into().ok().unwrap();
        if self.big_endian { value.to_be_bytes() } else { value.to_le_bytes() }
    }

    fn halves(self, first: u16, second: u16) -> [u8; 4] {
        let (first, second) = (u32::from(first), u32::from(second));
        self.word(if self.big_endian { first << 16 | second } else { second << 16 | first })
    }

    fn ticks(self, nanos: u64) -> u64 {
        if self.nanoseconds { nanos } else { nanos / 1000 }
    }

    pub fn pcap(self, link: u16, records: &[Record]) -> Vec<u8> {
        let magic: u32 = if self.nanoseconds { 0xa1b2_3c4d } else { 0xa1b2_c3d4 };
        let header = [self.word(magic), self.halves(2, 4), [0; 4], [0; 4], self.word(65_535)];
        let mut out = [header.as_flattened(), &self.word(link)].concat();
        for Record { nanos, bytes, length } in records {
            out.extend(self.word(nanos / SECOND));
            out.extend(self.word(self.ticks(nanos % SECOND)));
            out.extend([self.word(bytes.len()), self.word(*length)].as_flattened());
            out.extend(bytes);
        }
        out
    }

    pub fn block(self, kind: u32, body: &[u8]) -> Vec<u8> {
        let padding = vec![0; body.len().next_multiple_of(4) - body.len()];
        let length = self.word(12 + body.len() + padding.len());
        [&self.word(kind), &length, body, &padding, &length].concat()
    }

    /// One section with an interface for each capture, its frames merged in order of time.
    pub fn pcapng(self, captures: &[(u16, Vec<Record>)]) -> Vec<u8> {
        let header = [self.word(0x1a2b_3c4d), self.halves(1, 0), [0xff; 4], [0xff; 4]];
        let mut out = self.block(0x0a0d_0d0a, header.as_flattened());
        let mut frames = Vec::new();
        for (interface, (link, records)) in captures.iter().enumerate() {
            let resolution = [if self.nanoseconds { 9 } else { 6 }, 0, 0, 0];
            let body = [self.halves(*link, 0), [0; 4], self.halves(9, 1), resolution, [0; 4]];
            out.extend(self.block(1, body.as_flattened()));
            frames.extend(records.iter().map(|record| (interface, record)));
        }
        frames.sort_by_key(|(_, record)| record.nanos);
        for (interface, record) in frames {
            let ticks = self.ticks(record.nanos);
            let (captured, length) = (record.bytes.len() as u64, record.length as u64);
            let fields = [interface as u64, ticks >> 32, ticks & 0xffff_ffff, captured, length];
            let fields = fields.map(|field| self.word(field));
            out.extend(self.block(6, &[fields.as_flattened(), &record.bytes].concat()));
        }
        out
    }
}

pub fn pcap(link: u16, records: &[Record]) -> Vec<u8> {
    Form::default().pcap(link, records)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

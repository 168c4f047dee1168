//! Writes a little-endian pcapng file of one section, with stamps in nanoseconds.

use std::io::{self, Write};

use crate::capture::{Direction, Frame, LinkType};

const SECTION_HEADER: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const ENHANCED_PACKET: u32 = 6;
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
const VERSION_1_0: u32 = 1;

const END_OF_OPTIONS: u16 = 0;
const COMMENT: u16 = 1;
const SECTION_APPLICATION: u16 = 4;
const INTERFACE_NAME: u16 = 2;
const INTERFACE_RESOLUTION: u16 = 9;
const PACKET_FLAGS: u16 = 2;

pub(super) struct Writer<'a> {
    out: &'a mut dyn Write,
    /// The body of the block that is being built.
    body: Vec<u8>,
    interfaces: u32,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write, comment: &str) -> io::Result<Self> {
        let mut writer = Self { out, body: Vec::new(), interfaces: 0 };
        // The section's length is not given.
        writer.words(&[BYTE_ORDER_MAGIC, VERSION_1_0, u32::MAX, u32::MAX]);
        writer.text(SECTION_APPLICATION, concat!("aodv-conform ", env!("CARGO_PKG_VERSION")));
        writer.text(COMMENT, comment);
        writer.block(SECTION_HEADER)?;
        Ok(writer)
    }

    /// Describes the next interface, and gives its number.
    pub fn interface(&mut self, link: LinkType, name: &str) -> io::Result<u32> {
        // A snap length of 0 is no limit.
        self.words(&[link.0.into(), 0]);
        self.text(INTERFACE_NAME, name);
        self.option(INTERFACE_RESOLUTION, &[9]);
        self.block(INTERFACE)?;
        self.interfaces += 1;
        Ok(self.interfaces - 1)
    }

    /// `frame.interface` is a number that `interface` gave.
    pub fn frame(&mut self, frame: &Frame, comments: &[String]) -> io::Result<()> {
        let stamp = frame.time.nanos().max(0) as u64;
        let captured = frame.bytes.len() as u32;
        let (high, low) = ((stamp >> 32) as u32, stamp as u32);
        self.words(&[frame.interface, high, low, captured, frame.length.max(captured)]);
        self.padded(frame.bytes);
        match frame.direction {
            Some(Direction::In) => self.option(PACKET_FLAGS, &1u32.to_le_bytes()),
            Some(Direction::Out) => self.option(PACKET_FLAGS, &2u32.to_le_bytes()),
            None => {}
        }
        comments.iter().for_each(|comment| self.text(COMMENT, comment));
        self.block(ENHANCED_PACKET)
    }

    fn words(&mut self, words: &[u32]) {
        self.body.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn padded(&mut self, bytes: &[u8]) {
        self.body.extend_from_slice(bytes);
        self.body.resize(self.body.len().next_multiple_of(4), 0);
    }

    fn text(&mut self, code: u16, text: &str) {
        let longest = text.len().min(u16::MAX.into());
        let end = (0..=longest).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        self.option(code, &text.as_bytes()[..end]);
    }

    fn option(&mut self, code: u16, value: &[u8]) {
        self.body.extend([code, value.len() as u16].map(u16::to_le_bytes).as_flattened());
        self.padded(value);
    }

    fn block(&mut self, kind: u32) -> io::Result<()> {
        self.option(END_OF_OPTIONS, &[]);
        let length = (self.body.len() as u32 + 12).to_le_bytes();
        for part in [&kind.to_le_bytes(), &length, &self.body[..], &length] {
            self.out.write_all(part)?;
        }
        self.body.clear();
        Ok(())
    }
}

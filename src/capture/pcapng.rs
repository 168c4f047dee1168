//! The pcapng format: any number of sections, interfaces and link types.

use std::ops::Range;

use pcap_parser::pcapng::{Block, parse_block_be, parse_block_le};

use super::buffer::Buffer;
use super::source::Bytes;
use super::{Direction, Fault, Frame, FrameSource, LinkType, MAX_FRAME};
use crate::time::Time;

/// The longest block of any type that is accepted, as in Wireshark.
pub(crate) const MAX_BLOCK: usize = 16 << 20;
/// The most interfaces of one file, over all its sections.
pub(crate) const MAX_INTERFACES: usize = 4096;

const SECTION_HEADER: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
/// Journal entries, system calls and custom blocks hold no frame, but Wireshark numbers them.
const NUMBERED: [u32; 6] = [9, 0x204, 0x216, 0x221, 0xbad, 0x4000_0bad];

const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
/// The type and the length, and the length again.
const EMPTY_BLOCK: usize = 12;

const PACKET_INTERFACE: usize = 8;
const PACKET_STAMP_HIGH: usize = 12;
const PACKET_STAMP_LOW: usize = 16;
const PACKET_CAPTURED: usize = 20;
const PACKET_LENGTH: usize = 24;
const PACKET_DATA: usize = 28;

const OPTION_PACKET_FLAGS: u16 = 2;
const OPTION_RESOLUTION: u16 = 9;
const OPTION_OFFSET: u16 = 14;

pub(super) fn has_magic(head: &[u8]) -> bool {
    head.starts_with(&SECTION_HEADER.to_be_bytes())
}

#[derive(Clone, Copy)]
struct ByteOrder {
    big: bool,
}

impl ByteOrder {
    fn half(self, bytes: &[u8], at: usize) -> Option<u16> {
        let bytes = *bytes.get(at..)?.first_chunk()?;
        Some(if self.big { u16::from_be_bytes(bytes) } else { u16::from_le_bytes(bytes) })
    }

    fn word(self, bytes: &[u8], at: usize) -> Option<u32> {
        let bytes = *bytes.get(at..)?.first_chunk()?;
        Some(if self.big { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }
}

struct Interface {
    link: LinkType,
    ticks_per_second: u64,
    offset_seconds: i64,
}

impl Interface {
    fn parse(block: &[u8], order: ByteOrder) -> Option<Self> {
        let parsed = if order.big { parse_block_be(block) } else { parse_block_le(block) };
        let (_, Block::InterfaceDescription(description)) = parsed.ok()? else { return None };
        let link = LinkType(description.linktype.0 as u16);
        let mut interface = Self { link, ticks_per_second: 1_000_000, offset_seconds: 0 };
        for option in &description.options {
            match option.code.0 {
                OPTION_RESOLUTION => {
                    let resolution = *option.value.first()?;
                    let base: u64 = if resolution & 0x80 == 0 { 10 } else { 2 };
                    interface.ticks_per_second = base.checked_pow(u32::from(resolution & 0x7f))?;
                }
                OPTION_OFFSET => {
                    let read = if order.big { i64::from_be_bytes } else { i64::from_le_bytes };
                    interface.offset_seconds = read(*option.value.first_chunk()?);
                }
                _ => {}
            }
        }
        Some(interface)
    }

    fn time(&self, ticks: u64) -> Time {
        const NANOS: i128 = 1_000_000_000;
        let nanos = match self.ticks_per_second {
            1_000_000 => i128::from(ticks) * 1_000,
            1_000_000_000 => i128::from(ticks),
            rate => i128::from(ticks) * NANOS / i128::from(rate),
        };
        let nanos = nanos + i128::from(self.offset_seconds) * NANOS;
        Time::from_nanos(nanos.clamp(0, Time::LATEST.nanos().into()) as i64)
    }
}

pub(super) struct Pcapng {
    buffer: Buffer,
    order: ByteOrder,
    interfaces: Vec<Interface>,
    /// Where the current section's interfaces start.
    section_start: usize,
    frames: u64,
}

impl Pcapng {
    pub fn new(bytes: Bytes) -> Self {
        let order = ByteOrder { big: false };
        Self { buffer: Buffer::new(bytes), order, interfaces: vec![], section_start: 0, frames: 0 }
    }

    fn damaged(&self, cause: &str) -> Fault {
        Fault::Damaged(format!("the block at byte {} {cause}", self.buffer.offset()))
    }

    /// Makes the next block lie ahead, and gives its type and length.
    fn fill_block(&mut self) -> Result<Option<(u32, usize)>, Fault> {
        if !self.buffer.fill(EMPTY_BLOCK)? {
            return Ok(None);
        }
        let head = self.buffer.ahead();
        if has_magic(head) {
            self.order = [ByteOrder { big: false }, ByteOrder { big: true }]
                .into_iter()
                .find(|order| order.word(head, 8) == Some(BYTE_ORDER_MAGIC))
                .ok_or_else(|| self.damaged("starts a section but has no byte-order mark"))?;
        }
        let (kind, stated) = (self.order.word(head, 0), self.order.word(head, 4));
        let length = stated.unwrap_or(0) as usize;
        if length > MAX_BLOCK {
            let cause = format!("claims {length} bytes, and the limit is {MAX_BLOCK}");
            return Err(self.damaged(&cause));
        }
        if length < EMPTY_BLOCK || !length.is_multiple_of(4) {
            return Err(self.damaged(&format!("has the impossible length {length}")));
        }
        self.buffer.fill(length)?;
        if self.order.word(self.buffer.ahead(), length - 4) != stated {
            return Err(self.damaged("ends with another length than it starts with"));
        }
        Ok(kind.map(|kind| (kind, length)))
    }

    fn add_interface(&mut self, length: usize) -> Result<(), Fault> {
        if self.interfaces.len() == MAX_INTERFACES {
            return Err(self.damaged(&format!("passes the limit of {MAX_INTERFACES} interfaces")));
        }
        let interface = Interface::parse(&self.buffer.ahead()[..length], self.order)
            .ok_or_else(|| self.damaged("is a damaged interface description"))?;
        self.interfaces.push(interface);
        Ok(())
    }

    /// The frame in the block that lies ahead, without its bytes, and where those are.
    ///
    /// The fields are read in place, since `pcap_parser` would allocate for each frame's options.
    fn packet(&self, kind: u32, length: usize) -> Option<(Frame<'static>, Range<usize>)> {
        let block = &self.buffer.ahead()[..length - 4];
        let word = |at| self.order.word(block, at);
        let index = match kind {
            OBSOLETE_PACKET => self.order.half(block, PACKET_INTERFACE)?.into(),
            _ => word(PACKET_INTERFACE)?,
        };
        let index = self.section_start.checked_add(index as usize)?;
        let interface = self.interfaces.get(index)?;
        let ticks = u64::from(word(PACKET_STAMP_HIGH)?) << 32 | u64::from(word(PACKET_STAMP_LOW)?);
        let captured = Some(word(PACKET_CAPTURED)? as usize).filter(|&size| size <= MAX_FRAME)?;
        let options = block.get(PACKET_DATA + captured.next_multiple_of(4)..)?;
        let frame = Frame {
            number: self.frames,
            time: interface.time(ticks),
            link: interface.link,
            interface: index as u32,
            direction: self.direction(options),
            bytes: &[],
            length: word(PACKET_LENGTH)?,
        };
        Some((frame, PACKET_DATA..PACKET_DATA + captured))
    }

    fn direction(&self, mut options: &[u8]) -> Option<Direction> {
        while self.order.half(options, 0)? != OPTION_PACKET_FLAGS {
            let length = usize::from(self.order.half(options, 2)?);
            options = options.get(4 + length.next_multiple_of(4)..)?;
        }
        match self.order.word(options, 4)? & 3 {
            1 => Some(Direction::In),
            2 => Some(Direction::Out),
            _ => None,
        }
    }
}

impl FrameSource for Pcapng {
    fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Fault> {
        while let Some((kind, length)) = self.fill_block()? {
            match kind {
                SECTION_HEADER => self.section_start = self.interfaces.len(),
                INTERFACE => self.add_interface(length)?,
                ENHANCED_PACKET | OBSOLETE_PACKET => {
                    self.frames += 1;
                    let (frame, data) = self.packet(kind, length).ok_or_else(|| {
                        self.damaged("names no described interface, or a wrong frame length")
                    })?;
                    return Ok(Some(Frame { bytes: &self.buffer.take(length)[data], ..frame }));
                }
                SIMPLE_PACKET => {
                    return Err(self.damaged("is a simple packet block, which has no time stamp"));
                }
                _ => self.frames += u64::from(NUMBERED.contains(&kind)),
            }
            self.buffer.take(length);
        }
        Ok(None)
    }

    fn has_frame_ready(&self) -> bool {
        let ahead = self.buffer.ahead();
        self.order.word(ahead, 0) == Some(ENHANCED_PACKET)
            && self.order.word(ahead, 4).is_some_and(|length| length as usize <= ahead.len())
    }

    fn format(&self) -> &'static str {
        "pcapng"
    }
}

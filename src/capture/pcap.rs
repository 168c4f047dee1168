//! The classic pcap format, in both byte orders and both resolutions.

use pcap_parser::{PcapHeader, parse_pcap_header};

use super::buffer::Buffer;
use super::source::Bytes;
use super::{Fault, Frame, FrameSource, LinkType, MAX_FRAME};
use crate::time::Time;

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;
/// Kuznetzov's variant has eight more bytes before each frame.
const MODIFIED_RECORD_HEADER: usize = 24;

pub(super) fn has_magic(head: &[u8]) -> bool {
    const MAGICS: [u32; 3] = [0xa1b2_c3d4, 0xa1b2_3c4d, 0xa1b2_cd34];
    let starts_with = |magic: &u32| {
        head.starts_with(&magic.to_le_bytes()) || head.starts_with(&magic.to_be_bytes())
    };
    MAGICS.iter().any(starts_with)
}

pub(super) struct Pcap {
    buffer: Buffer,
    link: LinkType,
    big_endian: bool,
    nanos_per_tick: i64,
    record_header: usize,
    frames: u64,
}

impl Pcap {
    pub fn new(bytes: Bytes) -> Result<Self, Fault> {
        let mut buffer = Buffer::new(bytes);
        if !buffer.fill(FILE_HEADER)? {
            return Err(Fault::Cut);
        }
        let (_, header): (_, PcapHeader) = parse_pcap_header(buffer.take(FILE_HEADER))
            .map_err(|_| Fault::Damaged("the pcap header is damaged".into()))?;
        let modified = header.is_modified_format();
        Ok(Self {
            buffer,
            // The upper half may announce an FCS, which the IP length tells as well.
            link: LinkType(header.network.0 as u16),
            big_endian: header.is_bigendian(),
            nanos_per_tick: if header.is_nanosecond_precision() { 1 } else { 1_000 },
            record_header: if modified { MODIFIED_RECORD_HEADER } else { RECORD_HEADER },
            frames: 0,
        })
    }

    /// Seconds, ticks, captured length and original length of the record that lies ahead.
    #[inline]
    fn record(&self) -> Option<[u32; 4]> {
        let (words, _) = self.buffer.ahead().first_chunk::<RECORD_HEADER>()?.as_chunks();
        let read = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        Some(std::array::from_fn(|index| read(words[index])))
    }
}

impl FrameSource for Pcap {
    fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Fault> {
        self.buffer.fill(self.record_header)?;
        let Some([seconds, ticks, captured, length]) = self.record() else { return Ok(None) };
        if captured as usize > MAX_FRAME {
            return Err(Fault::Damaged(format!(
                "the record at byte {} claims {captured} bytes, and the limit is {MAX_FRAME}",
                self.buffer.offset()
            )));
        }
        if captured == 0 && length == 0 {
            let offset = self.buffer.offset();
            return Err(Fault::Damaged(format!("the record at byte {offset} has a length of 0")));
        }
        let total = self.record_header + captured as usize;
        self.buffer.fill(total)?;
        self.frames += 1;
        let nanos = i64::from(seconds) * 1_000_000_000 + i64::from(ticks) * self.nanos_per_tick;
        Ok(Some(Frame {
            number: self.frames,
            time: Time::from_nanos(nanos),
            link: self.link,
            interface: 0,
            direction: None,
            bytes: &self.buffer.take(total)[self.record_header..],
            length,
        }))
    }

    fn has_frame_ready(&self) -> bool {
        self.record().is_some_and(|[_, _, captured, _]| {
            self.buffer.ahead().len().saturating_sub(self.record_header) >= captured as usize
        })
    }

    fn format(&self) -> &'static str {
        "pcap"
    }
}

//! The bytes of a file or pipe, decompressed if their content says so.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::interrupt::Interruptible;

/// The most history that an xz or zstd stream may ask to be kept. `xz -9` asks for 64 MiB.
pub(crate) const MAX_WINDOW: u32 = 128 << 20;
/// Past `FREE_EXPANSION` bytes, a stream that grows more than this many times is taken for a bomb.
pub(crate) const MAX_EXPANSION: u64 = 500;
/// Shared by all sources that are open at once, or many small bombs would add up to a large one.
const FREE_EXPANSION: u64 = 64 << 20;

/// How many bytes `Source::head` holds, unless the input is shorter. Enough for any magic number.
const HEAD_LENGTH: u64 = 6;

pub(crate) type Bytes = Box<dyn Read + Send>;

/// A count of bytes read from disk that another thread can watch.
#[derive(Clone, Debug, Default)]
pub(crate) struct ByteCount(Arc<AtomicU64>);

impl ByteCount {
    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// An opened input.
pub(crate) struct Source {
    /// All of the content, after decompression.
    pub bytes: Bytes,
    /// A copy of its first few bytes.
    pub head: Vec<u8>,
    /// "gzip", "zstd" or "xz".
    pub compression: Option<&'static str>,
}

/// Whether the input can be read only once, and may keep its reader waiting.
pub(crate) fn is_stream(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|about| !about.is_file())
}

impl Source {
    /// Opens a file or pipe, or standard input for `-`.
    ///
    /// A regular file holds a descriptor only during each read, so any number can be open at once.
    pub fn open(path: &Path, count: &ByteCount) -> io::Result<Self> {
        Self::open_among(1, path, count)
    }

    /// Opens one of so many sources that are read side by side.
    pub fn open_among(sources: usize, path: &Path, count: &ByteCount) -> io::Result<Self> {
        let raw: Bytes = if path == Path::new("-") {
            Box::new(Interruptible::new(io::stdin()))
        } else if is_stream(path) {
            Box::new(Interruptible::new(File::open(path)?))
        } else {
            Box::new(Reopened { path: path.to_owned(), offset: 0 })
        };
        Self::new(sources, Box::new(Counted { inner: raw, count: count.clone() }))
    }

    pub fn new(sources: usize, raw: Bytes) -> io::Result<Self> {
        let (head, raw) = peek(raw)?;
        let (compression, decoder): (_, fn(Bytes, Allowance) -> Bytes) = match head[..] {
            [0x1f, 0x8b, ..] => ("gzip", |raw, _| Box::new(MultiGzDecoder::new(raw))),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                ("zstd", |raw, allowance| Box::new(Zstd::new(raw, allowance)))
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0] => ("xz", |raw, _| {
                Box::new(XzReader::new_mem_limit(buffered(raw), true, MAX_WINDOW / 1024 + 1024))
            }),
            _ => return Ok(Self { bytes: raw, head, compression: None }),
        };
        let packed = ByteCount::default();
        let allowance = Allowance { packed: packed.clone(), free: FREE_EXPANSION / sources as u64 };
        let inner = decoder(Box::new(Counted { inner: raw, count: packed }), allowance.clone());
        let (head, bytes) =
            peek(Box::new(Unpacked { inner, compression, allowance, unpacked: 0 }))?;
        Ok(Self { bytes, head, compression: Some(compression) })
    }
}

fn buffered(raw: Bytes) -> BufReader<Bytes> {
    BufReader::with_capacity(16 << 10, raw)
}

fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    bytes.by_ref().take(HEAD_LENGTH).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

struct Reopened {
    path: PathBuf,
    offset: u64,
}

impl Read for Reopened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.offset))?;
        let length = file.read(buffer)?;
        self.offset += length as u64;
        Ok(length)
    }
}

struct Counted {
    inner: Bytes,
    count: ByteCount,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.count.0.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}

/// How much a compressed stream may expand to, given how much of it has been read.
#[derive(Clone)]
struct Allowance {
    packed: ByteCount,
    free: u64,
}

impl Allowance {
    fn check(&self, unpacked: u64) -> io::Result<()> {
        let most = self.free.max(self.packed.get().saturating_mul(MAX_EXPANSION));
        if unpacked > most { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(()) }
    }
}

/// Names the compression in errors, and stops a bomb. A cut stream stays `UnexpectedEof`.
struct Unpacked {
    inner: Bytes,
    compression: &'static str,
    allowance: Allowance,
    unpacked: u64,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.compression;
        let read = self.allowance.check(self.unpacked).and_then(|()| self.inner.read(buffer));
        let length = read.map_err(|error| {
            let text = match error.kind() {
                io::ErrorKind::UnexpectedEof => format!("the {name} data is cut off"),
                io::ErrorKind::FileTooLarge => format!(
                    "the {name} data expands more than {MAX_EXPANSION} times, which is the limit; \
                     if it is genuine, decompress it first"
                ),
                io::ErrorKind::OutOfMemory => format!(
                    "the {name} data needs a window above the limit of {} MiB; decompress it first",
                    MAX_WINDOW >> 20
                ),
                _ => format!("the {name} data is damaged ({error})"),
            };
            io::Error::new(error.kind(), text)
        })?;
        self.unpacked += length as u64;
        Ok(length)
    }
}

/// Any number of zstd frames in a row, as `pzstd` and `cat` make them.
struct Zstd {
    packed: BufReader<Bytes>,
    decoder: FrameDecoder,
    allowance: Allowance,
    /// How much output the decoder holds back until the frame ends.
    window: u64,
    in_frame: bool,
    /// Reported once the bytes before it have been handed over.
    failure: Option<io::Error>,
}

impl Zstd {
    fn new(raw: Bytes, allowance: Allowance) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW.into());
        Self {
            packed: buffered(raw),
            decoder,
            allowance,
            window: 0,
            in_frame: false,
            failure: None,
        }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        const SINGLE_SEGMENT: u8 = 0x20;
        // The decoder does not tell its window, so look at the header (RFC 8878, section 3.1.1.1).
        let mut header = Vec::new();
        self.packed.by_ref().take(HEAD_LENGTH).read_to_end(&mut header)?;
        match self.decoder.reset(header.chain(&mut self.packed)) {
            Ok(()) => {
                self.in_frame = true;
                self.window = match header[..] {
                    [.., flags, window] if flags & SINGLE_SEGMENT == 0 => 1024 << (window >> 3),
                    _ => self.decoder.content_size(),
                };
            }
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                io::copy(&mut self.packed.by_ref().take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(self.explain(error)),
        }
        Ok(())
    }

    fn decode_block(&mut self) {
        let one = BlockDecodingStrategy::UptoBlocks(1);
        if let Err(error) = self.decoder.decode_blocks(&mut self.packed, one) {
            self.failure = Some(self.explain(error));
            // The decoder holds a window of output back until its frame ends, so end the frame.
            const EMPTY_LAST_BLOCK_AND_CHECKSUM: [u8; 7] = [1, 0, 0, 0, 0, 0, 0];
            let end = &EMPTY_LAST_BLOCK_AND_CHECKSUM[..];
            self.in_frame = self.decoder.decode_blocks(end, BlockDecodingStrategy::All).is_ok();
        }
    }

    fn end_frame(&mut self) {
        self.in_frame = false;
        let stated = self.decoder.get_checksum_from_data();
        if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
            self.failure.get_or_insert(io::Error::other("wrong checksum"));
        }
    }

    fn explain(&mut self, error: FrameDecoderError) -> io::Error {
        match error {
            FrameDecoderError::WindowSizeTooBig { .. } => io::ErrorKind::OutOfMemory.into(),
            _ if self.packed.fill_buf().is_ok_and(<[u8]>::is_empty) => {
                io::ErrorKind::UnexpectedEof.into()
            }
            _ => io::Error::other(error.to_string()),
        }
    }
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.in_frame {
                if let Some(failure) = self.failure.take() {
                    return Err(failure);
                }
                if self.packed.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.decoder.can_collect() > 0 {
                let held = if self.decoder.is_finished() { 0 } else { self.window };
                self.allowance.check(held + self.decoder.can_collect() as u64)?;
                return self.decoder.read(buffer);
            } else if self.decoder.is_finished() {
                self.end_frame();
            } else {
                self.decode_block();
            }
        }
    }
}

//! Splits a stream into numbered lines in bounded memory, whatever editor or shell saved it.

use std::io::{self, BufReader, Read};

/// ns-2 itself writes at most about a thousand bytes a line.
pub(super) const MAX_LINE_LENGTH: usize = 64 * 1024;
const BUFFER_SIZE: usize = 4 * MAX_LINE_LENGTH;
/// Enough to see the encoding and the first line's ending.
const HEAD_SIZE: u64 = 1024;

type Source = Box<dyn Read + Send>;

pub(super) struct TextLine<'a> {
    pub number: u64,
    /// Without the line ending.
    pub text: &'a [u8],
    /// False for a last line that has no ending.
    pub is_terminated: bool,
}

pub(super) enum TextError {
    LineTooLong,
    Io(io::Error),
}

pub(super) struct Lines {
    source: Source,
    buffer: Box<[u8]>,
    /// What is read but not yet returned is `buffer[start..end]`.
    start: usize,
    end: usize,
    separator: u8,
    count: u64,
}

impl Lines {
    pub fn new(mut source: Source) -> Self {
        let mut head = Vec::new();
        // What precedes a failure is still worth reading, so the failure waits its turn.
        if let Err(error) = source.by_ref().take(HEAD_SIZE).read_to_end(&mut head) {
            source = Box::new(Failed(Some(error)));
        }
        let separator = if head.contains(&b'\r') && !head.contains(&b'\n') { b'\r' } else { b'\n' };
        let (mark, utf16): (_, Option<ByteOrder>) = match head[..] {
            [0xef, 0xbb, 0xbf, ..] => (3, None),
            [0xff, 0xfe, ..] => (2, Some(u16::from_le_bytes)),
            [0xfe, 0xff, ..] => (2, Some(u16::from_be_bytes)),
            [1..=127, 0, 1..=127, 0, ..] => (0, Some(u16::from_le_bytes)),
            [0, 1..=127, 0, 1..=127, ..] => (0, Some(u16::from_be_bytes)),
            _ => (0, None),
        };
        let bytes: Source = Box::new(io::Cursor::new(head.split_off(mark)).chain(source));
        let source = match utf16 {
            Some(order) => Box::new(Utf16 { bytes: BufReader::new(bytes), order }),
            None => bytes,
        };
        Self { source, buffer: vec![0; BUFFER_SIZE].into(), start: 0, end: 0, separator, count: 0 }
    }

    /// How many lines have been returned.
    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<TextLine<'_>>, TextError> {
        let mut searched = 0;
        let (length, is_terminated) = loop {
            let unsearched = &self.buffer[self.start + searched..self.end];
            if let Some(position) = memchr::memchr(self.separator, unsearched) {
                break (searched + position, true);
            }
            searched = self.end - self.start;
            if searched > MAX_LINE_LENGTH || !self.refill().map_err(TextError::Io)? {
                break (searched, false);
            }
        };
        if length > MAX_LINE_LENGTH {
            return Err(TextError::LineTooLong);
        }
        if length == 0 && !is_terminated {
            return Ok(None);
        }
        let mut text = &self.buffer[self.start..self.start + length];
        while let [rest @ .., b'\r'] = text {
            text = rest;
        }
        self.start += length + usize::from(is_terminated);
        self.count += 1;
        Ok(Some(TextLine { number: self.count, text, is_terminated }))
    }

    /// Reads more behind the unfinished line. Returns false at the end of the stream.
    fn refill(&mut self) -> io::Result<bool> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        loop {
            match self.source.read(&mut self.buffer[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => {
                    let length = result?;
                    self.end += length;
                    return Ok(length > 0);
                }
            }
        }
    }
}

/// A stream that has already failed.
struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

type ByteOrder = fn([u8; 2]) -> u16;

/// UTF-16, as PowerShell redirects output, read as the ASCII that a trace consists of.
struct Utf16 {
    bytes: BufReader<Source>,
    order: ByteOrder,
}

impl Read for Utf16 {
    fn read(&mut self, ascii: &mut [u8]) -> io::Result<usize> {
        // Only the first unit may need the source, so that an error loses nothing already read.
        let length = (self.bytes.buffer().len() / 2).max(1).min(ascii.len());
        for byte in &mut ascii[..length] {
            let mut unit = [0; 2];
            if self.bytes.read(&mut unit[..1])? == 0 {
                return Ok(0);
            }
            self.bytes.read_exact(&mut unit[1..])?;
            *byte = u8::try_from((self.order)(unit)).unwrap_or(b'?');
        }
        Ok(length)
    }
}

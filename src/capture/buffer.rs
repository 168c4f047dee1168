//! A window on a byte source, in which a whole record can be looked at without a copy.

use std::io::{self, Read};

use super::Fault;
use super::source::Bytes;

const CAPACITY: usize = 32 << 10;

pub(super) struct Buffer {
    source: Bytes,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    /// How many bytes have been taken.
    offset: u64,
}

impl Buffer {
    pub fn new(source: Bytes) -> Self {
        Self { source, bytes: vec![0; CAPACITY], start: 0, end: 0, offset: 0 }
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// What has been read from the source and not yet taken.
    pub fn ahead(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    /// Reads until `length` bytes lie ahead. False if the source ended and nothing lies ahead.
    #[inline]
    pub fn fill(&mut self, length: usize) -> Result<bool, Fault> {
        if self.end - self.start >= length { Ok(true) } else { self.refill(length) }
    }

    /// Takes bytes that `fill` has provided.
    pub fn take(&mut self, length: usize) -> &[u8] {
        self.start += length;
        self.offset += length as u64;
        &self.bytes[self.start - length..self.start]
    }

    fn refill(&mut self, length: usize) -> Result<bool, Fault> {
        self.bytes.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        if self.bytes.len() < length {
            self.bytes.resize(length, 0);
        }
        while self.end < length {
            match self.source.read(&mut self.bytes[self.end..]) {
                Ok(0) if self.end == 0 => return Ok(false),
                Ok(0) => return Err(Fault::Cut),
                Ok(read) => self.end += read,
                Err(error) => match error.kind() {
                    io::ErrorKind::Interrupted => {}
                    io::ErrorKind::UnexpectedEof => return Err(Fault::Cut),
                    _ => return Err(Fault::Damaged(error.to_string())),
                },
            }
        }
        Ok(true)
    }
}

//! Turns lines into records, and keeps account of those that give none.

use std::io::{ErrorKind, Read};

use memchr::memmem;

use super::census::Census;
use super::cursor::Cursor;
use super::foreign::Foreign;
use super::line::{BadPart, Rest};
use super::record::{Action, Content, Head, IpPacket, Layer, Record};
use super::text::{Lines, MAX_LINE_LENGTH, TextError, TextLine};
use super::{new_format, old_format};
use crate::time::Time;

/// Past this many, damage is no accident and what remains readable would mislead.
const MAX_DAMAGED_LINES: usize = 10;
/// A file that starts with this many lines of something else is no trace.
const MAX_FOREIGN_LINES: u64 = 10_000;

pub(crate) struct Reader {
    lines: Lines,
    parser: Parser,
}

#[derive(Default)]
struct Parser {
    census: Census,
    ignored_layer: Option<Layer>,
    last_broadcast: LastBroadcast,
    latest: Time,
    damaged_lines: usize,
    has_stopped: bool,
}

/// Most lines are those of a broadcast's receivers, which differ only in their heads.
#[derive(Default)]
struct LastBroadcast {
    text: Vec<u8>,
    packet: Option<IpPacket>,
}

impl LastBroadcast {
    #[inline]
    fn recall(&self, text: &[u8]) -> Option<IpPacket> {
        self.packet.as_ref().filter(|_| self.text == text).cloned()
    }

    #[inline]
    fn remember(&mut self, text: &[u8], packet: &IpPacket) {
        text.clone_into(&mut self.text);
        self.packet = Some(packet.clone());
    }
}

impl Reader {
    pub fn new(source: Box<dyn Read + Send>) -> Self {
        Self { lines: Lines::new(source), parser: Parser::default() }
    }

    /// From now on, lines of this layer are passed over without reading their packet.
    pub fn ignore(&mut self, layer: Layer) {
        self.parser.ignored_layer = Some(layer);
    }

    /// The next record, or `None` at the end and at damage that cannot be passed over.
    #[inline]
    pub fn next(&mut self) -> Option<Record> {
        while !self.parser.has_stopped {
            match self.lines.next() {
                Ok(Some(line)) => {
                    if let Some(record) = self.parser.parse(&line) {
                        return Some(record);
                    }
                }
                Ok(None) => self.parser.has_stopped = true,
                Err(error) => self.parser.fail(self.lines.count() + 1, &error),
            }
        }
        None
    }

    /// Gives up on the file at a line, for a cause that the caller found.
    pub fn stop(&mut self, line: u64, cause: &str) {
        self.parser.stop(line, cause);
    }

    pub fn line_count(&self) -> u64 {
        self.lines.count()
    }

    pub fn census(&self) -> &Census {
        &self.parser.census
    }
}

impl Parser {
    #[inline]
    fn parse(&mut self, line: &TextLine) -> Option<Record> {
        let mut cursor = Cursor::new(line.text);
        let &[event @ (b's' | b'r' | b'f' | b'd' | b'D')] = cursor.word() else {
            self.pass_over(line);
            return None;
        };
        let is_new = cursor.eat(b"-t");
        let head = if is_new {
            new_format::head(event, &mut cursor)
        } else {
            old_format::head(event, &mut cursor).map(|head| (head, None))
        };
        let Some((head, next_hop)) = head else {
            self.pass_over(line);
            return None;
        };
        self.census.is_new_format = Some(is_new);
        if head.time < self.latest {
            let cause = "time goes back, as if a second run followed; give each run its own file";
            self.stop(line.number, cause);
            return None;
        }
        self.latest = head.time;
        if self.ignored_layer == Some(head.layer) && line.is_terminated {
            return None;
        }
        let text = cursor.remainder();
        if let Some(packet) = self.last_broadcast.recall(text) {
            return Some(Record { line: line.number, head, content: Content::Packet(packet) });
        }
        let rest = if is_new {
            new_format::rest(head.layer, next_hop, &mut cursor)
        } else {
            old_format::rest(head.layer, &mut cursor)
        };
        if !line.is_terminated && !is_whole(line, &rest) {
            self.cut_off(line.number);
            return None;
        }
        let content = self.content(line.number, head, rest)?;
        if let Content::Packet(packet) = &content
            && packet.ip.is_broadcast()
            && head.action == Action::Receive
        {
            self.last_broadcast.remember(text, packet);
        }
        Some(Record { line: line.number, head, content })
    }

    #[inline]
    fn content(&mut self, line: u64, head: Head, rest: Result<Rest, BadPart>) -> Option<Content> {
        match rest {
            Ok(Rest::Packet { name, packet }) => {
                self.census.note_packet(name, &packet);
                Some(Content::Packet(packet))
            }
            Ok(Rest::Ack) => Some(Content::Ack),
            Ok(Rest::NotIp) => None,
            Ok(Rest::UnknownAodvType(code)) => {
                self.census.note_unknown_type(line, code);
                Some(Content::Unreadable)
            }
            Ok(Rest::OtherRouting { name }) => {
                self.census.note_other_routing(line, name);
                self.has_stopped = self.census.is_aomdv();
                None
            }
            Err(part) => self.damaged(line, head, part),
        }
    }

    #[cold]
    fn damaged(&mut self, line: u64, head: Head, part: BadPart) -> Option<Content> {
        self.damaged_lines += 1;
        if self.damaged_lines > MAX_DAMAGED_LINES {
            self.stop(line, &format!("more than {MAX_DAMAGED_LINES} lines are damaged"));
            return None;
        }
        let node = head.node;
        self.census.warn(line, &format!("cannot read the {part}; node {node}'s line was skipped"));
        Some(Content::Unreadable)
    }

    /// Accounts for a line that does not start as a wireless packet line does.
    fn pass_over(&mut self, line: &TextLine) {
        let first_word = Cursor::new(line.text).word();
        if line.text.trim_ascii().is_empty() {
            return;
        }
        self.census.has_text = true;
        let in_trace = self.census.is_new_format.is_some();
        if in_trace && !line.is_terminated {
            return self.cut_off(line.number);
        }
        // Movement, energy, annotations and the ends of transmissions.
        if matches!(first_word, b"M" | b"N" | b"v" | b"x") {
            return;
        }
        let foreign = Foreign::of(line.text);
        self.census.foreign = self.census.foreign.max(foreign);
        if foreign == Some(Foreign::Wired) {
            return;
        }
        // Whose packet this was is unknown, so any node might be blamed for what it did next.
        let was_packet = || {
            matches!(first_word, b"s" | b"r" | b"f" | b"d" | b"D")
                || (has_any(line.text, &["RTR", "AGT", "MAC"])
                    && has_any(line.text, &["-------", "-Is"]))
        };
        if in_trace && foreign.is_none() && was_packet() {
            return self.stop(line.number, "cannot read the event, time, node and layer");
        }
        self.census.stray_lines.note(line.number);
        self.has_stopped = !in_trace && self.census.stray_lines.count > MAX_FOREIGN_LINES;
    }

    fn fail(&mut self, line: u64, error: &TextError) {
        match error {
            TextError::LineTooLong => {
                self.census.has_text = true;
                self.stop(line, &format!("longer than {MAX_LINE_LENGTH} bytes"));
            }
            TextError::Io(error) if error.kind() == ErrorKind::UnexpectedEof => self.cut_off(line),
            TextError::Io(error) => self.stop(line, &error.to_string()),
        }
    }

    fn cut_off(&mut self, line: u64) {
        self.census.warn(line, "the file ends in mid-line; it was read up to there");
        self.has_stopped = true;
    }

    fn stop(&mut self, line: u64, cause: &str) {
        self.census.warn(line, &format!("{cause}; nothing from here on was read"));
        self.census.is_damaged = true;
        self.has_stopped = true;
    }
}

/// Whether a last line lacks only its line ending. A final digit may be a number cut short.
fn is_whole(line: &TextLine, rest: &Result<Rest, BadPart>) -> bool {
    matches!(rest, Ok(Rest::Packet { .. })) && !line.text.last().is_some_and(u8::is_ascii_digit)
}

fn has_any(text: &[u8], parts: &[&str]) -> bool {
    parts.iter().any(|part| memmem::find(text, part.as_bytes()).is_some())
}

//! Joins the pieces that `tcpdump -C`, `tcpdump -G` and dumpcap's ring buffer rotate a capture into.
//!
//! Names say which files may belong together. Their stamps must then bear that out.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::file::{Piece, open_frames};
use super::inputs::{self, Input};
use super::{ReadError, ReadOptions};
use crate::capture::source::ByteCount;
use crate::time::{Duration, Time};

/// The kernel can hand over frames of different processors a little out of order.
const OVERLAP: Duration = Duration::from_millis(10);

/// A file name, apart from what rotation added to it.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Rotated {
    pub name: String,
    counter: Option<u64>,
}

impl Rotated {
    pub fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = inputs::without_compression(&name);
        // tcpdump counts after the whole name.
        let plain = name.trim_end_matches(|it: char| it.is_ascii_digit());
        let is_counted = [".pcap", ".pcapng", ".cap"].iter().any(|it| plain.ends_with(it));
        let mut counter = name[plain.len()..].parse().ok().filter(|_| is_counted);
        let mut name = if is_counted { plain } else { name }.to_owned();
        if let Some((mark, ring_counter)) = date_in(&name) {
            name.replace_range(mark, "");
            counter = counter.or(ring_counter);
        }
        Self { name, counter }
    }
}

/// Where a name has a date and time or a Unix time, with the counter that dumpcap puts beside it.
fn date_in(name: &str) -> Option<(Range<usize>, Option<u64>)> {
    const FULL_DATE: usize = "YYYYmmddHHMMSS".len();
    const UNIX_TIME: usize = "1763633700".len();
    const COUNTER: usize = "00001".len();
    let mut numbers: Vec<Range<usize>> = Vec::new();
    for (at, _) in name.match_indices(|it: char| it.is_ascii_digit()) {
        match numbers.last_mut() {
            Some(last) if last.end == at => last.end += 1,
            _ => numbers.push(at..at + 1),
        }
    }
    let length = |index: usize| numbers.get(index).map_or(0, Range::len);
    let has_year =
        |index: usize| ["19", "20"].iter().any(|it| name[numbers[index].clone()].starts_with(it));
    let mut first = (0..numbers.len()).find(|&index| match length(index) {
        4 => has_year(index) && (length(index + 1), length(index + 2)) == (2, 2),
        8 | 12 | FULL_DATE => has_year(index),
        digits => digits == UNIX_TIME,
    })?;
    let is_joined =
        |index: usize| numbers.get(index + 1).is_some_and(|it| it.start == numbers[index].end + 1);
    let (mut last, mut digits) = (first, length(first));
    while is_joined(last)
        && length(last + 1).is_multiple_of(2)
        && digits + length(last + 1) <= FULL_DATE
        && length(first) != UNIX_TIME
    {
        last += 1;
        digits += length(last);
    }
    let counter = if first > 0 && is_joined(first - 1) && length(first - 1) == COUNTER {
        first -= 1;
        Some(first)
    } else if is_joined(last) && length(last + 1) == COUNTER {
        last += 1;
        Some(last)
    } else {
        None
    };
    let counter = counter.and_then(|index| name[numbers[index].clone()].parse().ok());
    Some((numbers[first].start..numbers[last].end, counter))
}

/// A file that may be a piece, read through once.
struct Scanned {
    /// Its position among the inputs.
    index: usize,
    counter: Option<u64>,
    frames: u64,
    last_number: u64,
    /// The stamps of its first and its last frame.
    span: (Time, Time),
    is_whole: bool,
}

impl Scanned {
    /// A file without frames counts as beginning and ending at `otherwise`.
    fn new(index: usize, piece: &Piece, otherwise: Time) -> Self {
        let (counter, span) = (Rotated::of(&piece.path).counter, (otherwise, otherwise));
        let mut it = Self { index, counter, frames: 0, last_number: 0, span, is_whole: false };
        let Ok(mut frames) = open_frames(1, std::slice::from_ref(piece), &ByteCount::default())
        else {
            return it;
        };
        loop {
            match frames.next_frame() {
                Ok(Some(frame)) => {
                    it.span = (if it.frames == 0 { frame.time } else { it.span.0 }, frame.time);
                    (it.frames, it.last_number) = (it.frames + 1, frame.number);
                }
                end => return Self { is_whole: end.is_ok(), ..it },
            }
        }
    }
}

/// Makes one input of each run of pieces, in the place of its first.
pub(super) fn join(mut inputs: Vec<Input>, options: &ReadOptions) -> Result<Vec<Input>, ReadError> {
    for (members, is_given) in families(&inputs, options)? {
        let mut family: Vec<Scanned> = Vec::new();
        for index in members {
            let end = family.last().map_or(Time::ZERO, |it| it.span.1);
            family.push(Scanned::new(index, &inputs[index].pieces[0], end));
        }
        if !is_given {
            // `tcpdump -W` uses its names again.
            family.sort_by_key(|it| it.span.0);
            if family.windows(2).any(|two| two[1].span.0 + OVERLAP < two[0].span.1) {
                continue;
            }
        }
        let lowest = family.iter().map(|it| it.counter).min().flatten();
        let longest = family.iter().map(|it| it.span.1 - it.span.0).max().unwrap_or_default();
        // Where a piece is missing, the capture ends and another begins.
        let follows = |a: &Scanned, b: &Scanned| match b.counter {
            _ if !a.is_whole || is_given => a.is_whole,
            Some(next) => next == a.counter.unwrap_or(0) + 1 || b.counter == lowest,
            None => b.span.0 - a.span.1 <= longest,
        };
        for run in family.chunk_by(follows).filter(|run| run.len() > 1) {
            let (mut pieces, mut before) = (Vec::new(), 0);
            for it in run {
                let taken = inputs[it.index].pieces.drain(..);
                pieces.extend(taken.map(|piece| Piece {
                    before,
                    frames: Some(it.frames),
                    ..piece
                }));
                before += it.last_number;
            }
            inputs[run[0].index].pieces = pieces;
        }
    }
    inputs.retain(|input| !input.pieces.is_empty());
    Ok(inputs)
}

/// The inputs that may be pieces of one capture, and whether the user has said that they are.
fn families(inputs: &[Input], options: &ReadOptions) -> Result<Vec<(Vec<usize>, bool)>, ReadError> {
    let paths = || inputs.iter().map(|input| input.pieces[0].path.as_path());
    let mut is_free: Vec<_> = inputs.iter().map(|input| input.stream.is_none()).collect();
    let mut families = Vec::new();
    for given in &options.joins {
        let mut members = Vec::new();
        for path in given {
            let index = inputs::position(paths(), path, "--join")?;
            if !std::mem::take(&mut is_free[index]) {
                return Err(inputs::about(path, "--join takes a regular file, and takes it once"));
            }
            members.push(index);
        }
        families.push((members, true));
    }
    let mut by_name = BTreeMap::<PathBuf, Vec<usize>>::new();
    for (index, path) in paths().enumerate().filter(|it| is_free[it.0] && !options.joins_nothing) {
        by_name.entry(path.with_file_name(Rotated::of(path).name)).or_default().push(index);
    }
    families.extend(by_name.into_values().filter(|it| it.len() > 1).map(|it| (it, false)));
    Ok(families)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_loses_its_counter_and_its_date_and_keeps_its_node() {
        for (file, name, counter) in [
            ("node-1.pcap12.gz", "node-1.pcap", Some(12)),
            ("node-12-20251120-101500.pcap", "node-12-.pcap", None),
            ("2025-11-20T10:15:00-12.pcap", "-12.pcap", None),
            ("10.0.0.12_1763633700.pcap3", "10.0.0.12_.pcap", Some(3)),
            ("node-1_00007_20251120101500.pcapng", "node-1_.pcapng", Some(7)),
            ("node-1_20251120101500_00007.pcapng", "node-1_.pcapng", Some(7)),
            ("run-2025-3-0.pcap", "run-2025-3-0.pcap", None),
            ("node12", "node12", None),
        ] {
            assert_eq!(Rotated::of(Path::new(file)), Rotated { name: name.into(), counter });
        }
    }
}

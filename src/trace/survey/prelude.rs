//! Reads the first frames of each capture, for judging it, and a sample of the rest for its clock.

use std::time;

use rustc_hash::FxHashMap;

use super::stamps::{Mark, Stamps};
use crate::address::Address;
use crate::capture::network::{Dissector, IDENTITY_DEPTH};
use crate::capture::packet::{Content, Sighting};
use crate::capture::source::ByteCount;
use crate::time::{Duration, Time};
use crate::trace::file::{Piece, open_frames};
use crate::trace::inputs::Input;
use crate::trace::reader::{Reader, Selection, Tally};
use crate::trace::stream::{Poll, Stream};

/// The sightings that are kept of all views together, and the most and fewest of one.
const BUDGET: usize = 160_000;
const MAX_QUOTA: usize = 16_000;
const MIN_QUOTA: usize = 64;
/// More of one flow would only crowd out the rest.
const FLOW_QUOTA: u32 = 256;
/// A view is judged after this many times its quota, even if few sightings were worth keeping.
const PATIENCE: usize = 8;
/// How long a pipe is watched after its first AODV message.
const STREAM_PRELUDE: time::Duration = time::Duration::from_secs(1);
/// Interfaces of one file whose stamps step back by more than this are read separately.
const MAX_STEP_BACK: Duration = Duration::from_millis(1);

/// The start of one view.
pub(super) struct Prelude {
    pub file: usize,
    pub interface: u32,
    /// In order of time.
    pub sightings: Vec<Sighting>,
    /// How many of them are AODV.
    pub messages: usize,
    /// The time over which no AODV message was left out.
    pub span: Option<[Mark; 2]>,
    /// The view has no frames after those.
    pub is_whole: bool,
    /// It holds something other than AODV, anywhere in what has been read of it.
    pub has_other_traffic: bool,
    pub stamps: Stamps,
    offered: usize,
    flows: FxHashMap<(Address, Address), u32>,
    kept_last: bool,
}

/// What is learnt about a file as a whole.
pub(super) struct Opening {
    pub tally: Tally,
    /// An input that cannot be read again, with its prelude put back.
    pub stream: Option<Stream>,
    pub last_frames: Vec<u64>,
    /// Its interfaces' frames are mixed in order of time.
    pub is_interleaved: bool,
}

impl Prelude {
    fn new(file: usize, interface: u32) -> Self {
        Self {
            file,
            interface,
            sightings: Vec::new(),
            messages: 0,
            span: None,
            is_whole: false,
            has_other_traffic: false,
            stamps: Stamps::default(),
            offered: 0,
            flows: FxHashMap::default(),
            kept_last: false,
        }
    }

    fn is_done(&self, quota: usize) -> bool {
        self.is_whole
            || (self.messages > 0
                && (self.sightings.len() >= quota || self.offered >= quota * PATIENCE))
    }

    fn offer(&mut self, sighting: Sighting, quota: usize) {
        self.stamps.offer(&sighting, quota / 2);
        self.has_other_traffic |= sighting.control().is_none()
            && !matches!(sighting.content, Content::First | Content::Last);
        if self.is_done(quota) {
            return;
        }
        let mark = Mark { number: sighting.number, time: sighting.time };
        if !matches!(sighting.content, Content::Last)
            || self.span.is_some_and(|[_, last]| last.number < mark.number)
        {
            self.span.get_or_insert([mark; 2])[1] = mark;
        }
        if self.messages == 0 && self.sightings.len().max(self.flows.len()) > quota / 4 {
            // However long the wait for the first message, it leaves room for what follows.
            self.sightings.clear();
            self.flows.clear();
        }
        self.offered += usize::from(self.messages > 0);
        self.kept_last = match &sighting.content {
            Content::Ip(packet) if packet.is_control() => {
                self.messages += 1;
                true
            }
            Content::Ip(packet) if !packet.is_broadcast => {
                let seen = self.flows.entry((packet.source, packet.destination)).or_default();
                *seen += 1;
                *seen <= FLOW_QUOTA
            }
            Content::Arp(_) => true,
            Content::Acknowledgment => self.kept_last,
            Content::Last => {
                self.is_whole = true;
                false
            }
            Content::Ip(_) | Content::Handshake | Content::Unreadable | Content::First => false,
        };
        if self.kept_last {
            self.sightings.push(sighting);
        }
    }
}

/// An opening for each input, and a prelude for each of their interfaces.
pub(super) fn read(inputs: Vec<Input>, port: u16) -> (Vec<Opening>, Vec<Prelude>) {
    let files = inputs.len();
    let scan =
        |input: &Input| input.stream.is_none().then(|| scan_pcapng(files, &input.pieces)).flatten();
    let layouts: Vec<_> = inputs.iter().map(|it| scan(it).unwrap_or((vec![], true))).collect();
    let used = |last_frames: &[u64]| last_frames.iter().filter(|&&last| last > 0).count().max(1);
    let views: usize = layouts.iter().map(|(last_frames, _)| used(last_frames)).sum();
    let quota = (BUDGET / views.max(1)).clamp(MIN_QUOTA, MAX_QUOTA);

    let (mut openings, mut all) = (Vec::new(), Vec::new());
    for (file, (input, (last_frames, is_interleaved))) in
        inputs.into_iter().zip(layouts).enumerate()
    {
        let mut preludes = Preludes { file, quota, by_interface: Vec::new(), done: 0 };
        let dissector = Dissector::new(port, IDENTITY_DEPTH);
        let selection = Selection { last_frames: last_frames.clone(), ..Selection::default() };
        let (tally, stream) = match input.stream {
            Some(frames) => {
                let mut stream = Stream::spawn(Reader::new(Ok(frames), selection, dissector));
                watch(&mut stream, &mut preludes);
                (stream.tally(), Some(stream))
            }
            None => {
                let frames = open_frames(files, &input.pieces, &ByteCount::default());
                let mut reader = Reader::new(frames, selection, dissector);
                // A clock can be set at any time, but only another view can show that.
                while reader.step(&mut |it| preludes.offer(it)) && (views > 1 || preludes.done == 0)
                {
                }
                // The cause for a file without AODV may lie after its last frame.
                while preludes.is_without_aodv() && reader.step(&mut drop) {}
                (reader.tally(), None)
            }
        };
        all.extend(preludes.finish());
        openings.push(Opening { tally, stream, last_frames, is_interleaved });
    }
    (openings, all)
}

/// The preludes of one file.
struct Preludes {
    file: usize,
    quota: usize,
    by_interface: Vec<Option<Prelude>>,
    done: usize,
}

impl Preludes {
    fn offer(&mut self, sighting: Sighting) {
        let index = sighting.interface as usize;
        if self.by_interface.len() <= index {
            self.by_interface.resize_with(index + 1, || None);
        }
        let new = || Prelude::new(self.file, sighting.interface);
        let prelude = self.by_interface[index].get_or_insert_with(new);
        let was_done = prelude.is_done(self.quota);
        prelude.offer(sighting, self.quota);
        self.done += usize::from(!was_done && prelude.is_done(self.quota));
    }

    fn is_without_aodv(&self) -> bool {
        self.by_interface.iter().flatten().all(|prelude| prelude.messages == 0)
    }

    /// A file without frames still has a view, which its name may give an owner.
    fn finish(self) -> Vec<Prelude> {
        let mut preludes: Vec<_> = self.by_interface.into_iter().flatten().collect();
        if preludes.is_empty() {
            preludes.push(Prelude { is_whole: true, ..Prelude::new(self.file, 0) });
        }
        for prelude in &mut preludes {
            prelude.sightings.sort_by_key(|sighting| sighting.time);
            prelude.sightings.shrink_to_fit();
            prelude.flows = FxHashMap::default();
        }
        preludes
    }
}

/// Waits for the first AODV message of a pipe, and takes what comes soon after it.
fn watch(stream: &mut Stream, preludes: &mut Preludes) {
    let mut taken = Vec::new();
    let mut deadline: Option<time::Instant> = None;
    while taken.len() < MAX_QUOTA * 2 {
        let left = deadline.map(|it| it.saturating_duration_since(time::Instant::now()));
        let sighting = match stream.poll(left.unwrap_or(STREAM_PRELUDE)) {
            Poll::Ready(sighting) => sighting,
            Poll::Pending if deadline.is_none() => continue,
            Poll::Pending | Poll::Ended => break,
        };
        if sighting.control().is_some() {
            deadline.get_or_insert_with(|| time::Instant::now() + STREAM_PRELUDE);
        } else if deadline.is_none() && taken.len() == MAX_QUOTA {
            taken.clear();
        }
        taken.push(sighting.clone());
        preludes.offer(sighting);
    }
    stream.put_back(taken);
}

/// The number of each interface's last frame, or 0, and whether the frames are in order of time.
/// A pcapng file may bring in an interface at any point, so all of it is looked through.
fn scan_pcapng(among: usize, pieces: &[Piece]) -> Option<(Vec<u64>, bool)> {
    let mut frames = open_frames(among, pieces, &ByteCount::default()).ok()?;
    if frames.format() != "pcapng" {
        return None;
    }
    let (mut last_frames, mut is_interleaved, mut latest) = (Vec::new(), true, Time::LONG_AGO);
    while let Ok(Some(frame)) = frames.next_frame() {
        let index = frame.interface as usize;
        last_frames.resize(last_frames.len().max(index + 1), 0);
        last_frames[index] = frame.number;
        is_interleaved &= frame.time + MAX_STEP_BACK >= latest;
        latest = latest.max(frame.time);
    }
    Some((last_frames, is_interleaved))
}

//! Judges the captures from their first frames: whose each is, what it was filtered to, and how
//! their clocks stand.

mod aliases;
mod by_name;
mod clocks;
mod clues;
mod filters;
mod given;
mod latecomers;
mod merges;
mod names;
mod owners;
mod prelude;
mod probed;
mod runs;
mod shared;
mod stamps;
mod unit;

use std::ops::RangeInclusive;

use super::directory::Directory;
use super::file::{File, open_frames};
use super::inputs::{self, Input};
use super::lane::{Feed, Lane};
use super::reader::{Reader, Selection};
use super::view::View;
use super::{Clock, Filter, ReadError, ReadOptions, Sight, account};
use crate::capture::link::Receiver;
use crate::capture::network::{Dissector, IDENTITY_DEPTH};
use crate::capture::packet::Sighting;
use crate::capture::source::ByteCount;
use crate::time::Duration;
use crate::wire;
use prelude::{Opening, Prelude};
use stamps::Mark;

/// The most interfaces of all files together.
const MAX_VIEWS: usize = 10_000;
/// The most interfaces of one file that get a reader each, to be put in order or on one clock.
const MAX_LANES: usize = 64;

/// DELETE_PERIOD, the longest timer with the defaults of RFC 3561.
const LONG_TIMER: Duration = Duration::from_secs(15);

/// How to read the captures.
pub(super) struct Plan {
    pub files: Vec<File>,
    /// In the order of their files. Each file has at least one.
    pub lanes: Vec<Lane>,
    pub views: Vec<View>,
    pub directory: Directory,
    pub sight: Sight,
    /// Some link layer does not say whom a unicast is for.
    pub lacks_addressees: bool,
    /// A warning for each file that is not read.
    pub left_out: Vec<String>,
}

pub(super) fn plan(
    inputs: Vec<Input>,
    options: &ReadOptions,
    count: &ByteCount,
) -> Result<Plan, ReadError> {
    let port = options.port.unwrap_or(wire::PORT);
    let mut pieces: Vec<_> = inputs.iter().map(|input| input.pieces.clone()).collect();
    let (mut openings, mut preludes) = prelude::read(inputs, port);
    let mut left_out = Vec::new();
    for file in merges::redundant(&preludes).into_iter().rev() {
        let cause = "it is a merge of the other files; it is left out";
        left_out.push(inputs::about(&pieces.remove(file)[0].path, cause).0);
        openings.remove(file);
        preludes.retain(|prelude| prelude.file != file);
        preludes.iter_mut().for_each(|it| it.file -= usize::from(it.file > file));
    }
    let mut files = File::numbered(pieces);
    let mut given = given::for_each(&files, options)?;
    let probed = probed::target(&preludes);
    for given in given.iter_mut().filter(|it| it.owner.is_empty() && !it.is_monitor) {
        given.owner.extend(probed);
    }
    refuse_unreadable(&files, &openings, &preludes, port)?;
    for (index, prelude) in preludes.iter().enumerate() {
        files[prelude.file].set_view(prelude.interface, index as u16);
    }
    let mut pairs = stamps::pairs(preludes.iter_mut().map(|it| std::mem::take(&mut it.stamps)));

    let mut directory = Directory::default();
    let sightings = || preludes.iter().flat_map(|prelude| &prelude.sightings);
    sightings().for_each(|sighting| directory.learn_certain(sighting));
    sightings().for_each(|sighting| _ = directory.learn_forwarded(sighting));
    sightings().for_each(|sighting| directory.learn_likely(sighting));
    let shared = shared::Shared::new(&preludes, &directory);
    let (mut views, aliases) =
        owners::judge(&files, &preludes, (&shared, &pairs), &given, &mut directory);
    filters::judge(&mut views, &preludes, &given, &directory);

    let pinned: Vec<_> = preludes.iter().map(|it| given[it.file].clock_offset).collect();
    let reread = |view: usize, numbers| {
        reread(&files[preludes[view].file], preludes[view].interface, numbers)
    };
    let clock_error = clocks::correct(&mut views, &mut pairs, &pinned, &reread);
    runs::align_partitions(&mut views, &preludes, &shared, &pinned);
    runs::refuse_separate(&files, &preludes, &views, &shared)?;
    owners::demote_doubles(&mut views, &preludes, &pairs);

    let lacks_addressees =
        sightings().any(|it| it.hop.receiver == Receiver::Untold && it.ip().is_some());
    let is_data = |it: &Sighting| {
        it.ip().is_some_and(|ip| !ip.is_control() && directory.concerns(&it.hop, ip))
    };
    let has_data =
        sightings().any(is_data) || given.iter().all(|it| it.filter == Some(Filter::None));
    let filtered = || views.iter().filter(|view| view.filter == Filter::Aodv);
    let sight = Sight {
        aliases,
        clock_error,
        timer_error: views
            .iter()
            .map(|view| view.clock.strain(LONG_TIMER))
            .max()
            .unwrap_or_default(),
        only_aodv: filtered().count() == views.len(),
        filtered: filtered().filter_map(View::node).filter(|_| has_data).collect(),
        has_data,
        has_monitor: views.iter().any(|view| view.node().is_none()),
        is_unordered: views.len() > 1 && pairs.is_empty() && pinned.contains(&None),
        // The prober records each frame as it sends or takes it.
        has_gaps: options.has_gaps.or(probed.map(|_| false)),
        from_start: options.from_start,
        probed,
        ..Sight::default()
    };

    let cuts = openings.iter().filter_map(|opening| opening.tally.oddities.shortest_cut);
    let depth = cuts.fold(IDENTITY_DEPTH, usize::min);
    let mut lanes = Vec::new();
    for (index, (file, opening)) in files.iter().zip(openings).enumerate() {
        for (feed, offset) in feeds(file, files.len(), opening, &views, (port, depth), count) {
            lanes.push(Lane::new(index, feed, offset));
        }
    }
    Ok(Plan { files, lanes, views, directory, sight, lacks_addressees, left_out })
}

fn refuse_unreadable(
    files: &[File],
    openings: &[Opening],
    preludes: &[Prelude],
    port: u16,
) -> Result<(), ReadError> {
    if let Some(prelude) = preludes.get(MAX_VIEWS) {
        let cause = format!("the captures have more than the limit of {MAX_VIEWS} interfaces");
        return Err(inputs::about(files[prelude.file].path(), cause));
    }
    if preludes.iter().all(|prelude| prelude.messages == 0) {
        let read = files.iter().zip(openings).map(|(file, it)| (file, &it.tally));
        return Err(account::without_aodv(&read.collect::<Vec<_>>(), port));
    }
    for prelude in preludes {
        if merges::mixes_clocks(prelude) {
            let cause = "it merges captures whose clocks differ. Give those captures, or merge them with mergecap -I none";
            return Err(inputs::about(files[prelude.file].path(), cause));
        }
        if let Some(relayed) = first_relayed(prelude) {
            let (piece, frame) = files[prelude.file].locate(relayed.number);
            let cause = format!(
                "in frame {frame} an access point or mesh station relays another's AODV message, so the radio \
                 hops are not AODV's. Capture on each node's own interface, where a frame shows once"
            );
            return Err(inputs::about(&files[prelude.file].pieces[piece].path, cause));
        }
    }
    Ok(())
}

/// A broadcast that its transmitter passes on below IP, as it is seen to do for several nodes.
fn first_relayed(prelude: &Prelude) -> Option<&Sighting> {
    let broadcasts = || {
        prelude
            .sightings
            .iter()
            .filter_map(|it| Some((it, it.control().filter(|it| it.is_broadcast)?.source)))
    };
    let (relayed, source) = broadcasts().find(|(it, _)| it.hop.is_bridged)?;
    broadcasts()
        .any(|(it, other)| it.hop.transmitter == relayed.hop.transmitter && other != source)
        .then_some(relayed)
}

/// The frames of one interface that have these numbers, unless the file cannot be read again.
fn reread(file: &File, interface: u32, numbers: RangeInclusive<u64>) -> Vec<Mark> {
    /// Of more frames than this, no one gap stands out.
    const MOST: usize = 1 << 16;
    let mut marks = Vec::new();
    if !file.pieces[0].is_stream()
        && let Ok(mut frames) = open_frames(1, &file.pieces, &ByteCount::default())
    {
        while let Ok(Some(frame)) = frames.next_frame()
            && frame.number <= *numbers.end()
            && marks.len() < MOST
        {
            let is_wanted = frame.interface == interface && numbers.contains(&frame.number);
            marks.extend(is_wanted.then_some(Mark { number: frame.number, time: frame.time }));
        }
    }
    marks
}

/// One feed for the file, or one for each interface where they are not in step.
fn feeds(
    file: &File,
    among: usize,
    opening: Opening,
    views: &[View],
    (port, depth): (u16, usize),
    count: &ByteCount,
) -> Vec<(Feed, Duration)> {
    let clock = |interface| Some(&views[usize::from(file.view(interface)?)].clock);
    let used: Vec<_> = file.interfaces().filter_map(|it| Some((it, clock(it)?))).collect();
    let in_step = used.windows(2).all(|two| two[0].1 == two[1].1);
    if let Some(stream) = opening.stream {
        let offset = used.first().filter(|_| in_step).map(|(_, clock)| clock.offset());
        return vec![(Feed::Stream(Box::new(stream)), offset.unwrap_or_default())];
    }
    let is_corrected = used.iter().any(|(_, clock)| **clock != Clock::default());
    let feed = |only: Option<u32>, count: &ByteCount| {
        let clocks = file.interfaces().filter(|_| is_corrected && (in_step || only.is_some()));
        let clocks = clocks.map(|it| clock(it).cloned().unwrap_or_default()).collect();
        let selection = Selection { only, last_frames: opening.last_frames.clone(), clocks };
        let frames = open_frames(
            if only.is_some() { among * used.len() } else { among },
            &file.pieces,
            count,
        );
        (
            Feed::File(Box::new(Reader::new(frames, selection, Dissector::new(port, depth)))),
            Duration::ZERO,
        )
    };
    if (in_step && opening.is_interleaved) || !(2..=MAX_LANES).contains(&used.len()) {
        return vec![feed(None, count)];
    }
    // Progress follows the first of the readers.
    let uncounted = ByteCount::default();
    let counts = std::iter::once(count).chain(std::iter::repeat(&uncounted));
    used.iter().zip(counts).map(|(&(only, _), count)| feed(Some(only), count)).collect()
}

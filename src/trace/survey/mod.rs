//! Judges the captures from their first frames: whose each is, and how their clocks stand.

mod aliases;
mod by_name;
mod clocks;
mod clues;
mod names;
mod owners;
mod prelude;
mod runs;
mod shared;
mod unit;

use super::directory::Directory;
use super::file::File;
use super::inputs::{self, Input};
use super::lane::{Feed, Lane};
use super::reader::{Reader, Selection, open_frames};
use super::view::View;
use super::{ReadError, ReadOptions, Sight, account};
use crate::address::Address;
use crate::capture::link::Receiver;
use crate::capture::network::{Dissector, IDENTITY_DEPTH};
use crate::capture::packet::{Content, Sighting};
use crate::capture::source::ByteCount;
use crate::time::Duration;
use crate::wire;
use prelude::{Opening, Prelude};

/// The most interfaces of all files together.
const MAX_VIEWS: usize = 10_000;
/// The most interfaces of one file that get a reader each, to be put in order or on one clock.
const MAX_LANES: usize = 64;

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
}

pub(super) fn plan(
    inputs: Vec<Input>,
    options: &ReadOptions,
    count: &ByteCount,
) -> Result<Plan, ReadError> {
    let port = options.port.unwrap_or(wire::PORT);
    let file = |input: &Input| File::new(input.path.clone(), input.compression);
    let mut files: Vec<File> = inputs.iter().map(file).collect();
    let (openings, preludes) = prelude::read(inputs, port);
    refuse_unreadable(&files, &openings, &preludes, port)?;
    for (index, prelude) in preludes.iter().enumerate() {
        files[prelude.file].set_view(prelude.interface, index as u16);
    }

    let mut directory = Directory::default();
    let sightings = || preludes.iter().flat_map(|prelude| &prelude.sightings);
    sightings().for_each(|sighting| directory.learn_certain(sighting));
    sightings().for_each(|sighting| directory.learn_likely(sighting));
    let given = given_owners(&files, options)?;
    let shared = shared::Shared::new(&preludes, &directory);
    let (mut views, aliases) = owners::judge(&files, &preludes, &shared, &given, &mut directory);
    let clock_error = clocks::correct(&mut views, &shared);
    runs::refuse_separate(&files, &preludes, &views, &shared)?;
    owners::demote_doubles(&mut views, &preludes, &shared);
    let lacks_addressees =
        sightings().any(|it| it.hop.receiver == Receiver::Untold && it.ip().is_some());
    let only_aodv = sightings()
        .all(|it| it.control().is_some() || matches!(it.content, Content::First | Content::Last));
    let is_data = |it: &Sighting| {
        it.ip().is_some_and(|ip| !ip.is_control() && directory.concerns(&it.hop, ip))
    };
    let has_data = sightings().any(is_data);

    let cuts = openings.iter().filter_map(|opening| opening.tally.oddities.shortest_cut);
    let depth = cuts.fold(IDENTITY_DEPTH, usize::min);
    let mut lanes = Vec::new();
    for (index, (file, opening)) in files.iter().zip(openings).enumerate() {
        for (feed, offset) in feeds(file, files.len(), opening, &views, (port, depth), count) {
            lanes.push(Lane::new(index, feed, offset));
        }
    }
    let sight = Sight { aliases, clock_error, only_aodv, has_data, ..Sight::default() };
    Ok(Plan { files, lanes, views, directory, sight, lacks_addressees })
}

fn refuse_unreadable(
    files: &[File],
    openings: &[Opening],
    preludes: &[Prelude],
    port: u16,
) -> Result<(), ReadError> {
    if let Some(prelude) = preludes.get(MAX_VIEWS) {
        let cause = format!("the captures have more than the limit of {MAX_VIEWS} interfaces");
        return Err(inputs::about(&files[prelude.file].path, cause));
    }
    if preludes.iter().all(|prelude| prelude.messages == 0) {
        let read = files.iter().zip(openings).map(|(file, it)| (file.path.as_path(), &it.tally));
        return Err(account::without_aodv(&read.collect::<Vec<_>>(), port));
    }
    Ok(())
}

/// For each file, the addresses that `--node` gives its owner.
fn given_owners(files: &[File], options: &ReadOptions) -> Result<Vec<Vec<Address>>, ReadError> {
    let mut given = vec![Vec::new(); files.len()];
    if options.owners.is_empty() {
        return Ok(given);
    }
    let identities: Vec<_> = files.iter().map(|file| inputs::identity(&file.path)).collect();
    for (address, path) in &options.owners {
        if address.is_numbered() {
            return Err(inputs::about(
                path,
                format!("--node needs an IPv4 address, not {address}"),
            ));
        }
        let identity = inputs::identity(path);
        let index = identities.iter().position(|other| *other == identity);
        let index =
            index.ok_or_else(|| inputs::about(path, "--node names it, but it is no capture"))?;
        given[index].push(*address);
    }
    Ok(given)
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
    let offsets: Vec<_> = file
        .interfaces()
        .filter_map(|it| Some((it, views[usize::from(file.view(it)?)].clock_offset)))
        .collect();
    let first = offsets.first().map_or(Duration::ZERO, |&(_, offset)| offset);
    let in_step = offsets.iter().all(|&(_, offset)| offset == first);
    let common = if in_step { first } else { Duration::ZERO };
    if let Some(stream) = opening.stream {
        return vec![(Feed::Stream(Box::new(stream)), common)];
    }
    let feed = |only: Option<u32>, count: &ByteCount| {
        let selection = Selection { only, last_frames: opening.last_frames.clone() };
        let dissector = Dissector::new(port, depth);
        let readers = if only.is_some() { among * offsets.len() } else { among };
        Feed::File(Box::new(Reader::new(
            open_frames(readers, &file.path, count),
            selection,
            dissector,
        )))
    };
    if (in_step && opening.is_interleaved) || !(2..=MAX_LANES).contains(&offsets.len()) {
        return vec![(feed(None, count), common)];
    }
    // Progress follows the first of the readers.
    let uncounted = ByteCount::default();
    let counts = std::iter::once(count).chain(std::iter::repeat(&uncounted));
    offsets
        .iter()
        .zip(counts)
        .map(|(&(only, offset), count)| (feed(Some(only), count), offset))
        .collect()
}

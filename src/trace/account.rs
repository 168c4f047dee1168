//! Says in words what was read, and what could not be.

use std::path::Path;

use super::directory::MAX_ADDRESSES;
use super::file::{File, Piece};
use super::inputs::{about, name};
use super::lane::Lane;
use super::reader::Tally;
use super::view::View;
use super::{FileSummary, ReadError, Summary, Viewpoint};
use crate::capture::Fault;
use crate::capture::network::Skipped;
use crate::time::Duration;

/// Clocks that have drifted apart by more than this are reported.
const NOTABLE_DRIFT: Duration = Duration::from_millis(50);

/// The summary, but for the counts of messages.
pub(super) fn summarise(files: &[File], lanes: &[Lane], views: &[View]) -> Summary {
    let mut summary = Summary::default();
    let mut span = None;
    for (file, lanes) in files.iter().zip(lanes.chunk_by(|a, b| a.file == b.file)) {
        let (mut total, mut out_of_order) = (Tally::default(), Skipped::default());
        for lane in lanes {
            let tally = lane.tally();
            if let Some((first, last)) = tally.span {
                let (first, last) = (first + lane.offset, last + lane.offset);
                let (start, end) = span.unwrap_or((first, last));
                span = Some((start.min(first), end.max(last)));
            }
            add(&mut total, tally);
            out_of_order.merge(lane.out_of_order);
        }
        let late =
            (out_of_order, "far out of order, and taken at a later time than stamped".to_owned());
        summary.warnings.extend(
            troubles(file, &total, Some(late))
                .into_iter()
                .map(|(path, cause)| about(path, cause).0),
        );
        summary.damaged |= matches!(total.fault, Some(Fault::Damaged(_)));
        let of_file = || file.views().map(|view| &views[usize::from(view)]);
        let clock = of_file().next().map(|view| view.clock.clone()).unwrap_or_default();
        for (index, piece) in file.pieces.iter().enumerate() {
            let last = file.pieces.get(index + 1).map_or(u64::MAX, |next| next.before);
            summary.files.push(FileSummary {
                path: piece.path.clone(),
                format: format(piece, &total),
                is_text: false,
                viewpoint: viewpoint(file, views),
                frames: piece.frames.unwrap_or(total.frames),
                clock: clock.of_piece(piece.before, last),
                filter: of_file().map(|view| view.filter).max().unwrap_or_default(),
                is_continuation: index > 0,
            });
        }
    }
    (summary.start, summary.end) = span.unwrap_or_default();
    summary
}

pub(super) fn run_warnings(is_full: bool, drift: Duration) -> impl Iterator<Item = String> {
    let full = is_full.then(|| {
        format!(
            "the captures hold more than the limit of {MAX_ADDRESSES} addresses; \
             data packets of the later ones were not checked"
        )
    });
    let drift = (drift > NOTABLE_DRIFT).then(|| {
        format!(
            "the files' clocks still disagree: a frame was received {} ms before it was sent",
            drift.millis()
        )
    });
    full.into_iter().chain(drift)
}

/// `count` is that of all files, and `first` the number of the run's first such frame, which is in `path`.
pub(super) fn senders_disagree(path: &Path, first: u64, count: u64) -> String {
    let frames = match count {
        1 => format!("frame {first} is an AODV broadcast"),
        _ => format!("{count} frames of the run, from frame {first} on, are AODV broadcasts"),
    };
    let cause =
        "whose link and IP source addresses disagree; the IP source is taken for the sender";
    about(path, format!("{frames} {cause}")).0
}

/// Why files in which no AODV message was found hold none.
pub(super) fn without_aodv(files: &[(&File, &Tally)], port: u16) -> ReadError {
    for &(file, tally) in files {
        let (paths, causes): (Vec<_>, Vec<_>) = troubles(file, tally, None).into_iter().unzip();
        if let Some(path) = paths.first() {
            return about(path, format!("no AODV message can be read: {}", causes.join("; ")));
        }
    }
    let place = match files {
        [(file, _)] => name(file.path()),
        [(file, _), rest @ ..] => format!("{} and {} more", name(file.path()), rest.len()),
        [] => "the input".into(),
    };
    let frames: u64 = files.iter().map(|(_, tally)| tally.frames).sum();
    let advice = match files.iter().find_map(|(_, tally)| tally.oddities.likely_port) {
        Some(other) => format!("; port {other} seems to carry it, so try --port {other}"),
        None => String::new(),
    };
    ReadError(
        match frames {
            0 => format!("{place}: no AODV: the capture holds no frames"),
            1 => format!("{place}: no AODV: the only frame is not for UDP port {port}{advice}"),
            _ => {
                format!("{place}: no AODV: none of {frames} frames is for UDP port {port}{advice}")
            }
        },
        super::Trouble::NoAodv,
    )
}

fn add(total: &mut Tally, part: Tally) {
    total.format = part.format;
    for link in part.links {
        if !total.links.contains(&link) {
            total.links.push(link);
        }
    }
    total.frames += part.frames;
    total.last_frame = total.last_frame.max(part.last_frame);
    total.fault = total.fault.take().or(part.fault);
    let (total, part) = (&mut total.oddities, part.oddities);
    total.cut.merge(part.cut);
    total.encrypted.merge(part.encrypted);
    total.link_fragments.merge(part.link_fragments);
    total.over_ipv6.merge(part.over_ipv6);
    total.unsupported.merge(part.unsupported);
    total.unsupported_link = total.unsupported_link.or(part.unsupported_link);
    total.incomplete_datagrams += part.incomplete_datagrams;
}

fn format(piece: &Piece, tally: &Tally) -> String {
    let mut parts = vec![tally.format.to_owned()];
    parts.extend(tally.links.iter().map(ToString::to_string));
    parts.extend(piece.compression.map(str::to_owned));
    parts.join(", ")
}

fn viewpoint(file: &File, views: &[View]) -> Viewpoint {
    let mut nodes: Vec<_> = file.views().filter_map(|it| views[usize::from(it)].node()).collect();
    nodes.sort_unstable();
    nodes.dedup();
    match nodes[..] {
        [] => Viewpoint::Monitor,
        [node] => Viewpoint::Node(node),
        _ => Viewpoint::Nodes(nodes.len()),
    }
}

/// What could not be read, each with the piece in which that begins.
fn troubles<'a>(
    file: &'a File,
    tally: &Tally,
    more: Option<(Skipped, String)>,
) -> Vec<(&'a Path, String)> {
    let odd = &tally.oddities;
    let link = odd.unsupported_link.map(|link| link.to_string()).unwrap_or_default();
    let kinds = [
        (odd.over_ipv6, "AODV over IPv6, which RFC 3561 does not define; run it over IPv4"),
        (odd.cut, "cut short by the snap length and unreadable; capture with -s 0"),
        (odd.encrypted, "encrypted and unreadable; capture on the nodes, or decrypt the file"),
        (odd.link_fragments, "fragmented by 802.11 and unreadable; capture on the nodes"),
        (odd.unsupported, &format!("of {link}, which is not supported")),
    ];
    let kinds = kinds.into_iter().map(|(skipped, what)| (skipped, what.to_owned())).chain(more);
    let mut troubles = Vec::new();
    for (Skipped { count, first }, what) in kinds.filter(|(skipped, _)| skipped.count > 0) {
        let (piece, first) = file.locate(first);
        troubles.push((
            &*file.pieces[piece].path,
            match count {
                1 => format!("frame {first} is {what}"),
                _ => format!("{count} frames, from frame {first} on, are {what}"),
            },
        ));
    }
    if odd.incomplete_datagrams > 0 {
        let cause = format!(
            "IP fragments are missing from {} of the AODV messages",
            odd.incomplete_datagrams
        );
        troubles.push((file.path(), cause));
    }
    // No piece is joined to one that is cut off or damaged.
    if let Some((fault, piece)) = tally.fault.as_ref().zip(file.pieces.last()) {
        troubles.push((&piece.path, ending(fault, tally.last_frame.saturating_sub(piece.before))));
    }
    troubles
}

fn ending(fault: &Fault, last: u64) -> String {
    match (fault, last) {
        (Fault::Cut, 0) => "the capture is cut off before the end of its first frame".into(),
        (Fault::Cut, _) => {
            format!("the capture is cut off after frame {last}, and read up to there")
        }
        (Fault::Damaged(cause), 0) => format!("damaged before its first frame: {cause}"),
        (Fault::Damaged(cause), _) => format!("nothing after frame {last} can be read: {cause}"),
    }
}

//! Says in words what was read, and what could not be.

use std::path::Path;

use super::directory::MAX_ADDRESSES;
use super::file::File;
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
        let late = frames(out_of_order, "far out of order, and taken at a later time than stamped");
        let causes = skipped(&total).into_iter().chain(late).chain(fault(&total));
        summary.warnings.extend(causes.map(|cause| about(&file.path, cause).0));
        summary.damaged |= matches!(total.fault, Some(Fault::Damaged(_)));
        summary.files.push(FileSummary {
            path: file.path.clone(),
            format: format(file, &total),
            is_text: false,
            viewpoint: viewpoint(file, views),
            frames: total.frames,
            clock_offset: lanes[0].offset,
        });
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
            "the files' clocks drift apart: a frame was received {} ms before it was sent",
            drift.millis()
        )
    });
    full.into_iter().chain(drift)
}

/// Why files in which no AODV message was found hold none.
pub(super) fn without_aodv(files: &[(&Path, &Tally)], port: u16) -> ReadError {
    for &(path, tally) in files {
        let causes: Vec<_> = skipped(tally).into_iter().chain(fault(tally)).collect();
        if !causes.is_empty() {
            return about(path, format!("no AODV message can be read: {}", causes.join("; ")));
        }
    }
    let place = match files {
        [(path, _)] => name(path),
        [(path, _), rest @ ..] => format!("{} and {} more", name(path), rest.len()),
        [] => "the input".into(),
    };
    let frames: u64 = files.iter().map(|(_, tally)| tally.frames).sum();
    let advice = match files.iter().find_map(|(_, tally)| tally.oddities.likely_port) {
        Some(other) => format!("; port {other} seems to carry it, so try --port {other}"),
        None => String::new(),
    };
    ReadError(match frames {
        0 => format!("{place}: no AODV: the capture holds no frames"),
        1 => format!("{place}: no AODV: the only frame is not for UDP port {port}{advice}"),
        _ => format!("{place}: no AODV: none of {frames} frames is for UDP port {port}{advice}"),
    })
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

fn format(file: &File, tally: &Tally) -> String {
    let mut parts = vec![tally.format.to_owned()];
    parts.extend(tally.links.iter().map(ToString::to_string));
    parts.extend(file.compression.map(str::to_owned));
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

fn frames(skipped: Skipped, what: &str) -> Option<String> {
    match skipped {
        Skipped { count: 0, .. } => None,
        Skipped { count: 1, first } => Some(format!("frame {first} is {what}")),
        Skipped { count, first } => {
            Some(format!("{count} frames, from frame {first} on, are {what}"))
        }
    }
}

fn skipped(tally: &Tally) -> Vec<String> {
    let odd = &tally.oddities;
    let link = odd.unsupported_link.map(|link| link.to_string()).unwrap_or_default();
    let kinds = [
        (odd.over_ipv6, "AODV over IPv6, which RFC 3561 does not define; run it over IPv4"),
        (odd.cut, "cut short by the snap length and unreadable; capture with -s 0"),
        (odd.encrypted, "encrypted and unreadable; capture on the nodes, or decrypt the file"),
        (odd.link_fragments, "fragmented by 802.11 and unreadable; capture on the nodes"),
        (odd.unsupported, &format!("of {link}, which is not supported")),
    ];
    let incomplete = (odd.incomplete_datagrams > 0).then(|| {
        format!("IP fragments are missing from {} of the AODV messages", odd.incomplete_datagrams)
    });
    kinds
        .into_iter()
        .filter_map(|(skipped, what)| frames(skipped, what))
        .chain(incomplete)
        .collect()
}

fn fault(tally: &Tally) -> Option<String> {
    let last = tally.last_frame;
    Some(match (tally.fault.as_ref()?, last) {
        (Fault::Cut, 0) => "the capture is cut off before the end of its first frame".into(),
        (Fault::Cut, _) => {
            format!("the capture is cut off after frame {last}, and read up to there")
        }
        (Fault::Damaged(cause), 0) => format!("damaged before its first frame: {cause}"),
        (Fault::Damaged(cause), _) => format!("nothing after frame {last} can be read: {cause}"),
    })
}

//! The captures of a run: one for each node, and a monitor's.

use std::io::{self, Write};

use super::run::FRAME_TIME;
use super::{Event, NodeId, NodeSet};
use crate::capture::LinkType;
use crate::capture::write::{DATA_PORT, Datagram, PcapWriter};
use crate::interpretation::Interpretation;
use crate::model::Content;
use crate::time::{Duration, Time};
use crate::wire;

/// Without time only the order of frames counts. This keeps them too far apart to be taken for
/// retries of the link layer.
const UNTIMED_GAP: Duration = Duration::from_secs(1);

pub(crate) struct Recording {
    gap: Duration,
    frames: Vec<Recorded>,
    /// The IP id of each node's last control message. They count down, and those of data up.
    control_ids: Vec<u16>,
}

struct Recorded {
    stamp: Time,
    /// The sender, and those whose queue it entered.
    seen_by: NodeSet,
    bytes: Vec<u8>,
}

impl Recording {
    pub fn new(nodes: usize, rules: &Interpretation) -> Self {
        let gap = if rules.is_timed() { FRAME_TIME } else { UNTIMED_GAP };
        Self { gap, frames: Vec::new(), control_ids: vec![0; nodes] }
    }

    pub fn add(&mut self, event: &Event) {
        for frame in &event.frames {
            let (sender, addressee) = (event.node.address(), frame.addressee.map(NodeId::address));
            let mut payload = Vec::new();
            let (source, destination, id, port) = match &frame.message.content {
                Content::Data(packet) => {
                    payload.extend(packet.id.to_be_bytes());
                    (packet.source, Some(packet.dest), packet.id as u16, DATA_PORT)
                }
                Content::Control(message) => {
                    wire::emit(message, &mut payload);
                    let id = &mut self.control_ids[event.node.index()];
                    *id = id.wrapping_sub(1);
                    (sender, addressee, *id, wire::PORT)
                }
            };
            let (ttl, payload, mut bytes) = (frame.message.ttl, &payload[..], Vec::new());
            Datagram { sender, addressee, source, destination, ttl, id, port, payload }
                .emit(&mut bytes);

            let earliest = self.frames.last().map_or(Time::ZERO, |last| last.stamp + self.gap);
            let seen_by = frame.receivers.iter().chain([event.node]).collect();
            self.frames.push(Recorded { stamp: event.time.max(earliest), seen_by, bytes });
        }
    }

    /// The name of each file, and whose capture it is; `None` for the monitor's.
    pub fn files(nodes: usize) -> impl Iterator<Item = (String, Option<NodeId>)> {
        NodeId::first(nodes)
            .map(|node| (format!("node-{}.pcap", node.index() + 1), Some(node)))
            .chain([("air.pcap".to_owned(), None)])
    }

    pub fn write(&self, owner: Option<NodeId>, out: &mut dyn Write) -> io::Result<()> {
        let mut pcap = PcapWriter::new(out, LinkType::ETHERNET)?;
        (self.frames.iter())
            .filter(|frame| owner.is_none_or(|owner| frame.seen_by.contains(owner)))
            .try_for_each(|frame| pcap.write(frame.stamp, &frame.bytes))
    }
}

#[cfg(test)]
impl super::Script {
    /// Runs the script, and writes its captures into a folder that exists.
    pub fn record(&self, rules: &Interpretation, folder: &std::path::Path) -> io::Result<()> {
        let nodes = self.links.node_count();
        let mut recording = Recording::new(nodes, rules);
        self.run(rules, &mut |event: &Event, _: &super::Network| {
            recording.add(event);
            std::ops::ControlFlow::Continue(())
        });
        Recording::files(nodes).try_for_each(|(name, owner)| {
            let mut bytes = Vec::new();
            recording.write(owner, &mut bytes)?;
            std::fs::write(folder.join(name), bytes)
        })
    }
}

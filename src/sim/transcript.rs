//! A run in words: each step, the frames that it causes and the entries that they change.

use std::io::{self, Write};

use super::{Action, Event, Frame, Names, Network, NodeSet, Step};
use crate::model::Content;
use crate::wire::Message;

pub(crate) struct Transcript<'a> {
    names: &'a Names,
    is_timed: bool,
    /// How many frames the monitor has captured.
    frames: usize,
    pub text: String,
}

impl<'a> Transcript<'a> {
    pub fn new(names: &'a Names, is_timed: bool) -> Self {
        Self { names, is_timed, frames: 0, text: String::new() }
    }

    pub fn step(&mut self, step: Step) {
        self.text += &format!("{}\n", step.text(self.names));
    }

    pub fn add(&mut self, event: &Event, network: &Network) {
        let (names, after) = (self.names, network.node(event.node));
        let mut effects = Vec::new();
        if after.sqn != event.before.sqn {
            effects.push(format!("takes number {}", after.sqn));
        }
        for dest in network.ids().map(|id| id.address()) {
            match (event.before.route(dest), after.route(dest)) {
                (old, Some(new)) if old != Some(new) => {
                    effects.push(format!("stores {}", names.entry(dest, new)));
                }
                (Some(_), None) => {
                    effects.push(format!("deletes its entry for {}", names.of(dest)))
                }
                _ => {}
            }
        }
        effects.extend(event.delivered.map(|_| "delivers it".to_owned()));
        for frame in &event.frames {
            self.frames += 1;
            effects.push(format!("{}  [frame {}]", self.frame(frame), self.frames));
        }

        let cause = match &event.action {
            Action::Receive(message) | Action::Echo(message) => {
                format!(
                    "handles {} from {}",
                    names.content(&message.content),
                    names.of(message.from)
                )
            }
            _ if effects.is_empty() => return,
            Action::NewPacket(dest) => format!("is handed a packet for {}", &names[*dest]),
            Action::SendStored(dest) => format!("has a route to {}", &names[*dest]),
            Action::Discover(dest) => format!("needs a route to {}", &names[*dest]),
            Action::Hello => "is due to say hello".to_owned(),
            Action::Timers | Action::Retry(_) => "finds that time has run out".to_owned(),
        };
        let time =
            if self.is_timed { format!("{:.4} s  ", event.time.seconds()) } else { String::new() };
        self.text += &format!("  {time}{} {cause}\n", &names[event.node]);
        self.text.extend(effects.iter().map(|effect| format!("      {effect}\n")));
    }

    fn frame(&self, frame: &Frame) -> String {
        let mut message = self.names.content(&frame.message.content);
        if matches!(frame.message.content, Content::Control(Message::Rreq(rreq)) if rreq.flags.handled)
        {
            message += ", marked as handled,";
        }
        match frame.addressee {
            Some(to) if frame.failed() => {
                format!("cannot reach {} with {message}", &self.names[to])
            }
            Some(to) => format!("sends {message} to {}", &self.names[to]),
            None if frame.receivers.is_empty() => format!("broadcasts {message} to nobody"),
            None => format!("broadcasts {message} to {}", self.names.list(frame.receivers, ", ")),
        }
    }
}

/// Each node's number and routing table, and what it has not dealt with.
pub(crate) fn write_tables(
    network: &Network,
    names: &Names,
    out: &mut dyn Write,
) -> io::Result<()> {
    for id in network.ids() {
        let node = network.node(id);
        writeln!(out, "{} is {}, with number {}", &names[id], node.address, node.sqn)?;
        for dest in network.ids() {
            let Some(entry) = node.table.get(&dest.address()).and_then(|held| held.entry.as_ref())
            else {
                continue;
            };
            write!(out, "  {}", names.entry(dest.address(), entry.route))?;
            let precursors: NodeSet = entry
                .precursors
                .as_slice()
                .iter()
                .filter_map(|&each| super::NodeId::of(each))
                .collect();
            if !precursors.is_empty() {
                write!(out, "  precursors {}", names.list(precursors, ", "))?;
            }
            writeln!(out, "{}", if network.is_on_loop(id, dest) { "  ON A LOOP" } else { "" })?;
        }
        for (&dest, packets) in &node.store {
            writeln!(out, "  packets stored for {}: {}", names.of(dest), packets.len())?;
        }
        match network.queued.iter().filter(|queued| queued.receiver == id).count() {
            0 => {}
            waiting => writeln!(out, "  messages in its queue: {waiting}")?,
        }
    }
    Ok(())
}

//! The handicap for which the report rejects 4b and 10b: an answer that its asker cannot use.
//!
//! Discoveries fail under every reading, when a relay drops a reply (TR 5513, section 9.2). So a
//! handicap is more than that: a node asks in a network where nothing else happens, the reply
//! reaches it, and it still has no route.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{Action, Event, Network, NodeId, Observer, Step};
use crate::model::Content;
use crate::wire::Message;

/// Ends a run when a handicap shows.
#[derive(Default)]
pub(super) struct HandicapWatch {
    undisturbed: Option<Discovery>,
    /// The node that asked, and its destination.
    pub found: Option<(NodeId, NodeId)>,
}

struct Discovery {
    source: NodeId,
    dest: NodeId,
    answered: bool,
}

impl Observer for HandicapWatch {
    fn step(&mut self, step: Step, _: &Network) {
        if matches!(step, Step::Connect(..) | Step::Disconnect(..)) {
            self.undisturbed = None;
        }
    }

    fn event(&mut self, event: &Event, network: &Network) -> ControlFlow<()> {
        match (&event.action, &mut self.undisturbed) {
            (&Action::Discover(dest), discovery) => {
                let copies = event.frames.iter().flat_map(|frame| frame.receivers.iter()).count();
                let is_alone = network.queued.len() == copies;
                *discovery =
                    is_alone.then_some(Discovery { source: event.node, dest, answered: false });
            }
            (Action::Receive(message), Some(discovery)) => {
                discovery.answered |= event.node == discovery.source
                    && matches!(message.content, Content::Control(Message::Rrep(rrep))
                        if rrep.origin == discovery.source.address());
            }
            (_, discovery) => *discovery = None,
        }
        self.undisturbed.take_if(|asked| network.next_hop(asked.source, asked.dest).is_some());
        match self.undisturbed {
            Some(Discovery { source, dest, answered: true }) if network.queued.is_empty() => {
                self.found = Some((source, dest));
                Break(())
            }
            _ => Continue(()),
        }
    }
}

//! A network of model nodes and its atomic transitions (TR 5513, sections 4.3 and 6.6).

use std::collections::VecDeque;
use std::mem::discriminant;
use std::sync::Arc;

use super::{Links, NodeId, NodeSet, Specification, Specified};
use crate::interpretation::Interpretation;
use crate::model::{Cast, Content, DataPacket, Medium, Node, Running, Transmission};
use crate::time::Time;
use crate::wire::RreqFlags;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Network {
    /// Shared between the states of a search until one of them changes.
    nodes: Vec<Arc<Node>>,
    /// With this the nodes run a specification, and `nodes` only shows their variables.
    pub(super) specified: Option<Specified>,
    /// All nodes' queues in one, in the order of sending.
    pub(super) queued: VecDeque<Queued>,
    pub links: Links,
    /// Every link that there has been: the connectivity graph of the history (section 7.7).
    pub past_links: Links,
    /// It stands still under `untimed`.
    pub now: Time,
    /// When each node sends its next hello.
    pub(super) hellos: Vec<Time>,
    pub(super) packets: u32,
}

/// A message in its receiver's queue.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Queued {
    pub receiver: NodeId,
    pub message: Transmission,
    /// How often it has been passed on.
    pub relays: usize,
}

/// One branch of a node's basic routine.
#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// A client hands over a packet for this destination.
    NewPacket(NodeId),
    SendStored(NodeId),
    Discover(NodeId),
    Receive(Transmission),
    /// A request that has been in no queue, to see what the node would make of it.
    Echo(Transmission),
    /// It gives up waiting for a reply from this destination.
    Retry(NodeId),
    Hello,
    Timers,
}

/// What one node did in one transition.
pub(crate) struct Event {
    pub time: Time,
    pub node: NodeId,
    pub action: Action,
    /// The node's state before.
    pub before: Arc<Node>,
    pub frames: Vec<Frame>,
    pub delivered: Option<DataPacket>,
}

/// A message on the air. A groupcast is one frame for each member.
pub(crate) struct Frame {
    pub message: Transmission,
    /// `None` for a broadcast.
    pub addressee: Option<NodeId>,
    pub receivers: NodeSet,
}

impl Frame {
    /// Whether its addressee was out of range.
    pub fn failed(&self) -> bool {
        self.addressee.is_some() && self.receivers.is_empty()
    }
}

impl Network {
    pub fn new(
        links: Links,
        rules: &Interpretation,
        model: Option<&'static Specification>,
    ) -> Self {
        let ids = NodeId::first(links.node_count());
        let mut nodes: Vec<_> = ids.map(|id| Node::new(id.address(), rules)).collect();
        Self {
            specified: model.map(|model| Specified::start(model, &mut nodes)),
            nodes: nodes.into_iter().map(Arc::new).collect(),
            queued: VecDeque::new(),
            past_links: links.clone(),
            now: Time::ZERO,
            hellos: Vec::new(),
            packets: 0,
            links,
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = NodeId> + Clone + use<> {
        NodeId::first(self.nodes.len())
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    #[cfg(test)]
    pub(super) fn node_mut(&mut self, id: NodeId) -> &mut Node {
        Arc::make_mut(&mut self.nodes[id.index()])
    }

    /// The nodes whose queue is not empty.
    pub fn busy(&self) -> NodeSet {
        self.queued.iter().map(|queued| queued.receiver).collect()
    }

    /// The pairs of a node and a destination whose stored packets can be sent or need a request.
    pub fn ready(&self) -> impl Iterator<Item = (NodeId, NodeId)> {
        self.ids().flat_map(move |id| {
            let dests = self.ready_at(id);
            // Packets that have a route go first.
            let sendable = move |&dest: &NodeId| self.next_hop(id, dest).is_some();
            let others = dests.iter().filter(move |dest| !sendable(dest));
            dests.iter().filter(sendable).chain(others).map(move |dest| (id, dest))
        })
    }

    pub(super) fn ready_at(&self, id: NodeId) -> NodeSet {
        let node = self.node(id);
        match &self.specified {
            Some(specified) => specified.ready(id),
            None => node.sendable().chain(node.discoverable()).filter_map(NodeId::of).collect(),
        }
    }

    /// Whether nothing happens unless a client or a link does something.
    pub fn is_at_rest(&self) -> bool {
        self.queued.is_empty() && self.ready().next().is_none()
    }

    /// What has stopped a specification's run.
    pub fn error(&self) -> Option<String> {
        self.specified.as_ref()?.error()
    }

    /// The arc from `node` in the routing graph for `dest` (TR 5513, section 7.6).
    pub fn next_hop(&self, node: NodeId, dest: NodeId) -> Option<NodeId> {
        let route = self.node(node).route(dest.address())?;
        NodeId::of(route.next_hop).filter(|_| route.is_valid() && node != dest)
    }

    pub fn is_on_loop(&self, node: NodeId, dest: NodeId) -> bool {
        std::iter::successors(self.next_hop(node, dest), |&hop| self.next_hop(hop, dest))
            .take(self.nodes.len())
            .any(|hop| hop == node)
    }

    pub(super) fn set_link(&mut self, a: NodeId, b: NodeId, up: bool) {
        self.links.set(a, b, up);
        if up {
            self.past_links.set(a, b, true);
        }
    }

    /// Lets a node handle the oldest message in its queue, if there is one.
    pub(super) fn handle(&mut self, node: NodeId, rules: &Interpretation) -> Option<Event> {
        let oldest = self.queued.iter().position(|queued| queued.receiver == node)?;
        let Queued { message, relays, .. } = self.queued.remove(oldest)?;
        let (earlier, content) = (self.queued.len(), message.content.clone());
        let event = self.act(node, Action::Receive(message), rules);
        for caused in self.queued.range_mut(earlier..) {
            if is_same_kind(&caused.message.content, &content) {
                caused.relays = relays + 1;
            }
        }
        Some(event)
    }

    pub(super) fn act(
        &mut self,
        node: NodeId,
        mut action: Action,
        rules: &Interpretation,
    ) -> Event {
        let before = Arc::clone(&self.nodes[node.index()]);
        let mut air = Air { range: self.links.range(node), frames: Vec::new(), delivered: None };
        let state = Arc::make_mut(&mut self.nodes[node.index()]);
        self.packets += u32::from(matches!(action, Action::NewPacket(_)));
        match &mut self.specified {
            Some(specified) => {
                specified.count_step(self.queued.len());
                specified.act((node, air.range), &mut action, self.packets, state, &mut air);
            }
            None => action.perform(state.at(self.now, rules, &mut air), node, self.packets),
        }
        for Frame { message, receivers, .. } in &air.frames {
            let copy = |receiver| Queued { receiver, message: message.clone(), relays: 0 };
            self.queued.extend(receivers.iter().map(copy));
        }
        Event { time: self.now, node, action, before, frames: air.frames, delivered: air.delivered }
    }
}

impl Action {
    /// In the Rust model. `packet` is the number of the newest one.
    fn perform(&self, mut running: Running<Air>, node: NodeId, packet: u32) {
        match self {
            Self::NewPacket(dest) => running.new_packet(DataPacket {
                id: packet,
                source: node.address(),
                dest: dest.address(),
            }),
            Self::SendStored(dest) => running.send_stored(dest.address()),
            Self::Discover(dest) => running.discover(dest.address(), RreqFlags::default()),
            Self::Receive(message) | Self::Echo(message) => running.receive(message),
            Self::Retry(dest) => running.require_request(dest.address()),
            Self::Hello => running.send_hello(),
            Self::Timers => running.tick(),
        }
    }
}

fn is_same_kind(a: &Content, b: &Content) -> bool {
    match (a, b) {
        (Content::Control(a), Content::Control(b)) => discriminant(a) == discriminant(b),
        _ => discriminant(a) == discriminant(b),
    }
}

/// The medium around one node, for the length of one transition.
struct Air {
    range: NodeSet,
    frames: Vec<Frame>,
    delivered: Option<DataPacket>,
}

impl Air {
    fn send_to(&mut self, addressee: Option<NodeId>, message: &Transmission) -> bool {
        let receivers: NodeSet =
            addressee.filter(|&to| self.range.contains(to)).into_iter().collect();
        if addressee.is_some() {
            self.frames.push(Frame { message: message.clone(), addressee, receivers });
        }
        !receivers.is_empty()
    }
}

impl Medium for Air {
    fn transmit(&mut self, message: Transmission) -> bool {
        match &message.cast {
            Cast::Unicast(to) => return self.send_to(NodeId::of(*to), &message),
            Cast::Groupcast(members) => {
                for &member in members {
                    self.send_to(NodeId::of(member), &message);
                }
            }
            Cast::Broadcast => {
                self.frames.push(Frame { message, addressee: None, receivers: self.range });
            }
        }
        true
    }

    fn deliver(&mut self, packet: DataPacket) {
        self.delivered = Some(packet);
    }
}

//! A whole node: the basic routine (TR 5513, section 6.1), `NEWPKT` (6.2) and the store of packets (5.7).

use std::collections::{BTreeMap, VecDeque};

use super::*;
use crate::interpretation::choices::LinkFeedback;
use crate::time::Time;
use crate::wire::{Message, Rerr, RreqFlags, Unreachable};

/// The TTL of a data packet, and of a message for which the interpretation names none.
const USUAL_TTL: u8 = 64;

/// The report's `pkt(data, dip, oip)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DataPacket {
    pub id: u32,
    pub source: Address,
    pub dest: Address,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Content {
    Control(Message),
    Data(DataPacket),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Cast {
    Broadcast,
    /// To each of these that is in range. The sender does not learn who was.
    Groupcast(Vec<Address>),
    Unicast(Address),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Transmission {
    pub from: Address,
    pub cast: Cast,
    pub ttl: u8,
    pub content: Content,
}

/// What surrounds a node.
pub(crate) trait Medium {
    /// Returns false for a unicast whose addressee is out of range.
    fn transmit(&mut self, transmission: Transmission) -> bool;
    /// The packet has reached its destination.
    fn deliver(&mut self, packet: DataPacket);
}

/// The variables `ip`, `sn`, `rt`, `rreqs` and `store`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub address: Address,
    pub sqn: Sqn,
    pub table: BTreeMap<Address, Record>,
    pub seen: BTreeMap<RequestKey, Time>,
    pub store: BTreeMap<Address, VecDeque<DataPacket>>,
    next_id: RreqId,
    limiter: RateLimiter,
}

impl Node {
    /// The initial state (TR 5513, section 6.7), which is also the state after a restart.
    pub fn new(address: Address, rules: &Interpretation) -> Self {
        Self {
            address,
            sqn: Sqn(rules.settings.initial_sqn.into()),
            table: BTreeMap::new(),
            seen: BTreeMap::new(),
            store: BTreeMap::new(),
            next_id: RreqId(rules.settings.first_rreq_id.into()),
            limiter: RateLimiter::default(),
        }
    }

    pub fn route(&self, dest: Address) -> Option<Route> {
        self.table.get(&dest)?.route()
    }

    fn can_send_to(&self, dest: Address) -> bool {
        self.route(dest).is_some_and(|route| route.is_valid())
    }

    /// `qD(store) ∩ vD(rt)`
    pub fn sendable(&self) -> impl Iterator<Item = Address> {
        self.store.keys().copied().filter(|&dest| self.can_send_to(dest))
    }

    /// Those of `qD(store) − vD(rt)` for which a request is required.
    pub fn discoverable(&self) -> impl Iterator<Item = Address> {
        let is_pending = |dest| {
            self.table
                .get(dest)
                .and_then(|record| record.search)
                .is_some_and(|search| search.wait.is_some())
        };
        self.store
            .keys()
            .filter(move |&dest| !self.can_send_to(*dest) && !is_pending(dest))
            .copied()
    }

    /// When `Running::tick` next has something to do.
    pub fn next_timer(&self) -> Time {
        self.table.values().map(|record| record.next_timer().latest).min().unwrap_or(Time::NEVER)
    }

    /// Lets the node act at the moment `now`.
    pub fn at<'a, M: Medium>(
        &'a mut self,
        now: Time,
        rules: &'a Interpretation,
        medium: &'a mut M,
    ) -> Running<'a, M> {
        Running { node: self, rules, medium, now, steps: VecDeque::new(), outputs: Vec::new() }
    }
}

/// A node with its surroundings. Each method is one branch of the basic routine.
pub(crate) struct Running<'a, M> {
    node: &'a mut Node,
    rules: &'a Interpretation,
    medium: &'a mut M,
    now: Time,
    steps: VecDeque<Step>,
    outputs: Vec<Output>,
}

impl<M: Medium> Running<'_, M> {
    /// `NEWPKT`
    pub fn new_packet(&mut self, packet: DataPacket) {
        if packet.dest == self.node.address {
            self.medium.deliver(packet);
        } else {
            self.node.store.entry(packet.dest).or_default().push_back(packet);
        }
    }

    pub fn receive(&mut self, transmission: &Transmission) {
        let Transmission { from, ttl, .. } = *transmission;
        match &transmission.content {
            &Content::Data(packet @ DataPacket { source, dest, .. }) => {
                if dest == self.node.address {
                    self.medium.deliver(packet);
                    self.run([Step::Delivered { source, from: Some(from) }], None);
                } else {
                    let onward = if self.rules.is_timed() {
                        ttl.saturating_sub(1)
                    } else {
                        ttl.saturating_sub(1).max(1)
                    };
                    self.run(
                        [Step::Transit { source, dest, from: Some(from), ttl }],
                        Some((packet, onward)),
                    );
                }
            }
            Content::Control(message) => {
                let unicast = match &transmission.cast {
                    Cast::Broadcast => false,
                    Cast::Groupcast(members) => members.len() == 1,
                    Cast::Unicast(_) => true,
                };
                let mut steps = vec![Step::receiving(message, Arrival { from, ttl, unicast })];
                if let Message::Rerr(Rerr { no_delete, dests, .. }) = message {
                    let step = |lost: &Unreachable| {
                        Some(Step::Unreachable {
                            dest: lost.dest,
                            sqn: lost.sqn?,
                            from,
                            no_delete: *no_delete,
                        })
                    };
                    steps.extend(dests.iter().filter_map(step));
                }
                self.run(steps, None);
            }
        }
    }

    /// Sends the oldest packet stored for `dest`. It stays in the store if the unicast fails.
    pub fn send_stored(&mut self, dest: Address) {
        let Some(&packet) = self.node.store.get(&dest).and_then(VecDeque::front) else { return };
        if self.run([Step::SendData { dest, buffered: false }], Some((packet, USUAL_TTL)))
            && let Some(queue) = self.node.store.get_mut(&dest)
        {
            queue.pop_front();
            if queue.is_empty() {
                self.node.store.remove(&dest);
            }
        }
    }

    /// The destination stays discoverable where a rate limit postpones the request.
    pub fn discover(&mut self, dest: Address, flags: RreqFlags) {
        let (kind, start) = (Limited::OwnRequest, self.now - RateWindow::SECOND);
        let is_postponed = Limited::postpones_requests(self.rules)
            && kind
                .limit(self.rules)
                .is_some_and(|limit| self.node.limiter.reaches(kind, limit, start));
        if !is_postponed {
            self.run([Step::Discover { dest, flags, ttl: None }], None);
        }
    }

    /// Gives up waiting for a reply, which sets the request-required flag.
    pub fn require_request(&mut self, dest: Address) {
        self.node.table.entry(dest).or_default().search = None;
        self.run([], None);
    }

    pub fn send_hello(&mut self) {
        self.run([Step::SendHello], None);
    }

    /// Fires the timers that are due.
    pub fn tick(&mut self) {
        let now = self.now;
        self.node.seen.retain(|_, forgotten| now < *forgotten);
        while let Some((&dest, _)) =
            self.node.table.iter().find(|(_, record)| record.next_timer().latest <= now)
        {
            self.run([Step::Timers { dest }], None);
        }
    }

    /// Takes the steps and transmits what they send. Returns whether the data packet got to its next hop.
    fn run(
        &mut self,
        steps: impl IntoIterator<Item = Step>,
        data: Option<(DataPacket, u8)>,
    ) -> bool {
        self.steps.extend(steps);
        while let Some(step) = self.steps.pop_front() {
            apply(self.rules, self, step);
        }
        self.node.table.retain(|_, record| *record != Record::default());

        let (mut losses, mut failed, mut data_sent) = (Vec::new(), None, false);
        for output in std::mem::take(&mut self.outputs) {
            let (cast, ttl, content) = match (output, data) {
                (Output::Loss(loss), _) => {
                    losses.push(loss);
                    continue;
                }
                // What would have followed a unicast gives way to the handling of its failure.
                _ if failed.is_some() => continue,
                (Output::Request { rreq, ttl }, _) if self.admits_request(rreq.origin) => {
                    (Cast::Broadcast, ttl, Content::Control(Message::Rreq(rreq)))
                }
                (Output::Reply(Reply { rrep, to: Some(to), ttl, .. }), _) => {
                    self.steps
                        .extend(rrep.ack_required.then_some(Step::AckRequested { neighbour: to }));
                    (Cast::Unicast(to), ttl, Content::Control(Message::Rrep(rrep)))
                }
                (Output::Hello(hello), _) => {
                    (Cast::Broadcast, Some(1), Content::Control(Message::Hello(hello)))
                }
                (Output::Ack { to, .. }, _) => {
                    (Cast::Unicast(to), Some(1), Content::Control(Message::RrepAck))
                }
                (Output::Data { next_hop }, Some((packet, ttl))) => {
                    (Cast::Unicast(next_hop), Some(ttl), Content::Data(packet))
                }
                _ => continue,
            };
            let (addressee, is_data) = (
                if let Cast::Unicast(to) = cast { Some(to) } else { None },
                matches!(content, Content::Data(_)),
            );
            let arrived = self.medium.transmit(Transmission {
                from: self.node.address,
                cast,
                ttl: ttl.unwrap_or(USUAL_TTL),
                content,
            });
            failed = addressee.filter(|_| !arrived);
            // A node that does not learn of the failure takes the packet for sent.
            data_sent |=
                is_data && (arrived || self.rules.get::<LinkFeedback>() == LinkFeedback::Unused);
        }
        self.send_error(&losses);
        self.steps.extend(failed.map(|neighbour| Step::LinkFailed { neighbour }));
        if !self.steps.is_empty() {
            self.run([], None);
        }
        data_sent
    }

    /// `groupcast(pre, rerr(dests, ip))`, where `pre` is not empty.
    fn send_error(&mut self, losses: &[Loss]) {
        if !losses.iter().any(|loss| loss.audience.is_due()) {
            return;
        }
        let listed: Vec<_> = losses.iter().filter(|loss| loss.audience.may_be_told()).collect();
        let members: Option<Vec<_>> = listed.iter().map(|loss| loss.audience.members()).collect();
        let cast = members.map_or(Cast::Broadcast, |members| {
            let mut members = members.concat();
            members.sort();
            members.dedup();
            // The RFC has no groupcast, and tells several precursors by a broadcast.
            if self.rules.is_timed() && members.len() > 1 {
                Cast::Broadcast
            } else {
                Cast::Groupcast(members)
            }
        });
        for part in listed.chunks(u8::MAX.into()) {
            let dests = part
                .iter()
                .map(|loss| Unreachable { dest: loss.dest, sqn: Some(loss.sqn) })
                .collect();
            let rerr = Rerr { no_delete: part[0].no_delete, count: part.len() as u8, dests };
            if self.node.limiter.admits(Limited::Error, self.now, self.rules) {
                let content = Content::Control(Message::Rerr(rerr));
                self.medium.transmit(Transmission {
                    from: self.node.address,
                    cast: cast.clone(),
                    ttl: self.rules.settings.error_ttl,
                    content,
                });
            }
        }
    }

    fn admits_request(&mut self, origin: Address) -> bool {
        let is_own = origin == self.node.address;
        let kind = if is_own { Limited::OwnRequest } else { Limited::ForwardedRequest };
        self.node.limiter.admits(kind, self.now, self.rules)
    }
}

impl<M> State for Running<'_, M> {
    fn me(&self) -> Address {
        self.node.address
    }

    fn is_mine(&self, address: Address) -> bool {
        address == self.node.address
    }

    fn clock(&self) -> Deadline {
        Deadline::at(self.now)
    }

    fn record(&mut self, dest: Address) -> &mut Record {
        self.node.table.entry(dest).or_default()
    }

    fn changed(&mut self, _: Address, _: Why) {}

    fn own_sqn(&mut self) -> Sqn {
        self.node.sqn
    }

    fn set_own_sqn(&mut self, sqn: Sqn) {
        self.node.sqn = sqn;
    }

    fn next_request_id(&mut self) -> RreqId {
        let id = self.node.next_id;
        self.node.next_id = RreqId(id.0.wrapping_add(1));
        id
    }

    fn first_sight(&mut self, request: RequestKey, forgotten: Deadline) -> bool {
        let is_new = self.node.seen.get(&request).is_none_or(|&until| until <= self.now);
        if is_new {
            self.node.seen.insert(request, forgotten.latest);
        }
        is_new
    }

    fn choose<C: Choice>(&mut self) -> C {
        self.rules.get()
    }

    fn either(&mut self) -> bool {
        false
    }

    fn fires(&mut self, timer: Deadline) -> bool {
        timer.latest <= self.now
    }

    fn send(&mut self, output: Output) {
        match output {
            Output::LinkBroken(link) => self
                .steps
                .extend(self.node.table.keys().map(|&dest| Step::RouteLost { dest, link })),
            Output::GaveUp { dest } => drop(self.node.store.remove(&dest)),
            _ => self.outputs.push(output),
        }
    }

    fn then(&mut self, step: Step) {
        self.steps.push_back(step);
    }

    fn ignore(&mut self, _: Ignored) {}
}

//! Finds routing loops: in the rebuilt tables, and in data packets that come round again.

use rustc_hash::FxHashMap;

use super::context::Context;
use super::follower::{Follower, Phase};
use super::ledger::state;
use super::log::{Premise, evidence, finding};
use super::sends::Sighting;
use super::wording::list;
use crate::address::Address;
use crate::rules::{Basis, Evidence, Finding, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, FrameRef, Packet, PacketId};

/// A packet that takes longer to come round may have met a route that changed meanwhile.
const ROUND_TRIP: Duration = Duration::from_millis(100);
/// A loop that is seen again within this time is the same loop.
const SAME_LOOP: Duration = Duration::from_secs(3);
const MAX_HOPS_KEPT: usize = 1 << 18;

type Followers = FxHashMap<Address, Follower>;

/// The last data packet that a node sent for a destination.
#[derive(Clone, Copy)]
struct Hop {
    to: Address,
    packet: (Address, PacketId),
    time: Time,
    frame: FrameRef,
    ttl: u8,
}

/// A loop, with the frames that show it apart from those behind its members' entries.
pub(super) struct Found {
    pub dest: Address,
    /// In the order in which they route to each other.
    pub members: Vec<Address>,
    pub basis: Basis,
    pub frames: Vec<Evidence>,
}

struct Known {
    /// In order of address.
    members: Vec<Address>,
    finding: Option<usize>,
    last_seen: Time,
    /// The tables still have it.
    stands: bool,
}

#[derive(Default)]
pub(super) struct Loops {
    hops: FxHashMap<(Address, Address), Hop>,
    known: FxHashMap<Address, Vec<Known>>,
}

/// The nodes from `start` on, if following `next` leads back to it.
fn cycle(
    start: Address,
    longest: usize,
    mut next: impl FnMut(Address) -> Option<Address>,
) -> Option<Vec<Address>> {
    // Nearly every walk ends within a few hops, so the first one only looks.
    let mut at = start;
    let length = (1..=longest).find_map(|length| match next(at) {
        Some(node) if node == start => Some(Some(length)),
        Some(node) => {
            at = node;
            None
        }
        None => Some(None),
    })??;
    (length > 1)
        .then(|| std::iter::successors(Some(start), |&node| next(node)).take(length).collect())
}

fn sorted(members: &[Address]) -> Vec<Address> {
    let mut members = members.to_vec();
    members.sort();
    members
}

impl Loops {
    /// Looks for a loop through `node`, whose next hop for `dest` has changed.
    pub fn rerouted(
        &mut self,
        node: Address,
        dest: Address,
        at: (Time, FrameRef),
        followers: &Followers,
        cx: &mut Context,
    ) {
        let owner = cx.names.node_of(dest);
        let next = |node| {
            followers
                .get(&node)
                .filter(|_| node != owner)?
                .sure_next_hop(dest, at.0)
                .map(|next_hop| cx.names.node_of(next_hop))
        };
        let members = cycle(node, followers.len(), next);
        let key = members.as_deref().map(sorted);
        for known in self
            .known
            .get_mut(&dest)
            .into_iter()
            .flatten()
            .filter(|known| known.stands && known.members.contains(&node))
        {
            (known.stands, known.last_seen) = (key.as_ref() == Some(&known.members), at.0);
        }
        if let Some(members) = members {
            self.report_once(
                Found { dest, members, basis: Basis::Inferred, frames: Vec::new() },
                at,
                followers,
                cx,
            );
        }
    }

    /// Looks for a loop that this data packet has just closed.
    pub fn data_sent(
        &mut self,
        node: Address,
        sent: &Sighting,
        followers: &Followers,
        cx: &mut Context,
    ) {
        let Packet {
            body: Body::Data(id),
            addressee: Addressee::One(to),
            destination: Some(dest),
            source,
            ttl,
            ..
        } = sent.packet
        else {
            return;
        };
        if self.hops.len() >= MAX_HOPS_KEPT {
            self.hops.clear();
        }
        let hop = Hop {
            to: cx.names.node_of(to),
            packet: (source, id),
            time: sent.time,
            frame: sent.frame,
            ttl,
        };
        self.hops.insert((node, dest), hop);
        // Each hop on the way round carried this packet, and did so after the one before.
        let is_timed = cx.rules.is_timed();
        let is_on_way = |earlier: &&Hop| {
            earlier.packet == hop.packet
                && (!is_timed || sent.time - earlier.time <= ROUND_TRIP)
                && (earlier.ttl > ttl || !is_timed)
        };
        let next = |at| {
            if at == node {
                Some(hop.to)
            } else {
                self.hops.get(&(at, dest)).filter(is_on_way).map(|earlier| earlier.to)
            }
        };
        let Some(members) = cycle(node, 64, next) else { return };

        // A member whose table is known must still be able to have that route.
        let routes_on = |(member, next): (&Address, &Address)| {
            let mut slots = followers
                .get(member)
                .filter(|follower| follower.phase == Phase::Following)
                .into_iter()
                .flat_map(|follower| follower.slots(dest));
            let may = |slot: &super::slot::Slot| {
                slot.is_open()
                    || slot.likely().any(|candidate| {
                        candidate.record.route().is_some_and(|route| {
                            route.is_valid() && cx.names.same_node(route.next_hop, *next)
                        })
                    })
            };
            slots.all(|slot| slot.is_none_or(may))
        };
        if !members.iter().zip(members.iter().cycle().skip(1)).all(routes_on) {
            return;
        }
        let frames = members.iter().filter_map(|&member| {
            let hop = self.hops.get(&(member, dest))?;
            let packet = Packet {
                sender: Some(member),
                addressee: Addressee::One(hop.to),
                ttl: hop.ttl,
                ..sent.packet.clone()
            };
            let note = if member == node {
                format!("the same packet comes back to {}", hop.to)
            } else {
                format!("{member} sends a packet to {}", hop.to)
            };
            Some(evidence(
                &Sighting { time: hop.time, frame: hop.frame, packet, heard_by: None },
                note,
            ))
        });
        let found = Found { dest, frames: frames.collect(), members, basis: Basis::Witnessed };
        self.report_once(found, (sent.time, sent.frame), followers, cx);
    }

    /// Reports a loop unless it is known. A packet that goes round a known one adds to its proof.
    pub fn report_once(
        &mut self,
        found: Found,
        at: (Time, FrameRef),
        followers: &Followers,
        cx: &mut Context,
    ) {
        let Some(known) = self.find(found.dest, &found.members, at.0) else {
            return self.report(found, at, followers, cx);
        };
        let finding = known.finding.map(|index| &mut cx.log.findings[index]);
        if let Some(finding) = finding.filter(|finding| {
            (finding.basis, found.basis) == (Some(Basis::Inferred), Basis::Witnessed)
        }) {
            finding.basis = Some(Basis::Witnessed);
            finding.evidence.extend(found.frames);
            finding.evidence.sort_by_key(|evidence| evidence.time);
        }
    }

    /// The loop with these members, if it has been reported and is not over.
    fn find(&mut self, dest: Address, members: &[Address], now: Time) -> Option<&Known> {
        let known = self.known.get_mut(&dest)?;
        known.retain(|known| known.stands || now - known.last_seen <= SAME_LOOP);
        let known = known.iter_mut().find(|known| known.members == sorted(members))?;
        known.last_seen = now;
        Some(known)
    }

    fn report(
        &mut self,
        found: Found,
        (time, frame): (Time, FrameRef),
        followers: &Followers,
        cx: &mut Context,
    ) {
        let Found { dest, members, basis, frames } = found;
        let is_in_tables = frames.is_empty();
        let node = members[0];
        let way = if members.len() == 2 { "through each other" } else { "in a circle" };
        let message = format!("{} route to {dest} {way}", list(&sorted(&members)));
        let ledgers =
            || members.iter().filter_map(|member| Some((*member, &followers.get(member)?.ledger)));
        let mut hazard = Finding {
            basis: Some(basis),
            evidence: frames,
            ..finding(Rule::RoutingLoop, time, frame, node, Some(dest), message)
        };
        let mut marks: Vec<_> = ledgers().flat_map(|(_, ledger)| ledger.marks(dest)).collect();
        marks.sort_by_key(|mark| std::cmp::Reverse(mark.time));
        hazard.cause = marks.iter().find_map(|mark| mark.cause(&cx.rules));
        let last_to_change = ledgers()
            .max_by_key(|(_, ledger)| ledger.marks(dest).next_back().map(|mark| mark.time))
            .map(|(member, _)| member);
        for (member, ledger) in ledgers() {
            hazard.evidence.extend(ledger.evidence(
                member,
                dest,
                if Some(member) == last_to_change { 3 } else { 1 },
                time,
            ));
        }
        if let Some(mark) =
            followers.get(&node).and_then(|follower| follower.ledger.marks(dest).next_back())
        {
            (hazard.before, hazard.after) = (mark.before.map(state), mark.after.map(state));
        }
        let key = sorted(&members);
        hazard.cycle = members;
        let premise = if is_in_tables { Premise::OwnCapture } else { Premise::None };
        let finding = cx.log.add(hazard, premise);
        self.known.entry(dest).or_default().push(Known {
            members: key,
            finding,
            last_seen: time,
            stands: is_in_tables,
        });
    }
}

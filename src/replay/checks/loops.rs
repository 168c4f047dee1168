//! Finds routing loops: in the rebuilt tables, and in data packets that come round again.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::interpretation::Choice;
use crate::interpretation::choices::ReplacedRoute;
use crate::model::name_choices;
use crate::replay::node::{Context, Follower};
use crate::replay::state::{History, Table};
use crate::rules::{Basis, Evidence, Finding, Frame, Rule, list};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, FrameRef, Packet, PacketId};

/// A packet that takes longer to come round may have met a route that changed meanwhile.
const ROUND_TRIP: Duration = Duration::from_millis(100);
/// A loop that is seen again within this time is the same loop.
const SAME_LOOP: Duration = Duration::from_secs(3);
const MAX_HOPS_KEPT: usize = 1 << 18;
const LONGEST_WITNESSED: usize = 64;

pub(crate) type Followers = FxHashMap<Address, Follower>;

/// The last data packet that a node sent for a destination.
#[derive(Clone, Copy)]
struct Hop {
    to: Address,
    packet: (Address, PacketId),
    time: Time,
    place: FrameRef,
    ttl: u8,
}

pub(crate) struct Loop {
    pub dest: Address,
    /// In the order in which they route to each other.
    pub members: Vec<Address>,
    pub basis: Basis,
    /// The frames that show it, apart from those behind its members' entries.
    pub frames: Vec<Evidence>,
    /// Its cause, where that does not lie in those entries.
    pub cause: Option<String>,
}

struct Reported {
    /// In order of address.
    members: Vec<Address>,
    finding: Option<usize>,
    last_seen: Time,
    /// The tables still have it.
    stands: bool,
}

#[derive(Default)]
pub(crate) struct Loops {
    hops: FxHashMap<(Address, Address), Hop>,
    reported: FxHashMap<Address, Vec<Reported>>,
}

/// The nodes from `start` on, if following `next` leads back to it.
fn cycle(
    start: Address,
    longest: usize,
    next: impl Fn(Address) -> Option<Address>,
) -> Option<Vec<Address>> {
    let walk = || std::iter::successors(Some(start), |&node| next(node));
    // Nearly every walk ends within a few hops, so the first one only looks.
    let length = 1 + walk().skip(1).take(longest).position(|node| node == start)?;
    (length > 1).then(|| walk().take(length).collect())
}

fn sorted(members: &[Address]) -> Vec<Address> {
    let mut members = members.to_vec();
    members.sort();
    members
}

/// The nodes' tables at the frame that is being judged.
pub(crate) struct Scene<'a> {
    pub at: (Time, FrameRef),
    pub followers: &'a Followers,
    pub cx: &'a mut Context,
}

impl Loops {
    /// Looks for a loop through `node`, whose next hop for `dest` has changed.
    pub fn rerouted(&mut self, node: Address, dest: Address, scene: Scene) {
        let (names, now) = (&scene.cx.run.names, scene.at.0);
        let next = |node| {
            let follower = scene.followers.get(&node).filter(|_| node != names.node_of(dest))?;
            follower.sure_next_hop(dest, now).map(|next_hop| names.node_of(next_hop))
        };
        let members = cycle(node, scene.followers.len(), next);
        let key = members.as_deref().map(sorted);
        let known = self.reported.get_mut(&dest).into_iter().flatten();
        for known in known.filter(|it| it.stands && it.members.contains(&node)) {
            (known.stands, known.last_seen) = (key.as_ref() == Some(&known.members), now);
        }
        if let Some(members) = members {
            let (basis, frames) = (Basis::Inferred, Vec::new());
            self.report(Loop { dest, members, basis, frames, cause: None }, scene);
        }
    }

    /// Looks for a loop that this data packet has just closed.
    pub fn data_sent(&mut self, node: Address, sent: &Frame, id: PacketId, scene: Scene) {
        let (Frame { time, place, .. }, Packet { source, ttl, .. }) = (sent, &sent.packet);
        let Some((to, dest)) = sent.packet.neighbour().zip(sent.packet.destination) else { return };
        if self.hops.len() >= MAX_HOPS_KEPT {
            self.hops.clear();
        }
        let (names, rules) = (&scene.cx.run.names, &scene.cx.run.rules);
        let (to, packet) = (names.node_of(to), (*source, id));
        let hop = Hop { to, packet, time: *time, place: *place, ttl: *ttl };
        self.hops.insert((node, dest), hop);
        // Each hop on the way round carried this packet, and did so after the one before.
        let is_on_way = |earlier: &&Hop| {
            let is_before = hop.time - earlier.time <= ROUND_TRIP && earlier.ttl > hop.ttl;
            earlier.packet == packet && (is_before || !rules.is_timed())
        };
        let earlier = |at| self.hops.get(&(at, dest)).filter(is_on_way).map(|it| it.to);
        let next = |at| if at == node { Some(to) } else { earlier(at) };
        let Some(members) = cycle(node, LONGEST_WITNESSED, next) else { return };

        // A member whose table is known must still be able to send there.
        let all_can = |can_send: &dyn Fn(&Table, Address) -> bool| {
            members.iter().zip(members.iter().cycle().skip(1)).all(|(member, &next)| {
                let follower = scene.followers.get(member).filter(|it| it.is_following());
                follower.is_none_or(|it| it.tables().all(|table| can_send(table, next)))
            })
        };
        let has_route = |table: &Table, next| {
            table.entries.get(&dest).is_none_or(|held| {
                let mut routes = held.likely().filter_map(|candidate| candidate.record.route());
                held.is_open()
                    || routes.any(|it| it.is_valid() && names.same_node(it.next_hop, next))
            })
        };
        let has_any = |table: &Table, next| {
            let mut stale = table.left_behind.next_hops(dest, None);
            has_route(table, next) || stale.any(|it| names.same_node(it, next))
        };
        if !all_can(&has_any) {
            return;
        }
        let cause = (!all_can(&has_route)).then(|| name_choices(&[ReplacedRoute::INDEX], rules));
        let frames = members.iter().filter_map(|&member| {
            let &Hop { to, time, place, ttl, .. } = self.hops.get(&(member, dest))?;
            let (sender, addressee) = (Some(member), Addressee::One(to));
            let packet = Packet { sender, addressee, ttl, ..sent.packet.clone() };
            Some(Frame { time, place, packet, heard_by: None }.evidence(match member == node {
                true => format!("the same packet comes back to {to}"),
                false => format!("{member} sends a packet to {to}"),
            }))
        });
        let frames = frames.collect();
        self.report(Loop { dest, frames, members, basis: Basis::Witnessed, cause }, scene);
    }

    /// Reports a loop unless it is known. A packet that goes round a known one adds to its proof.
    pub fn report(&mut self, found: Loop, Scene { at, followers, cx }: Scene) {
        let (reported, members) =
            (self.reported.entry(found.dest).or_default(), sorted(&found.members));
        reported.retain(|known| known.stands || at.0 - known.last_seen <= SAME_LOOP);
        let Some(known) = reported.iter_mut().find(|known| known.members == members) else {
            let stands = found.frames.is_empty();
            let finding = cx.log.add(hazard(found, at, followers, cx));
            return reported.push(Reported { members, finding, last_seen: at.0, stands });
        };
        known.last_seen = at.0;
        if let Some(finding) = known.finding.map(|index| &mut cx.log.findings[index])
            && (finding.basis, found.basis) == (Some(Basis::Inferred), Basis::Witnessed)
        {
            finding.basis = Some(Basis::Witnessed);
            finding.evidence.extend(found.frames);
            finding.evidence.sort_by_key(|evidence| evidence.time);
        }
    }
}

fn hazard(found: Loop, at: (Time, FrameRef), followers: &Followers, cx: &Context) -> Finding {
    let Loop { dest, members, basis, frames: mut evidence, cause: own_cause } = found;
    let way = if members.len() == 2 { "through each other" } else { "in a circle" };
    let message = format!("{} route to {dest} {way}", list(&sorted(&members), usize::MAX));
    let history = |member: &Address| followers.get(member)?.history(dest);
    let last_revision = |member| history(member)?.revisions.back();
    let last_to_change =
        members.iter().max_by_key(|member| last_revision(member).map(|it| it.time));
    for member in &members {
        let count = if Some(member) == last_to_change { 3 } else { 1 };
        evidence
            .extend(history(member).iter().flat_map(|it| it.evidence(*member, dest, count, at.0)));
    }
    let mut revisions: Vec<_> =
        members.iter().filter_map(history).flat_map(History::telling).collect();
    revisions.sort_by_key(|revision| std::cmp::Reverse(revision.time));
    let (before, after) =
        last_revision(&members[0]).map_or((None, None), |it| (it.before, it.after));
    let cause = own_cause.or_else(|| revisions.iter().find_map(|it| it.cause(&cx.run.rules)));
    let hazard = Finding::new(Rule::RoutingLoop, at, members[0], Some(dest), message);
    Finding { evidence, cause, cycle: members.clone(), ..hazard }
        .changing(before, after)
        .known(basis)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::node;

    #[test]
    fn a_walk_that_only_leads_into_a_loop_is_none() {
        let next =
            |at| [(1, 2), (2, 3), (3, 2)].iter().find(|it| node(it.0) == at).map(|it| node(it.1));
        assert_eq!(
            [cycle(node(1), 9, next), cycle(node(2), 9, next)],
            [None, Some(vec![node(2), node(3)])]
        );
    }
}

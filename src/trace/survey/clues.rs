//! What one capture, taken alone, says about whose it is.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::prelude::Prelude;
use crate::address::Address;
use crate::capture::Direction;
use crate::capture::link::{Mac, Receiver};
use crate::capture::packet::{Cargo, Content, Sighting};
use crate::time::{Duration, Time};
use crate::trace::directory::Directory;
use crate::trace::ledger::COPY_SPREAD;
use crate::wire::Message;

/// What is forwarded this soon after a capture begins may have come in before it.
const WARM_UP: Duration = Duration::from_millis(200);
/// A node does not go on sending for this long to a neighbour whose hellos it never heard.
const SILENCE: Duration = Duration::from_secs(5);
/// So many transmissions must be missing before a capture counts as a partial view. A monitor
/// that loses a tenth of its frames misses four in a row once in 10,000 times.
const MIN_UNSEEN: usize = 4;

/// With more candidates than this, a capture is left to be a monitor's.
const MAX_CANDIDATES: usize = 512;

/// One end of a hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Station {
    Node(Address),
    /// A link address with no known IP address.
    Link(Mac),
}

/// A sighting that has to do with AODV, with its ends named.
#[derive(Clone, Copy)]
pub(super) struct Seen<'a> {
    pub sighting: &'a Sighting,
    pub sender: Option<Station>,
    /// `None` for a broadcast, too.
    pub receiver: Option<Station>,
    /// How soon an 802.11 acknowledgment followed.
    acknowledged_after: Option<Duration>,
}

pub(super) fn name_ends<'a>(prelude: &'a Prelude, directory: &Directory) -> Vec<Seen<'a>> {
    let station = |mac| directory.address_of(mac).map_or(Station::Link(mac), Station::Node);
    let seen = prelude.sightings.iter().enumerate().filter_map(|(index, sighting)| {
        let hop = &sighting.hop;
        let mut ends = (hop.transmitter.map(station), None);
        match &sighting.content {
            Content::Arp(arp) if directory.is_known(arp.sender) => {}
            Content::Ip(packet) if packet.is_control() => {
                ends.0 = directory.sender(hop, packet).map(Station::Node).or(ends.0);
                let is_told = packet.is_broadcast || hop.receiver == Receiver::OtherHost;
                ends.1 = (!is_told).then_some(Station::Node(packet.destination));
            }
            Content::Ip(packet) if directory.concerns(hop, packet) => {}
            _ => return None,
        }
        if let Receiver::Station(mac) = hop.receiver {
            ends.1 = Some(station(mac));
        }
        let acknowledgment = prelude.sightings.get(index + 1).filter(|next| {
            matches!(next.content, Content::Acknowledgment)
                && Some(next.hop.receiver) == hop.transmitter.map(Receiver::Station)
        });
        let acknowledged_after = acknowledgment.map(|next| next.time - sighting.time);
        Some(Seen { sighting, sender: ends.0, receiver: ends.1, acknowledged_after })
    });
    seen.collect()
}

/// How often a capture holds one message twice within a moment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeats {
    /// Never, or so that they may be separate transmissions.
    Unexplained,
    /// Now and then, though the senders give each packet a new IP identification.
    SomeCopies,
    /// As a rule, as where captures were merged.
    Merged,
}

pub(super) fn repeats(seen: &[Seen]) -> Repeats {
    /// A message that comes again after so many others of its sender has been sent again. One that circles
    /// between two nodes does, when its hop count has wrapped round after 128 turns.
    const LONGEST_BURST: usize = 32;
    let (mut last_seen, mut ids) = (FxHashMap::default(), FxHashMap::default());
    let (mut frames, mut copies, mut new_ids, mut old_ids) = (0, 0, 0, 0);
    let (mut repeaters, mut sent_by) = (FxHashSet::default(), FxHashMap::default());
    for Seen { sighting, .. } in seen.iter().filter(|it| !it.sighting.hop.retry) {
        let Some(packet) = sighting.control() else { continue };
        let sent: &mut usize = sent_by.entry(packet.source).or_default();
        let key = (packet.copy_key(), sighting.hop.sequence);
        let is_copy = last_seen.insert(key, (sighting.time, *sent)).is_some_and(|(then, count)| {
            sighting.time - then <= COPY_SPREAD && *sent - count < LONGEST_BURST
        });
        *sent += usize::from(!is_copy);
        let used: &mut FxHashSet<_> = ids.entry((packet.source, packet.destination)).or_default();
        match (used.is_empty(), used.insert(packet.id)) {
            (false, false) if !is_copy => old_ids += 1,
            (false, true) if !is_copy => new_ids += 1,
            _ => {}
        }
        // A node has good reason to send the same RERR twice in a row, but no other message.
        if !matches!(packet.message(), Some(Message::Rerr(_) | Message::RrepAck)) {
            frames += 1;
            copies += usize::from(is_copy);
            repeaters.extend(is_copy.then_some(packet.source));
        }
    }
    if repeaters.len() >= 2 && copies * 4 >= frames {
        Repeats::Merged
    } else if copies > 0 && new_ids > old_ids * 10 {
        Repeats::SomeCopies
    } else {
        Repeats::Unexplained
    }
}

/// The addresses that the link layer itself marks as the capturing host's.
pub(super) fn marked_owner(seen: &[Seen]) -> BTreeSet<Station> {
    let senders = |is_chosen: &dyn Fn(&Sighting) -> bool| -> BTreeSet<Station> {
        seen.iter().filter(|it| is_chosen(it.sighting)).filter_map(|it| it.sender).collect()
    };
    let marked =
        |direction| senders(&|it| it.hop.direction == Some(direction) && it.control().is_some());
    let (mut own, others) = (marked(Direction::Out), marked(Direction::In));
    if own.is_empty() {
        let for_host = seen.iter().filter(|it| it.sighting.hop.receiver == Receiver::Host);
        own = for_host.filter_map(|it| it.receiver).take(1).collect();
    }
    // A relay sends other nodes' unicasts, so only broadcasts can add a second address.
    if own.len() > 1 {
        let is_own_broadcast = |it: &Sighting| {
            it.hop.direction == Some(Direction::Out)
                && it.control().is_some_and(|it| it.is_broadcast)
        };
        own = senders(&is_own_broadcast);
    }
    if !own.is_empty() {
        return if own.is_disjoint(&others) { own } else { BTreeSet::new() };
    }
    let radio = |has_signal| senders(&|it| it.hop.has_signal == Some(has_signal));
    let (own, others) = (radio(false), radio(true));
    if own.len() == 1 && !others.is_empty() && own.is_disjoint(&others) {
        return own;
    }
    acknowledger(seen).into_iter().collect()
}

/// Whether the link layer marks as the host's own an AODV unicast that is for another, and that it does not relay.
/// Then the marks cannot tell what it received from what it overheard.
pub(super) fn has_false_marks(seen: &[Seen], marked: &BTreeSet<Station>) -> bool {
    let messages = || seen.iter().filter_map(|it| Some((it.sighting.hop, it.sighting.control()?)));
    let sent = messages().filter(|(hop, _)| hop.direction == Some(Direction::Out));
    let sent: FxHashSet<_> = sent.map(|(_, packet)| packet.identity).collect();
    let for_host =
        messages().filter(|(hop, packet)| hop.receiver == Receiver::Host && !packet.is_broadcast);
    let mut strays =
        for_host.filter(|(_, packet)| !marked.contains(&Station::Node(packet.destination)));
    !marked.is_empty()
        && strays.any(|(_, packet)| packet.ttl > 1 && !sent.contains(&packet.identity))
}

/// ns-3 stamps a received frame at its end and a sent one at its start, so the owner's
/// acknowledgments, and only those, follow a frame by exactly one short interframe space.
fn acknowledger(seen: &[Seen]) -> Option<Station> {
    let is_prompt = |it: &&Seen| {
        it.acknowledged_after.is_some_and(|gap| [10_000, 16_000].contains(&gap.nanos()))
    };
    let owner = seen.iter().find(is_prompt)?.receiver?;
    let acknowledged = seen.iter().filter(|it| it.acknowledged_after.is_some());
    let mut acknowledged = acknowledged.filter(|it| it.receiver.is_some());
    acknowledged.all(|it| is_prompt(&it) == (it.receiver == Some(owner))).then_some(owner)
}

/// The stations whose own capture these frames of one subnet could be.
///
/// Off 802.11, a node records no unicast between two others, unless it is promiscuous, as a file that
/// `is_named` may be. And whatever it passes on, it has recorded coming in; `inputs` holds all that
/// it may have recorded, where that is at hand.
pub(super) fn candidates(
    seen: &[&Seen],
    inputs: Option<&[Seen]>,
    is_named: bool,
) -> BTreeSet<Station> {
    let ends = seen.iter().flat_map(|it| [it.sender, it.receiver]);
    let mut candidates: BTreeSet<_> = ends.flatten().collect();
    for it in seen {
        let hop = &it.sighting.hop;
        let came_in = hop.direction == Some(Direction::In) || hop.has_signal == Some(true);
        if let Some(sender) = it.sender.filter(|_| came_in) {
            candidates.remove(&sender);
        }
    }
    let unicasts = seen.iter().filter(|it| it.sighting.hop.sequence.is_none());
    let (mut unaddressed, mut ends_of) = (0, BTreeMap::<Station, usize>::new());
    for it in unicasts {
        let (Some(sender), Some(receiver)) = (it.sender, it.receiver) else { continue };
        if it.sighting.hop.transmitter.is_some() {
            candidates.retain(|&it| is_named || it == sender || it == receiver);
        } else {
            unaddressed += 1;
            [sender, receiver].into_iter().for_each(|end| *ends_of.entry(end).or_default() += 1);
        }
    }
    // Without link addresses, the few messages that the owner only relays name two others.
    let most = ends_of.values().copied().max().unwrap_or(0);
    candidates.retain(|it| ends_of.get(it).unwrap_or(&0) == &most && most * 3 >= unaddressed * 2);
    if let Some(inputs) = inputs {
        let forwards = unexplained_forwards(inputs);
        // A name vouches for a file that has dropped some frames.
        let one_in = if is_named { 8 } else { 50 };
        let is_at_odds = |station| {
            forwards
                .get(station)
                .is_some_and(|&(odd, all)| odd * one_in > all && odd > usize::from(is_named))
        };
        let strangers = talkers_to_strangers(inputs);
        candidates = candidates
            .iter()
            .filter(|it| !is_at_odds(it) && !strangers.contains(it))
            .copied()
            .collect();
    }
    if candidates.len() > MAX_CANDIDATES {
        candidates.clear();
    }
    candidates
}

/// For each station, how many of the packets that it passed on are not seen to reach it, of how many.
fn unexplained_forwards(seen: &[Seen]) -> BTreeMap<Station, (usize, usize)> {
    let start = seen.first().map_or(Time::ZERO, |it| it.sighting.time);
    let mut requests = FxHashMap::<_, u8>::default();
    let mut data = FxHashSet::default();
    let mut forwards = BTreeMap::<_, (usize, usize)>::new();
    for it in seen {
        let (Some(packet), Some(sender)) = (it.sighting.ip(), it.sender) else { continue };
        let is_explained = match packet.message() {
            Some(Message::Rreq(rreq)) => {
                // A faulty node may alter the number, so that names a request only where ids are not used.
                let key = (rreq.origin, rreq.id, (rreq.id.0 == 0).then_some(rreq.origin_sqn));
                // It may also leave the hop count as it was, so an equal one will do.
                let fewest = requests.get(&key).copied();
                let least = fewest.map_or(rreq.hops, |hops| hops.min(rreq.hops));
                requests.insert(key, least);
                (rreq.hops > 0).then(|| fewest.is_some_and(|hops| hops <= rreq.hops))
            }
            None if matches!(packet.cargo, Cargo::TcpSegment) => None,
            None if !packet.is_control() && it.sighting.hop.receiver != Receiver::Untold => {
                let came_in = !data.insert(packet.identity);
                matches!(sender, Station::Node(node) if node != packet.source).then_some(came_in)
            }
            _ => None,
        };
        if let Some(is_explained) = is_explained.filter(|_| it.sighting.time - start > WARM_UP) {
            let (odd, all) = forwards.entry(sender).or_default();
            (*odd, *all) = (*odd + usize::from(!is_explained), *all + 1);
        }
    }
    forwards
}

/// The stations that address a neighbour which the capture never hears, though they must have.
fn talkers_to_strangers(seen: &[Seen]) -> BTreeSet<Station> {
    let heard: FxHashSet<_> = seen.iter().filter_map(|it| it.sender).collect();
    // A hello that is unicast need not reach every neighbour, and may go to one that was never heard.
    let mut broadcasts = seen.iter().filter_map(|it| it.sighting.ip()).filter(|it| it.is_broadcast);
    let has_hellos = broadcasts.any(|it| matches!(it.message(), Some(Message::Hello(_))));
    let mut first_try = FxHashMap::default();
    let mut talkers = BTreeSet::new();
    for it in seen.iter().filter(|it| has_hellos && it.sighting.hop.transmitter.is_some()) {
        if let (Some(sender), Some(receiver)) = (it.sender, it.receiver)
            && !heard.contains(&receiver)
            && it.sighting.time - *first_try.entry(receiver).or_insert(it.sighting.time) > SILENCE
        {
            talkers.insert(sender);
        }
    }
    talkers
}

/// Whether the capture proves transmissions that it does not hold, as a monitor's does not.
pub(super) fn is_partial(seen: &[Seen], owner: Station) -> bool {
    let heard: FxHashSet<_> = seen.iter().filter_map(|it| it.sender).collect();
    let is_unheard = |address| !heard.contains(&Station::Node(address));
    let mut passed = FxHashSet::default();
    let mut unseen = FxHashSet::default();
    for it in seen {
        let Some(packet) = it.sighting.ip() else { continue };
        let is_from_another = it.sender.is_some_and(|sender| sender != owner);
        let implied = match packet.message() {
            Some(Message::Rreq(rreq)) => {
                is_unheard(rreq.origin).then_some((rreq.origin, u64::from(rreq.id.0)))
            }
            Some(Message::Rrep(rrep)) => (is_from_another && is_unheard(rrep.dest))
                .then_some((rrep.dest, u64::from(rrep.dest_sqn.0))),
            Some(_) => None,
            None if it.sender.is_none() || it.receiver.is_none() => {
                let is_far = is_unheard(packet.source) || is_unheard(packet.destination);
                is_far.then_some((packet.source, packet.identity))
            }
            None => {
                let is_new = passed.insert(packet.identity);
                let came_from_afar =
                    is_new && is_from_another && it.sender != Some(Station::Node(packet.source));
                let goes_afar = !is_from_another
                    && it.receiver != Some(Station::Node(packet.destination))
                    && is_unheard(packet.destination);
                (came_from_afar || goes_afar).then_some((packet.source, packet.identity))
            }
        };
        unseen.extend(implied);
    }
    unseen.len() >= MIN_UNSEEN || lacks_originals(seen)
}

/// Whether many RREQs show only as others forward them. Where nodes move, each is heard at some time.
fn lacks_originals(seen: &[Seen]) -> bool {
    let mut has_original = FxHashMap::<_, bool>::default();
    for packet in seen.iter().filter_map(|it| it.sighting.ip()) {
        if let Some(Message::Rreq(rreq)) = packet.message() {
            *has_original.entry((rreq.origin, rreq.id)).or_default() |=
                rreq.origin == packet.source;
        }
    }
    let lacking = has_original.values().filter(|&&has| !has).count();
    // A third is well above the tenth that `MIN_UNSEEN` allows a monitor to lose.
    lacking >= MIN_UNSEEN && lacking * 3 >= has_original.len()
}

/// Whether the node replies with a route that nothing in the capture has offered to it.
pub(super) fn knows_more(seen: &[Seen], node: Address) -> bool {
    let mut offered = FxHashSet::default();
    let mut packets = seen.iter().filter_map(|it| it.sighting.control());
    packets.any(|packet| match packet.message() {
        Some(Message::Rrep(rrep)) if packet.source == node => {
            rrep.dest != node && !offered.contains(&rrep.dest)
        }
        message => {
            offered.insert(packet.source);
            offered.extend(message.and_then(Message::offered).map(|(dest, _)| dest));
            false
        }
    })
}

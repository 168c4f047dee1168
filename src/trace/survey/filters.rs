//! What each capture was filtered to, as told by what it must hold and does not.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clues::{self, Seen, Station};
use super::given::Given;
use super::prelude::Prelude;
use crate::address::Address;
use crate::capture::Direction;
use crate::trace::Filter;
use crate::trace::directory::Directory;
use crate::trace::view::View;
use crate::wire::{Message, Sqn};

/// Fewer frames than this can be all of one kind by chance.
const MIN_FRAMES: usize = 4;

/// A capture that lacks what its node sent, or what it heard, shows no more than a monitor's, and becomes one.
pub(super) fn judge(
    views: &mut [View],
    preludes: &[Prelude],
    given: &[Given],
    directory: &Directory,
) {
    let seen: Vec<_> = preludes.iter().map(|it| clues::name_ends(it, directory)).collect();
    let node =
        |station| if let Some(Station::Node(address)) = station { Some(address) } else { None };
    let all = || seen.iter().flatten();
    let speakers: FxHashSet<_> = all().filter_map(|it| node(it.sender)).collect();
    let other_traffic = all().filter(|it| it.sighting.control().is_none());
    // A frame that was sent to a node may not have reached it, but so many have.
    let mut other_frames = FxHashMap::<_, usize>::default();
    for it in other_traffic {
        let weights = [(it.sender, MIN_FRAMES * 2), (it.receiver, 1)];
        weights
            .into_iter()
            .for_each(|(end, weight)| *other_frames.entry(node(end)).or_default() += weight);
    }
    let owners: FxHashSet<_> = views.iter().flat_map(|view| view.owner.clone()).collect();
    let is_all_aodv = preludes.iter().all(|prelude| !prelude.has_other_traffic);

    let directions = directions(views, &seen, &speakers);
    for (index, (view, prelude)) in views.iter_mut().zip(preludes).enumerate() {
        let seen = &seen[index];
        // A bystander's capture may well hold nothing else. A relay's does, as its neighbours' would show.
        let lacks_traffic = || {
            let mut unicasts = seen.iter().filter(|it| it.receiver.is_some());
            let is_uncaptured = |end| node(end).is_some_and(|it| !owners.contains(&it));
            view.owner
                .iter()
                .any(|address| other_frames.get(&Some(*address)) >= Some(&(MIN_FRAMES * 2)))
                || view.node().is_some()
                    && unicasts.any(|it| is_uncaptured(it.sender) || is_uncaptured(it.receiver))
        };
        let only_aodv = !prelude.has_other_traffic && (is_all_aodv || lacks_traffic());
        let found = directions[index].or(only_aodv.then_some(Filter::Aodv));
        view.filter = given[prelude.file].filter.or(found).unwrap_or_default();
        if matches!(view.filter, Filter::Inbound | Filter::Outbound) {
            view.owner.clear();
        }
    }
}

/// What one view shows of a filter for one direction.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    /// Its node both sends and receives in it.
    TwoWay,
    Inbound,
    /// It has one sender, who must have heard others. It is what that node sent, or what its only neighbour heard.
    OneSender,
    Nothing,
}

fn directions(
    views: &[View],
    seen: &[Vec<Seen>],
    speakers: &FxHashSet<Address>,
) -> Vec<Option<Filter>> {
    let signs: Vec<_> =
        views.iter().zip(seen).map(|(view, seen)| sign(view, seen, speakers)).collect();
    let count = |sign| signs.iter().filter(|&&it| it == sign).count();
    let is_marked_in =
        seen.iter().flatten().any(|it| it.sighting.hop.direction == Some(Direction::In));
    let filter =
        if count(Sign::Inbound) > 0 || is_marked_in { Filter::Inbound } else { Filter::Outbound };
    // A quiet node's capture shows no sign, and is easily taken for a neighbour's. It was made as the others were.
    let is_common = count(Sign::Inbound) + count(Sign::OneSender) > count(Sign::TwoWay);
    let is_filtered = |sign| sign != Sign::TwoWay && (sign != Sign::Nothing || is_common);
    signs.iter().map(|&sign| is_filtered(sign).then_some(filter)).collect()
}

fn sign(view: &View, seen: &[Seen], speakers: &FxHashSet<Address>) -> Sign {
    /// A node that is heard elsewhere has its turn among so many frames.
    const MIN_UNANSWERED: usize = 16;
    let is_owner = |end| matches!(end, Some(Station::Node(it)) if view.owner.contains(&it));
    let is_marked_out = |it: &Seen| it.sighting.hop.direction == Some(Direction::Out);
    let sends = seen.iter().any(|it| is_owner(it.sender) || is_marked_out(it));
    let receives = seen.iter().any(|it| is_owner(it.receiver));
    let has_one_sender =
        seen.iter().all(is_marked_out) || seen.windows(2).all(|two| two[0].sender == two[1].sender);
    let is_heard_elsewhere = view.owner.iter().any(|it| speakers.contains(it));
    let mut addressees = seen.iter().filter_map(|it| it.receiver);
    let addressee = addressees.next().filter(|&first| addressees.all(|it| it == first));
    let has_mute_addressee = matches!(addressee, Some(Station::Node(it)) if speakers.contains(&it))
        && seen.iter().all(|it| it.sender != addressee);
    // Neither filter is of use on a link that names no senders, or on a radio's monitor interface.
    let is_plain =
        |it: &Seen| it.sighting.hop.transmitter.is_some() && it.sighting.hop.sequence.is_none();
    if !seen.iter().all(is_plain)
        || sends && !has_one_sender && (receives || seen.iter().any(is_marked_out))
    {
        Sign::TwoWay
    } else if seen.len() < MIN_FRAMES {
        Sign::Nothing
    } else if has_one_sender {
        let has_unicasts = seen.iter().any(|it| it.receiver.is_some());
        let is_telling =
            (sends || is_heard_elsewhere || has_unicasts) && seen.iter().any(needs_input);
        if is_telling { Sign::OneSender } else { Sign::Nothing }
    } else if !sends
        && (receives || has_mute_addressee || is_heard_elsewhere && seen.len() >= MIN_UNANSWERED)
    {
        Sign::Inbound
    } else {
        Sign::Nothing
    }
}

/// Whether a node can send this only after it has heard another.
fn needs_input(it: &Seen) -> bool {
    it.sighting.ip().is_some_and(|packet| match packet.message() {
        Some(Message::Hello(_)) => false,
        Some(Message::Rreq(rreq)) => rreq.origin != packet.source || rreq.dest_sqn != Sqn::ZERO,
        _ => true,
    })
}

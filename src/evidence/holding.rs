//! Which facts about an entry still hold at the frame that is being judged.

use std::sync::Arc;

use super::entry::{Ceiling, Entry, Fact, Floor, Lease, Path, Reason};
use super::node::View;
use super::offers::{Offer, Offers, Source};
use super::scene::Scene;
use crate::address::Address;
use crate::channel::Excuse;
use crate::interpretation::choices::{ErrorNumber, HelloNumber, ReplyForwarding};
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::Addressee;
use crate::wire::{Rerr, Sqn};

/// One node's entry for one destination, at one frame.
#[derive(Clone, Copy)]
pub(super) struct Holding<'a> {
    pub scene: &'a Scene<'a>,
    pub dest: Address,
    pub entry: &'a Entry,
}

/// What can have made a valid route invalid, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Threat {
    None,
    /// A RERR from another neighbour than the next hop, which must change nothing.
    ForeignError,
    /// A RERR with the N flag, which must not delete the route.
    RepairError,
    /// The link to a next hop may have broken.
    Break,
    /// A RERR from a next hop, a restart, or something that the capture does not show.
    Other,
}

/// How a next hop that the node has used compares with what it was offered.
pub(super) enum NextHop<'a> {
    /// It is that of the last route that the node had to take.
    Latest(&'a Path),
    /// That route has replaced the one through this neighbour.
    Replaced(&'a Path),
    /// This neighbour has since offered only a route that is no better.
    Refused(&'a Arc<Frame>),
    NeverOffered,
}

impl<'a> Holding<'a> {
    fn offers(&self) -> Option<&'a Offers> {
        match self.scene.view {
            View::Own => Some(&self.entry.offers),
            View::Monitor => Some(&self.scene.air.peers.get(&self.dest)?.offers),
            View::Partial => None,
        }
    }

    /// The offers that are kept and can have reached the node, the latest first.
    pub fn kept_offers(&self) -> impl Iterator<Item = &'a Offer> + Clone + use<'a> {
        let scene = self.scene;
        let can_reach = move |offer: &&Offer| {
            scene.view == View::Own
                || offer.to.is_none_or(|to| scene.is_mine(to)) && !scene.is_mine(offer.via)
        };
        self.offers().into_iter().flat_map(Offers::kept).filter(can_reach)
    }

    /// All that can have reached it at `time` or later, unless some are not known.
    pub fn offers_since(
        &self,
        time: Time,
    ) -> Option<impl Iterator<Item = &'a Offer> + Clone + use<'a>> {
        let are_known = self.offers()?.reach_back_to(time) && self.scene.me.unread < Some(time);
        are_known.then(|| self.kept_offers().take_while(move |offer| offer.time >= time))
    }

    /// Whether the node had acted on the fact's frame when it built its message, and has not restarted since.
    fn binds(&self, fact: &Fact) -> bool {
        // Data that left a moment ago took the same route, unless an offer has changed that since.
        let is_unchanged = || {
            let offers = self.offers_since(self.scene.built);
            fact.reason == Reason::Used && offers.is_some_and(|mut it| it.next().is_none())
        };
        // What a node has heard is open in a monitor's capture, but its own messages leave in their order.
        let is_earlier_message =
            self.scene.view == View::Monitor && fact.frame.time < self.scene.ordered;
        (fact.frame.time <= self.scene.built || is_earlier_message || is_unchanged())
            && self.scene.me.uptime.restarted <= Some(fact.since)
    }

    /// The floor, unless the entry can have been deleted.
    pub fn floor(&self) -> Option<&'a Floor> {
        self.entry.floor.as_ref().filter(|floor| self.binds(&floor.fact) && self.is_undeleted())
    }

    fn is_undeleted(&self) -> bool {
        let kept = self.entry.floor.as_ref().map(|it| it.kept).max(self.valid_until());
        let period = self.scene.surely(self.scene.least_delete_period());
        kept.is_some_and(|kept| self.scene.now < kept + period)
    }

    /// The last moment at which the route was surely valid, if a lease tells.
    pub fn valid_until(&self) -> Option<Time> {
        let scene = self.scene;
        if self.lease(Threat::None).is_some() {
            return Some(scene.now);
        }
        // Unless a unicast has failed, the route to a neighbour lasts until its hellos are overdue.
        let lease = self.entry.leases[0].as_ref().filter(|it| it.fact.is_offer(Source::Hello))?;
        let (since, link) = (lease.fact.since, scene.me.links.get(&self.dest)?);
        let is_undisturbed = self.threat(since) <= Threat::Break
            && !(scene.lacks_data() || scene.is_congested(since) || link.may_have_failed(since));
        (is_undisturbed && self.entry.rivals.is_empty()).then(|| lease.until.min(scene.now))
    }

    /// The floor, if the entry cannot have come down from it to `sqn`.
    pub fn floor_above(&self, sqn: Sqn) -> Option<&'a Floor> {
        let terms = self.scene.terms;
        let floor = self.entry.floor.as_ref().filter(|it| terms.is_newer(it.sqn, sqn))?;
        let mut offers = self.offers_since(floor.fact.since)?;
        let is_low = |offer: &Offer| offer.sqn.is_none_or(|it| !it.is_newer_than(sqn));
        // After a restart, or under resolution 2b, the entry has lost its number and takes any.
        let may_be_lost = self.scene.may_have_restarted(floor.fact.since)
            || terms.is_rfc && offers.clone().any(|it| it.source == Source::Sender);
        let explains = |offer: &Offer| match offer.source {
            Source::Error => may_be_lost || terms.allows(ErrorNumber::Copied),
            Source::Hello => may_be_lost || terms.allows(HelloNumber::Copied),
            Source::Request | Source::Reply => may_be_lost,
            Source::Sender => sqn.0 <= 1 && may_be_lost,
            Source::Repair => false,
        };
        let is_explained =
            may_be_lost && sqn == Sqn::ZERO || offers.any(|offer| is_low(offer) && explains(offer));
        self.floor().filter(|_| !is_explained && (terms.is_rfc || terms.keeps_numbers))
    }

    /// The most that the stored number can be, with the increment of a loss where there can have been one.
    pub fn ceiling(&self) -> Ceiling {
        match self.entry.ceiling {
            _ if self.scene.view != View::Own => Ceiling::Unknown,
            ceiling if self.entry.loss.is_some() || self.lease(Threat::None).is_some() => ceiling,
            ceiling => ceiling.raised(),
        }
    }

    /// The worst that can have happened to the route since `time`.
    pub fn threat(&self, time: Time) -> Threat {
        let (scene, entry) = (self.scene, self.entry);
        let Some(offers) = self.offers_since(time).filter(|_| scene.view == View::Own) else {
            return Threat::Other;
        };
        if scene.may_have_restarted(time) {
            return Threat::Other;
        }
        let is_next_hop = |via| entry.next_hops().any(|hop| scene.run.names.same_node(hop, via));
        let by_error = offers.map(|offer| match offer.source {
            Source::Error if is_next_hop(offer.via) => Threat::Other,
            Source::Error => Threat::ForeignError,
            Source::Repair => Threat::RepairError,
            _ => Threat::None,
        });
        let by_link = entry.next_hops().map(|hop| {
            // Some implementations drop the routes through a neighbour that a RERR lists.
            let listed = scene.me.entries.get(&hop).and_then(|it| it.last_error.as_ref());
            if hop != self.dest && listed.is_some_and(|error| error.time >= time) {
                Threat::Other
            } else if scene.link_may_have_broken(hop, time) {
                Threat::Break
            } else {
                Threat::None
            }
        });
        by_error.chain(by_link).max().unwrap_or(Threat::None)
    }

    /// A lease that still runs, and under which nothing worse than `most` can have happened to the route.
    pub fn lease(&self, most: Threat) -> Option<(&'a Lease, Threat)> {
        let now = self.scene.now;
        self.entry.path.as_ref()?;
        let runs = |lease: &&Lease| {
            // A later route may have come with a shorter lifetime.
            let is_shorter = |it: &Offer| {
                matches!(it.source, Source::Reply | Source::Request)
                    && it.time + self.scene.least_lifetime(it) <= now
            };
            now < lease.until
                && self.binds(&lease.fact)
                && self.offers_since(lease.fact.since).is_some_and(|mut it| !it.any(is_shorter))
        };
        let leases = self.entry.leases.iter().flatten().filter(runs);
        let threatened = leases.map(|lease| (lease, self.threat(lease.fact.since)));
        threatened.filter(|it| it.1 <= most).min_by_key(|it| it.1)
    }

    /// The fact that the route is invalid, if nothing since can have made it valid.
    pub fn loss(&self) -> Option<&'a Fact> {
        let loss = self.entry.loss.as_ref().filter(|loss| self.binds(loss))?;
        self.offers_since(loss.since)?.all(|offer| !offer.gives_route()).then_some(loss)
    }

    /// Whether the node has been offered no route at all.
    pub fn was_never_offered(&self) -> bool {
        self.scene.view == View::Own
            && self.scene.me.is_from_start
            && self
                .offers_since(self.scene.me.captured_since.unwrap_or(Time::LONG_AGO))
                .is_some_and(|mut offers| !offers.any(Offer::gives_route))
    }

    /// The neighbour that the route leads through, if it can be only one.
    pub fn sole_next_hop(&self) -> Option<Address> {
        let via = self.entry.path.as_ref()?.via;
        self.entry.next_hops().all(|hop| hop == via).then_some(via)
    }

    /// `None` where the capture does not tell, or the node may have taken a later offer of that neighbour.
    pub fn next_hop(&self, to: Address) -> Option<NextHop<'a>> {
        let (scene, entry) = (self.scene, self.entry);
        let is_it = |via| scene.run.names.same_node(via, to);
        let path = entry.path.as_ref().filter(|path| self.binds(&path.fact))?;
        if is_it(path.via) {
            return Some(NextHop::Latest(path));
        }
        if entry.next_hops().any(is_it) || self.offers_since(path.fact.since).is_none() {
            return None;
        }
        if let Some((_, frame)) = entry.refused.as_ref().filter(|it| is_it(it.0)) {
            return Some(NextHop::Refused(frame));
        }
        let mut from_it = self.kept_offers().filter(|it| it.gives_route() && is_it(it.via));
        match from_it.next() {
            Some(offer) if offer.time >= path.fact.since => None,
            // A daemon that was down has missed the newer route, but has lost the older one as well.
            Some(_) => Some(NextHop::Replaced(path)),
            None => (self.scene.me.is_from_start && entry.offers.are_all_kept())
                .then_some(NextHop::NeverOffered),
        }
    }

    /// For a node in a monitor's capture: whether its route can rest on an offer that `fits`, given its last message about the entry.
    pub fn may_rest_on(&self, fits: impl Fn(&Offer) -> bool) -> bool {
        let Some(floor) = self.entry.floor.as_ref().filter(|it| self.binds(&it.fact)) else {
            return true;
        };
        let Some(mut offers) = self.offers_since(floor.fact.since) else { return true };
        // Only a RERR, or a RREP that it had to store, says that the routes from before it are gone.
        let replaces = floor.fact.frame.packet.is_error()
            || floor.fact.is_offer(Source::Reply)
                && self.scene.terms.keeps_numbers
                && !self.scene.terms.allows(ReplyForwarding::Always);
        let is_as_fresh = |it: &&Offer| it.sqn.is_none_or(|sqn| !floor.sqn.is_newer_than(sqn));
        offers.any(&fits)
            || !replaces
                && (!self.offers().is_some_and(Offers::are_all_kept)
                    && !floor.fact.is_offer(Source::Request)
                    || self.kept_offers().filter(is_as_fresh).any(fits))
    }

    /// Whether the node must take the route of a RREQ, RREP or hello that has just come, or must refuse it. `None` if it may do either.
    pub fn must_take(&self, offer: &Offer) -> Option<bool> {
        let (entry, ceiling) = (self.entry, self.ceiling());
        let Some(sqn) = offer.sqn else { return (ceiling == Ceiling::NoEntry).then_some(true) };
        // A message of the destination itself first updates the entry for its sender (TR 5513, section 8.2.1).
        let is_direct = offer.via == self.dest;
        let is_shorter = || entry.fewest_hops().is_some_and(|hops| offer.hops < hops) && !is_direct;
        if offer.source == Source::Hello
            || ceiling.is_below(sqn)
            || ceiling == Ceiling::NoEntry && !is_direct
            || ceiling == Ceiling::AtMost(sqn) && is_shorter()
        {
            return Some(true);
        }
        // Section 6.5 can be read to make any new RREQ change the next hop.
        let floor = self.floor().filter(|_| offer.source == Source::Reply && !is_direct)?;
        let may_be_lost = self.scene.may_have_restarted(floor.fact.since) || !entry.is_number_known;
        let is_no_shorter = || {
            let path = entry.path.as_ref().filter(|_| entry.rivals.is_empty());
            path.is_some_and(|it| it.sqn == Some(sqn) && it.hops <= offer.hops)
                && self.lease(Threat::None).is_some()
        };
        (!may_be_lost && (self.floor_above(sqn).is_some() || is_no_shorter())).then_some(false)
    }

    /// Whether a RERR that has just come makes the route invalid under every resolution of ambiguity 8.
    pub fn must_lose(&self, error: &Offer) -> bool {
        error.source == Source::Error
            && self.sole_next_hop() == Some(error.via)
            && self.lease(Threat::RepairError).is_some_and(|it| it.1 == Threat::None)
            && error.sqn.is_some_and(|sqn| self.entry.ceiling.is_below(sqn))
    }

    /// For data that has just come: the lease by which the node must pass it on, with the channel's excuse if it does not.
    pub fn must_forward(&self) -> Option<(&'a Lease, Option<Excuse>)> {
        let (scene, (lease, _)) = (self.scene, self.lease(Threat::None)?);
        let is_installed =
            scene.now - self.entry.path.as_ref()?.fact.frame.time > scene.run.host.longest;
        let excuse =
            self.entry.next_hops().find_map(|hop| scene.may_lose(Addressee::One(hop), false));
        (is_installed && !scene.me.relayed.repackages).then_some((lease, excuse))
    }

    /// Whether this RERR of the node can be for a packet that it could not pass on.
    pub fn may_be_for_data(&self, rerr: &Rerr) -> bool {
        let scene = self.scene;
        let is_recent =
            |(last, count): (Time, u32)| count > 0 && last >= scene.built - scene.run.host.longest;
        let is_unseen = scene.lacks_data() || scene.view != View::Own && self.entry.floor.is_none();
        rerr.count == 1 && (is_unseen || self.entry.unforwarded.is_some_and(is_recent))
    }

    /// The next hop, if the route was valid until now and the link there seems to have just broken.
    pub fn broken_next_hop(&self) -> Option<Address> {
        let (scene, via) = (self.scene, self.sole_next_hop()?);
        let link = scene.me.links.get(&scene.run.names.node_of(via))?;
        let is_threatened = self.lease(Threat::Break).is_some_and(|it| it.1 == Threat::Break);
        (is_threatened && link.seems_broken(scene.now, &scene.me.constants)).then_some(via)
    }

    /// The neighbours that must be precursors of a route that is valid, or has just been lost.
    pub fn precursors(&self) -> &'a [Address] {
        let is_kept = self.entry.precursor_proof.as_ref().is_some_and(|proof| {
            proof.time <= self.scene.built && !self.scene.may_have_restarted(proof.time)
        });
        if is_kept && self.is_undeleted() { &self.entry.precursors } else { &[] }
    }
}

impl Fact {
    pub fn is_offer(&self, source: Source) -> bool {
        self.reason == Reason::Offered(source)
    }
}

//! Finds the earlier step at which a node's table must have parted from the model's.
//!
//! A wrong transmission says something about the entry behind it. If the entry did fit that before
//! one of its recent changes and has not since, the node acts as if it had never made that change.

use super::turn::Node;
use crate::address::Address;
use crate::channel::{READ_AHEAD, Run};
use crate::model::{Deadline, Route, Status, Why};
use crate::replay::state::Revision;
use crate::rules::{Fault, Finding, RouteState, Rule};
use crate::trace::Packet;
use crate::wire::{Message, Sqn};

/// What a transmission shows its sender's entry to be.
#[derive(Clone, Copy)]
enum Shown {
    Route {
        sqn: Sqn,
        hops: u8,
    },
    Via(Address),
    NoValidRoute,
    /// None that it could answer a RREQ for this sequence number from.
    NoFreshRoute(Sqn),
    Number(Sqn),
}

impl Shown {
    /// With the destination of that entry.
    fn by(packet: &Packet, finding: &Finding, run: &Run) -> Option<(Address, Self)> {
        use Rule::*;
        let shown = match (finding.rule, packet.message()) {
            (RrepNextHop, Some(Message::Rrep(rrep))) => {
                return Some((rrep.origin, Self::Via(packet.destination?)));
            }
            (RrepSqn | RrepHopCount | ReplyWithoutFreshRoute, Some(Message::Rrep(rrep))) => {
                Self::Route {
                    sqn: rrep.dest_sqn,
                    hops: rrep.hops.saturating_sub(run.rules.settings.first_hop_count),
                }
            }
            (DataNextHop | DataWithoutRoute, None) => Self::Via(packet.neighbour()?),
            (NeedlessRreq | UnfoundedRerr, _) => Self::NoValidRoute,
            (MissingRrep, Some(Message::Rreq(rreq))) => Self::NoFreshRoute(rreq.dest_sqn),
            (RreqDestSqn, Some(Message::Rreq(rreq))) => Self::Number(rreq.dest_sqn),
            _ => return None,
        };
        Some((finding.dest?, shown))
    }

    fn fits(self, entry: Option<Route>) -> bool {
        let valid = entry.filter(Route::is_valid);
        match self {
            Self::Route { sqn, hops } => valid.is_some_and(|it| (it.sqn, it.hops) == (sqn, hops)),
            Self::Via(next_hop) => valid.is_some_and(|it| it.next_hop == next_hop),
            Self::NoValidRoute => valid.is_none(),
            Self::NoFreshRoute(asked) => {
                valid.is_none_or(|it| !it.known || asked.is_newer_than(it.sqn))
            }
            Self::Number(sqn) => entry.map_or(Sqn::ZERO, |it| it.sqn) == sqn,
        }
    }
}

/// Adds the fault behind a divergence of `node`, if its entry's history shows one.
pub(super) fn name_fault(finding: Finding, node: &Node, run: &Run) -> Finding {
    let Some((fault, dest, revision)) =
        find(&finding, node, run).filter(|_| finding.fault.is_none())
    else {
        return finding;
    };
    let Some(revision) = revision else { return finding.showing(fault, "") };
    let state = |route: Option<Route>| {
        route.map_or("no entry".to_owned(), |it| RouteState::from(it).to_string())
    };
    let detail = format!(
        ". {:.3} s earlier, its entry for {dest} should have gone from ({}) to ({})",
        (finding.time - revision.time).seconds(),
        state(revision.before),
        state(revision.after)
    );
    let frame = revision
        .frame
        .as_ref()
        .map(|frame| frame.evidence(format!("{} acts as if it had not heard this", node.me)));
    // Of two notes on one frame, the first is kept.
    let evidence = frame.into_iter().chain(finding.evidence.iter().cloned()).collect();
    Finding { evidence, ..finding }.showing(fault, &detail)
}

fn find<'a>(
    finding: &Finding,
    node: &'a Node,
    run: &Run,
) -> Option<(Fault, Address, Option<&'a Revision>)> {
    if finding.rule == Rule::RrepNotForwarded {
        let (dest, last) = (finding.dest?, node.histories.get(&finding.dest?)?.revisions.back()?);
        return (last.time == finding.time && revives(last)).then_some((
            Fault::NotRevived,
            dest,
            None,
        ));
    }
    let sent =
        finding.evidence.iter().find(|it| it.frame == finding.frame && it.heard_by.is_none())?;
    let (dest, shown) = Shown::by(&sent.packet, finding, run)?;
    let (history, held) = (node.histories.get(&dest)?, node.table.route(dest));
    let was_asked = |sqn| {
        let asks = |packet: &Packet| matches!(packet.message(), Some(Message::Rreq(it)) if (it.dest, it.dest_sqn) == (dest, sqn) && it.origin != node.me);
        held.is_none_or(|it| sqn.is_newer_than(it.sqn))
            && node.past.recent.iter().any(|it| asks(&it.packet))
    };
    let is_repaired = || {
        node.table
            .entries
            .get(&dest)
            .is_some_and(|it| it.entries().any(|entry| entry.marks.repaired))
    };
    // Only its missing RERR can have ruled such a break out.
    let may_have_broken = || {
        let lately = Deadline { earliest: finding.time - READ_AHEAD, latest: finding.time };
        let link = held.and_then(|it| node.channel.unseen_break(Some(it.next_hop), lately, run));
        link.is_some() && run.shows.retries
    };
    let is_in_use = history
        .used
        .is_some_and(|used| finding.time - used < run.rules.settings.active_route_timeout);
    let fault = match shown {
        Shown::Number(Sqn::ZERO) if held.is_some_and(|it| !it.is_valid()) => {
            Some(Fault::DeletedEarly)
        }
        Shown::Number(sqn) | Shown::Route { sqn, .. } if sqn != Sqn::ZERO && was_asked(sqn) => {
            Some(Fault::AskedNumberStored)
        }
        Shown::NoValidRoute if is_repaired() => Some(Fault::LostToRepairError),
        Shown::NoValidRoute if finding.rule == Rule::NeedlessRreq && may_have_broken() => {
            Some(Fault::BreakUnreported)
        }
        // A RERR from another node than the next hop would look the same, so the route must have outlived its first lifetime.
        Shown::NoValidRoute | Shown::NoFreshRoute(_)
            if is_in_use && held.is_some_and(|it| it.is_valid()) =>
        {
            let age =
                finding.time - history.revisions.iter().rfind(|it| it.why != Why::Discovery)?.time;
            (age >= run.rules.settings.active_route_timeout && !shown.fits(held))
                .then_some(Fault::LostInUse)
        }
        _ => None,
    };
    if let Some(fault) = fault {
        return Some((fault, dest, None));
    }
    let revision =
        history.revisions.iter().rfind(|it| shown.fits(it.before) && !shown.fits(it.after))?;
    // A node that has used the route since, or reports it, had stored it.
    let is_disproved = matches!(shown, Shown::NoValidRoute)
        && (history.used > Some(revision.time)
            || finding.rule == Rule::UnfoundedRerr && revision.before.is_none());
    Some((left_out(revision).filter(|_| !is_disproved)?, dest, Some(revision)))
}

fn revives(revision: &Revision) -> bool {
    revision.why == Why::Reply
        && revision
            .before
            .zip(revision.after)
            .is_some_and(|(old, new)| !old.is_valid() && old.sqn == new.sqn)
}

/// The fault of a node that does not make this change.
fn left_out(revision: &Revision) -> Option<Fault> {
    let was_direct = revision.before.is_some_and(|it| it.is_valid() && it.hops == 1);
    Some(match revision.why {
        Why::Reply if revives(revision) => Fault::NotRevived,
        Why::Reply => Fault::ReplyNotStored,
        Why::Request | Why::Redirected => Fault::ReverseRouteNotStored,
        Why::PreviousHop => Fault::PreviousHopNotStored,
        Why::Hello if was_direct => Fault::HelloNumberNotStored,
        Why::Hello => Fault::HelloRouteNotStored,
        Why::Error => Fault::ErrorNotHeeded,
        Why::LinkBreak if revision.after?.status == Status::HoldingError => {
            Fault::ValidDuringRepair
        }
        Why::LinkBreak => Fault::BreakNotNoticed,
        Why::Expiry => Fault::ExpiryNotHeeded,
        Why::Deletion | Why::Discovery | Why::Repair | Why::OwnNumber | Why::Shown => return None,
    })
}

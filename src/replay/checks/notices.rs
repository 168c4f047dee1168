//! Failures of the protocol that are no fault of any node (TR 5513, sections 7.7, 9 and 10).

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::address::Address;
use crate::channel::Run;
use crate::model::Ignored;
use crate::replay::node::{Follower, Reaction};
use crate::rules::{Finding, Frame, Log, Rule};
use crate::time::{Duration, Time};
use crate::wire::{Message, Rrep, Rreq};

/// Each table here is emptied at this size, which at worst repeats a notice or misses one.
const MAX_KEPT: usize = 1 << 16;
const MAX_LINKS: usize = 1 << 18;
const MAX_UNSUPPORTED: usize = 1000;
/// The same trouble is not noticed again within this time.
const QUIET: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Notices {
    /// The RREQ of each discovery that has had no answer so far, and the notice for a reply that was dropped.
    unanswered: FxHashMap<(Address, Address), (Frame, Option<Finding>)>,
    /// For each node, the last request that it answered and did not forward.
    answered: FxHashMap<Address, (Rreq, Frame)>,
    last: FxHashMap<(Rule, Address, Address), Time>,
    links: FxHashMap<Address, FxHashSet<Address>>,
    link_count: usize,
    /// The length of a path that is known between two nodes.
    paths: FxHashMap<(Address, Address), u8>,
    /// Routes that no path supported, which counts only if every link was seen.
    unsupported: Vec<Finding>,
}

fn bounded<K, V>(map: &mut FxHashMap<K, V>) -> &mut FxHashMap<K, V> {
    if map.len() >= MAX_KEPT {
        map.clear();
    }
    map
}

impl Notices {
    fn is_news(&mut self, rule: Rule, node: Address, dest: Address, now: Time) -> bool {
        bounded(&mut self.last)
            .insert((rule, node, dest), now)
            .is_none_or(|last| now - last > QUIET)
    }

    pub fn sent(&mut self, node: Address, frame: &Frame, run: &Run, log: &mut Log) {
        match (frame.packet.message(), frame.packet.destination) {
            (Some(Message::Rreq(rreq)), _) if rreq.origin == node => {
                let earlier =
                    bounded(&mut self.unanswered).insert((node, rreq.dest), (frame.clone(), None));
                earlier.and_then(|(_, dropped)| log.add(dropped?));
            }
            (Some(Message::Rrep(rrep)), Some(to)) if run.names.same_node(to, rrep.origin) => {
                self.unanswered.remove(&(rrep.origin, rrep.dest));
            }
            (None, Some(dest)) if frame.packet.source == node => {
                _ = self.unanswered.remove(&(node, dest))
            }
            _ => {}
        }
    }

    /// Looks at what the model made of a frame that its receiver, with this `follower`, heard.
    pub fn reacted(
        &mut self,
        heard: Frame,
        reaction: Reaction,
        follower: &Follower,
    ) -> Option<Finding> {
        let node = heard.heard_by?;
        match (heard.packet.message(), reaction) {
            (Some(Message::Rrep(rrep)), Reaction::Ignored(reason)) => {
                self.reply_dropped(node, rrep, &heard, reason)
            }
            (Some(&Message::Rreq(rreq)), Reaction::Answered) => {
                _ = self.answered.insert(node, (rreq, heard))
            }
            (Some(Message::Rreq(copy)), Reaction::Ignored(Ignored::Duplicate)) => {
                return self.longer_route(node, copy, &heard);
            }
            (None, Reaction::SenderUntold) => return self.sender_untold(node, &heard, follower),
            _ => {}
        }
        None
    }

    fn sender_untold(&mut self, node: Address, data: &Frame, of: &Follower) -> Option<Finding> {
        let (dest, from, rule) =
            (data.packet.destination?, data.packet.sender?, Rule::PrecursorMissing);
        self.is_news(rule, node, dest, data.time).then(|| {
            let untold = format!("does not tell {from}, which is no precursor");
            let message = format!("{node} drops data for {dest}, and {untold}");
            let entry = of.history(dest).map(|it| it.evidence(node, dest, 1, data.time));
            data.finding(rule, node, Some(dest), message)
                .with(entry.into_iter().flatten().chain([data.evidence("this packet is lost")]))
                .caused_by("error-audience=precursors (TR 5513, sections 9.3 and 10.4)")
        })
    }

    fn reply_dropped(&mut self, node: Address, rrep: &Rrep, heard: &Frame, reason: Ignored) {
        let (why, cause) = match reason {
            Ignored::NothingNew => (
                "its entry is as good",
                "reply-forwarding=if-updated (TR 5513, sections 9.2 and 10.2)",
            ),
            Ignored::AboutItself => ("it is about itself", "5b (TR 5513, section 8.2.2)"),
            Ignored::NoReverseRoute => {
                (reason.reason(), "an invalid reverse route (TR 5513, section 8.2.5)")
            }
            _ => return,
        };
        let Rrep { origin, dest, .. } = *rrep;
        if let Some((request, dropped @ None)) = self.unanswered.get_mut(&(origin, dest)) {
            let message =
                format!("{origin} finds no route to {dest}, because {node} drops the reply");
            let notice = heard.finding(Rule::ReplyDropped, node, Some(dest), message);
            let notice =
                notice.with([request.evidence("no reply to this comes back")]).caused_by(cause);
            *dropped = Some(notice.with([heard.evidence(format!("{node} drops it: {why}"))]));
        }
    }

    fn longer_route(&mut self, node: Address, copy: &Rreq, heard: &Frame) -> Option<Finding> {
        let (first, request) = self.answered.get(&node)?;
        ((first.origin, first.id) == (copy.origin, copy.id)).then_some(())?;
        // Had the request been forwarded here, the copy's sender would have had one hop more than this node.
        let extra = copy.hops.checked_sub(first.hops)?.checked_sub(2).filter(|&extra| extra > 0)?;
        let (far, origin) = (heard.packet.source, copy.origin);
        let evidence = vec![
            request.evidence(format!("{node} answers, and does not forward it")),
            heard.evidence(format!("{far}, a neighbour, heard it the long way")),
        ];
        let longer = format!("longer by {extra} than the one through {node}");
        let message = format!("{far} learns a route to {origin} that is {longer}");
        let notice = heard.finding(Rule::LongerRoute, far, Some(origin), message).with(evidence);
        let notice = notice.caused_by("answered-request=stops (TR 5513, section 10.5)");
        self.is_news(Rule::LongerRoute, far, origin, heard.time).then_some(notice)
    }

    pub fn link(&mut self, node: Address, neighbour: Address) {
        if self.link_count < MAX_LINKS && self.links.entry(node).or_default().insert(neighbour) {
            self.links.entry(neighbour).or_default().insert(node);
            self.link_count += 1;
        }
    }

    /// Holds a route that `node` advertises against the links seen.
    pub fn advertised(&mut self, node: Address, rrep: &Rrep, frame: &Frame, run: &Run) {
        let dest = run.names.node_of(rrep.dest);
        let hops = rrep.hops.saturating_sub(run.rules.settings.first_hop_count);
        if !self.is_supported(node, dest, hops)
            && self.unsupported.len() < MAX_UNSUPPORTED
            && self.is_news(Rule::UnsupportedRoute, node, dest, frame.time)
        {
            let route = format!("{node} advertises a route to {dest} of {hops} hops");
            let message = format!("{route}, but no path that short was ever seen");
            let notice = frame.finding(Rule::UnsupportedRoute, node, Some(dest), message);
            self.unsupported.push(notice.with([frame.evidence("the route")]));
        }
    }

    fn is_supported(&mut self, from: Address, to: Address, hops: u8) -> bool {
        if from == to || self.paths.get(&(from, to)).is_some_and(|&length| length <= hops) {
            return true;
        }
        let (mut reached, mut queue) = (FxHashSet::from_iter([from]), VecDeque::from([(from, 0)]));
        while let Some((node, length)) = queue.pop_front() {
            if node == to {
                bounded(&mut self.paths).insert((from, to), length);
                return true;
            }
            let neighbours = self.links.get(&node).into_iter().flatten();
            let onward = neighbours.filter(|&&next| length < hops && reached.insert(next));
            queue.extend(onward.map(|&next| (next, length + 1)));
        }
        false
    }

    /// `sees_all_links` says that every node was followed from its start.
    pub fn close(&mut self, sees_all_links: bool, log: &mut Log) {
        let mut notices: Vec<_> =
            self.unanswered.drain().filter_map(|(_, (_, dropped))| dropped).collect();
        if sees_all_links && self.link_count < MAX_LINKS {
            notices.append(&mut self.unsupported);
        }
        notices.sort_by_key(|notice| (notice.time, notice.frame));
        notices.into_iter().for_each(|notice| _ = log.add(notice));
    }
}

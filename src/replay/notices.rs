//! Failures of the protocol that are no fault of any node (TR 5513, sections 7.7, 9 and 10).

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ledger::Ledger;
use super::log::{Log, Premise, evidence, finding};
use super::names::Names;
use super::sends::Sighting;
use super::stepper::Notes;
use crate::address::Address;
use crate::model::Ignored;
use crate::rules::{Finding, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Body, Event, EventKind};
use crate::wire::{Message, Rreq};

/// Each table here is emptied at this size, which at worst repeats a notice or misses one.
const MAX_KEPT: usize = 1 << 16;
/// The same trouble is not noticed again within this time.
const QUIET: Duration = Duration::from_secs(10);

/// A discovery that has had no answer so far.
struct Unanswered {
    request: Sighting,
    dropped: Option<Finding>,
}

#[derive(Default)]
pub(super) struct Notices {
    unanswered: FxHashMap<(Address, Address), Unanswered>,
    /// For each node, the last request that it answered and did not forward.
    answered: FxHashMap<Address, (Rreq, Sighting)>,
    last: FxHashMap<(Rule, Address, Address), Time>,
    linked: FxHashSet<(Address, Address)>,
    links: FxHashMap<Address, FxHashSet<Address>>,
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

    pub fn sent(&mut self, node: Address, sent: &Sighting, names: &Names, log: &mut Log) {
        match (&sent.packet.body, sent.packet.destination) {
            (Body::Control(Message::Rreq(rreq)), _) if rreq.origin == node => {
                let earlier = bounded(&mut self.unanswered)
                    .insert((node, rreq.dest), Unanswered { request: sent.clone(), dropped: None });
                if let Some(notice) = earlier.and_then(|earlier| earlier.dropped) {
                    log.add(notice, Premise::None);
                }
            }
            (Body::Control(Message::Rrep(rrep)), Some(to)) if names.same_node(to, rrep.origin) => {
                self.unanswered.remove(&(rrep.origin, rrep.dest));
            }
            (Body::Data(_), Some(dest)) if sent.packet.source == node => {
                self.unanswered.remove(&(node, dest));
            }
            _ => {}
        }
    }

    /// Looks at what the model made of something that a followed node received.
    pub fn after_input(&mut self, event: &Event, notes: &Notes, ledger: &Ledger, log: &mut Log) {
        let EventKind::Heard(packet) = &event.kind else { return };
        let node = event.node;
        let heard = || Sighting {
            time: event.time,
            frame: event.frame,
            packet: packet.clone(),
            heard_by: Some(node),
        };
        let notice = |rule, at_fault, dest, message| {
            finding(rule, event.time, event.frame, at_fault, Some(dest), message)
        };
        match (&packet.body, notes.ignored) {
            (
                Body::Control(Message::Rrep(rrep)),
                Some(
                    reason @ (Ignored::NothingNew | Ignored::NoReverseRoute | Ignored::AboutItself),
                ),
            ) => {
                let Some(discovery) = self
                    .unanswered
                    .get_mut(&(rrep.origin, rrep.dest))
                    .filter(|discovery| discovery.dropped.is_none())
                else {
                    return;
                };
                let (why, cause) = match reason {
                    Ignored::NothingNew => (
                        "its entry is as good",
                        "reply-forwarding=if-updated (TR 5513, sections 9.2 and 10.2)",
                    ),
                    Ignored::AboutItself => ("it is about itself", "5b (TR 5513, section 8.2.2)"),
                    _ => (
                        "it has no valid route to the originator",
                        "an invalid reverse route (TR 5513, section 8.2.5)",
                    ),
                };
                let message = format!(
                    "{} finds no route to {}, because {node} drops the reply",
                    rrep.origin, rrep.dest
                );
                let evidence = vec![
                    evidence(&discovery.request, "no reply to this comes back"),
                    evidence(&heard(), format!("{node} drops it: {why}")),
                ];
                discovery.dropped = Some(Finding {
                    evidence,
                    cause: Some(cause.to_owned()),
                    ..notice(Rule::ReplyDropped, node, rrep.dest, message)
                });
            }
            (Body::Control(Message::Rreq(rreq)), None) if notes.answered => {
                self.answered.insert(node, (*rreq, heard()));
            }
            (Body::Control(Message::Rreq(copy)), Some(Ignored::Duplicate)) => {
                // Had the request been forwarded here, its sender would have had one hop more than this node.
                let is_detour = |(first, _): &&(Rreq, Sighting)| {
                    (first.origin, first.id) == (copy.origin, copy.id)
                        && u16::from(copy.hops) > u16::from(first.hops) + 2
                };
                let Some((first, request)) = self.answered.get(&node).filter(is_detour).cloned()
                else {
                    return;
                };
                let (far, extra) = (packet.source, copy.hops - first.hops - 2);
                if self.is_news(Rule::LongerRoute, far, copy.origin, event.time) {
                    let message = format!(
                        "{far} learns a route to {} that is longer by {extra} than the one through {node}",
                        copy.origin
                    );
                    let evidence = vec![
                        evidence(&request, format!("{node} answers, and does not forward it")),
                        evidence(&heard(), format!("{far}, a neighbour, heard it the long way")),
                    ];
                    let cause = Some("answered-request=stops (TR 5513, section 10.5)".to_owned());
                    log.add(
                        Finding {
                            evidence,
                            cause,
                            ..notice(Rule::LongerRoute, far, copy.origin, message)
                        },
                        Premise::None,
                    );
                }
            }
            (Body::Data(_), _) if notes.sender_untold => {
                let (Some(dest), Some(from)) = (packet.destination, packet.sender) else { return };
                if self.is_news(Rule::PrecursorMissing, node, dest, event.time) {
                    let message = format!(
                        "{node} drops data for {dest}, and does not tell {from}, which is no precursor"
                    );
                    let mut evidence = ledger.evidence(node, dest, 1, event.time);
                    evidence.push(super::log::evidence(&heard(), "this packet is lost"));
                    let cause = Some(
                        "error-audience=precursors (TR 5513, sections 9.3 and 10.4)".to_owned(),
                    );
                    log.add(
                        Finding {
                            evidence,
                            cause,
                            ..notice(Rule::PrecursorMissing, node, dest, message)
                        },
                        Premise::None,
                    );
                }
            }
            _ => {}
        }
    }

    pub fn link(&mut self, node: Address, neighbour: Address) {
        if self.linked.len() < MAX_KEPT * 4 && self.linked.insert((node, neighbour)) {
            self.links.entry(node).or_default().insert(neighbour);
            self.links.entry(neighbour).or_default().insert(node);
        }
    }

    /// Holds a route that `node` advertises against the links seen.
    pub fn advertised(&mut self, node: Address, dest: Address, hops: u8, sent: &Sighting) {
        if node != dest
            && !self.is_supported(node, dest, hops)
            && self.unsupported.len() < 1000
            && self.is_news(Rule::UnsupportedRoute, node, dest, sent.time)
        {
            let message = format!(
                "{node} advertises a route to {dest} of {hops} hops, but no path that short was ever seen"
            );
            let evidence = vec![evidence(sent, "the route")];
            self.unsupported.push(Finding {
                evidence,
                ..finding(Rule::UnsupportedRoute, sent.time, sent.frame, node, Some(dest), message)
            });
        }
    }

    fn is_supported(&mut self, from: Address, to: Address, hops: u8) -> bool {
        if self.paths.get(&(from, to)).is_some_and(|&length| length <= hops) {
            return true;
        }
        let (mut reached, mut queue) = (FxHashSet::from_iter([from]), VecDeque::from([(from, 0)]));
        while let Some((node, length)) = queue.pop_front() {
            if node == to {
                bounded(&mut self.paths).insert((from, to), length);
                return true;
            }
            let onward = self
                .links
                .get(&node)
                .into_iter()
                .flatten()
                .filter(|&&next| length < hops && reached.insert(next));
            queue.extend(onward.map(|&next| (next, length + 1)));
        }
        false
    }

    /// `sees_all_links` says that every node was followed from its start.
    pub fn close(&mut self, sees_all_links: bool, log: &mut Log) {
        let mut notices: Vec<_> =
            self.unanswered.drain().filter_map(|(_, discovery)| discovery.dropped).collect();
        if sees_all_links && self.linked.len() < MAX_KEPT * 4 {
            notices.append(&mut self.unsupported);
        }
        notices.sort_by_key(|notice| (notice.time, notice.frame));
        notices.into_iter().for_each(|notice| _ = log.add(notice, Premise::None));
    }
}

//! Takes the events of a run, and has each judged and recorded.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::act::{Act, On, Role};
use super::air::{Air, Delivery, MAX_NODES};
use super::case::{Case, Outcome};
use super::hazards;
use super::node::{Coming, Node, View};
use super::record::Recorder;
use super::requirements::{BY_OCCASION, Basis};
use super::scene::Scene;
use super::standing::Standing;
use super::suspects::{self, Suspect};
use super::tally::Tally;
use super::terms::Terms;
use super::uptime::Progress;
use crate::address::Address;
use crate::channel::{
    Beginning, Delay, Earlier, Excuses, Hop, MissedFrames, Opening, READ_AHEAD, Run,
};
use crate::rules::{Finding, Frame, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Event, EventKind, Packet};

/// In mid-run, what is sent this soon may have been caused before the capture.
const WARM_UP: Duration = Duration::from_secs(1);

/// What a whole run showed.
pub(crate) struct Conclusions {
    pub standings: Vec<Standing>,
    pub suspects: Vec<Suspect>,
    /// Those that the findings have needed.
    pub excuses: Excuses,
}

pub(crate) struct Witness {
    nodes: FxHashMap<Address, Box<Node>>,
    pub air: Air,
    terms: Terms,
    tally: Tally,
    earlier: Earlier,
    /// The frames that nodes' own captures lack, and those that a monitor's does.
    missed_by_nodes: MissedFrames,
    missed_by_monitor: MissedFrames,
    /// When the capture began, if that was in mid-run.
    began_late: Option<Time>,
    /// Hazards and notices, which hold under any terms.
    remarks: Vec<Finding>,
    /// The RREP that the last transmission passes on.
    pub relayed: Option<Arc<Frame>>,
}

impl Witness {
    /// Under the interpretation `rfc`, every requirement is judged. Under another, the table of a node with a capture of its own is left to the replay.
    pub fn new(run: &Run) -> Self {
        let (nodes, air, earlier, missed_by_monitor, began_late, remarks, relayed) =
            Default::default();
        Self {
            nodes,
            air,
            terms: Terms::of(&run.rules),
            tally: Tally::default(),
            earlier,
            missed_by_nodes: MissedFrames { is_trusted: true, ..MissedFrames::default() },
            missed_by_monitor,
            began_late,
            remarks,
            relayed,
        }
    }

    /// Says when the capture begins, and whether the nodes start then.
    pub fn begin(&mut self, now: Time, is_from_start: bool) {
        (self.began_late, self.air.is_from_start) =
            ((!is_from_start).then_some(now), is_from_start);
    }

    /// The nodes that have sent a message.
    pub fn senders(&self) -> impl Iterator<Item = Address> {
        self.nodes
            .values()
            .filter(|node| node.uptime.first_message.is_some())
            .map(|node| node.address)
    }

    pub fn is_full(&self) -> bool {
        self.air.is_full || self.nodes.len() == MAX_NODES
    }

    /// Whether a monitor has not been caught missing a frame.
    pub fn is_gapless(&self) -> bool {
        self.missed_by_monitor.missed == 0
    }

    /// The frames that nodes' own captures have been shown to lack.
    pub fn missed_frames(&self) -> u64 {
        self.missed_by_nodes.missed
    }

    /// What a node can have been through when its own capture begins at `now`.
    pub fn beginning(&self, node: Address, opening: &Opening, now: Time, run: &Run) -> Beginning {
        let first_sent = |node| self.nodes.get(&run.names.node_of(node))?.uptime.first_message;
        if self.began_late.is_some() || first_sent(node).is_some() {
            Beginning::MidRun
        } else if run.sight.from_start.is_some() || run.is_trace() || !run.rules.is_timed() {
            Beginning::Certain
        } else {
            self.earlier.beginning(opening, first_sent, now, run)
        }
    }

    /// Sees an event ahead of its time.
    #[inline]
    pub fn preview(&mut self, event: &Event, run: &mut Run) {
        if self.nodes.len() == MAX_NODES && !self.nodes.contains_key(&event.node) {
            return;
        }
        if let EventKind::Heard(packet @ Packet { sender: Some(sender), .. }) = &event.kind
            && (packet.neighbour().is_some() && self.terms.is_rfc || packet.flaws.wrong_checksum)
            && let Some(sender) = self.nodes.get_mut(&run.names.node_of(*sender))
        {
            let mut coming = sender.coming(packet).iter_mut();
            let sent = coming.rfind(|it| it.frame.packet.transmission == packet.transmission);
            if let Some(sent) = sent {
                sent.has_arrived = true;
                sent.has_wrong_checksum |= packet.flaws.wrong_checksum;
            }
        }
        let node = self.nodes.entry(event.node).or_insert_with(|| Box::new(Node::new(event.node)));
        if node.channel.is_none() && (run.is_trace() || event.kind == EventKind::CaptureBegins) {
            node.channel.insert(Box::default()).is_filtered =
                run.sight.filtered.contains(&event.node);
        }
        if let Some(channel) =
            node.channel.as_mut().filter(|it| self.terms.is_rfc && !it.leaves_out(event))
        {
            channel.preview(event, run);
        }
        if let EventKind::Sent(packet) = &event.kind
            && let Some(frame) = Frame::of(event)
        {
            node.coming(packet).push_back(Coming {
                frame: Arc::new(frame),
                has_arrived: false,
                has_wrong_checksum: packet.flaws.wrong_checksum,
            });
        }
    }

    /// Takes the next event. For a transmission, returns whether there was anything to hold it against.
    /// `is_replayed` says that the replay has held it against the node's table.
    pub fn take(&mut self, event: &Event, is_replayed: bool, run: &Run) -> bool {
        let now = event.time;
        let is_new = |node: &Node| node.channel.is_some() && node.captured_since.is_none();
        let begins = event.kind == EventKind::CaptureBegins || run.is_trace();
        let beginning =
            self.nodes.get(&event.node).filter(|it| begins && is_new(it)).and_then(|node| {
                Some(self.beginning(event.node, &node.channel.as_ref()?.opening, now, run))
            });
        let Some(node) = self.nodes.get_mut(&event.node) else { return false };
        if let Some(beginning) = beginning {
            node.forget_entries();
            node.captured_since = Some(now);
            node.is_from_start = matches!(beginning, Beginning::Certain | Beginning::PowerOn);
            let is_from_start = node.is_from_start;
            node.channel.iter_mut().for_each(|it| it.seen_from = (!is_from_start).then_some(now));
        }
        let follows = self.terms.is_rfc && node.captured_since.is_some();
        if let Some(channel) = node.channel.as_mut().filter(|it| follows && !it.leaves_out(event)) {
            channel.advance(now, run);
        }
        let mut is_checked = false;
        match &event.kind {
            EventKind::Sent(packet) => is_checked = self.sent(event.node, packet, is_replayed, run),
            EventKind::Heard(_) if node.captured_since.is_some() => self.heard(event, run),
            EventKind::CaptureEnds => {
                node.forget_entries();
                node.captured_since = None;
            }
            EventKind::Unreadable => {
                node.forget_entries();
                node.unread = Some(now);
            }
            EventKind::CaptureMissedFrame => self.missed_by_nodes.count(false),
            &EventKind::Resent { to }
            | &EventKind::Handshake { to }
            | &EventKind::OtherUnicast { to }
                if follows =>
            {
                let link = node.link(run.names.node_of(to));
                link.doubtful = Some(now);
                // A retry may be that of a RREP, whose failure lets the node blacklist the neighbour.
                if matches!(event.kind, EventKind::Resent { .. }) {
                    link.doubtful_reply = Some(now);
                }
            }
            &EventKind::LinkFailed { neighbour } => node.link(neighbour).doubtful = Some(now),
            &EventKind::AddressQuery { target } if follows => {
                node.link(run.names.node_of(target)).is_sought = true
            }
            &EventKind::AddressFound { neighbour } if follows => {
                node.link(run.names.node_of(neighbour)).is_sought = false
            }
            _ => {}
        }
        if follows
            && let Some(channel) =
                self.nodes.get_mut(&event.node).and_then(|it| it.channel.as_mut())
            && !channel.leaves_out(event)
        {
            channel.note(event, run);
        }
        is_checked
    }

    fn heard(&mut self, event: &Event, run: &Run) {
        let (Some(frame), Some(me)) =
            (Frame::of(event).map(Arc::new), self.nodes.get_mut(&event.node))
        else {
            return;
        };
        let (terms, view, now) = (&self.terms, View::Own, event.time);
        if !terms.is_rfc && frame.packet.message().is_none() && frame.packet.relayed_reply.is_none()
        {
            return;
        }
        let scene = &Scene::at(now, me, &self.air, run, terms);
        let act = &scene.act_of_heard(&frame);
        if terms.is_rfc {
            let case = Case {
                scene,
                frame: &frame,
                act,
                progress: None,
                checksum: (false, false),
                has_failed: false,
                is_replayed: false,
            };
            judge(&mut self.tally, &case, |_| true);
        }
        Recorder { me, air: &mut self.air, run, terms, frame: &frame, view, built: now }.heard(act);
    }

    fn sent(&mut self, address: Address, packet: &Packet, is_replayed: bool, run: &Run) -> bool {
        let is_captured = |to| {
            self.nodes.get(&run.names.node_of(to)).is_some_and(|it| {
                it.captured_since.is_some()
                    && (packet.message().is_some() || !run.sight.filtered.contains(&it.address))
            })
        };
        let shows_arrival = packet.neighbour().is_some_and(is_captured);
        let Some(me) = self.nodes.get_mut(&address) else { return false };
        let Some(Coming { frame, has_arrived, has_wrong_checksum }) = me.coming(packet).pop_front()
        else {
            return false;
        };
        let checksum = (has_wrong_checksum, has_arrived || me.captured_since.is_none());
        let is_in_addressees_capture = has_arrived && self.terms.is_rfc;
        // The prober takes each frame that is sent to a node which it plays.
        let has_arrived = (has_arrived || shows_arrival || run.sight.probed.is_some())
            .then_some(has_arrived || !shows_arrival);
        let (view, now) = (me.view(run), frame.time);
        let Node { uptime, constants, .. } = &mut **me;
        uptime.note_sent(now, || Node::usual_silence(constants));

        let own_number = run.own_sqn_in(packet, address);
        let ordered = now - out_of_order(&frame, run);
        let mut progress = None;
        if let Some(message) = packet.message() {
            self.earlier.note(message, now);
            uptime.note_message(message, &frame, run.is_originated(packet, address), run);
            progress = own_number.map(|shown| uptime.progress(message, shown, ordered, run));
            // A RREP may have waited for a route for any time, and then has an old number.
            progress.take_if(|it| {
                it.has_fallen()
                    && Scene::at(now, me, &self.air, run, &self.terms).may_have_waited(&frame)
            });
            progress.iter().for_each(|it| me.uptime.conclude(it, message, now, run));
        }

        let terms = &self.terms;
        let mut scene = Scene::at(now, me, &self.air, run, terms);
        // Data takes another way through the host than messages do, and a broadcast may be held back at random.
        let Delay { longest, bound, .. } = Delay::anywhere(Hop::of(packet), run);
        scene.ordered = match (packet.message(), packet.addressee) {
            (None, _) => Time::LONG_AGO,
            (_, Addressee::Everyone) => now - (bound - longest) - run.rules.settings.jitter,
            _ => now - (bound - longest),
        };
        let act = &scene.act_of_sent(&frame);
        if matches!(act, Act::Forward { .. }) {
            progress = None;
        }
        let delay = scene.delay(Hop::of(packet), now);
        scene.built = match act.cause_time().filter(|_| view == View::Own) {
            Some(cause) => cause,
            None => now - delay.longest - run.sight.clock_error * 2,
        };
        let (built, progress) = (scene.built, progress.as_ref());
        let case = &Case {
            scene: &scene,
            frame: &frame,
            act,
            progress,
            checksum,
            has_failed: has_arrived == Some(false),
            is_replayed,
        };
        judge(&mut self.tally, case, |basis| match basis {
            Basis::Form => true,
            Basis::Cause => !is_replayed,
            Basis::Entry => terms.is_rfc || me.channel.is_none(),
        });
        self.remarks.extend(hazards::decrease(case));
        self.remarks.extend(progress.and_then(|it| restart_notice(it, &frame, address)));

        let has_cause = act.has_cause(view).or_else(|| data_has_cause(&scene, packet, act));
        let is_warm = self
            .began_late
            .max(me.captured_since.filter(|_| !me.is_from_start))
            .is_none_or(|it| now - it > WARM_UP.max(delay.bound.min(READ_AHEAD * 2)));
        match (view, has_cause.filter(|&it| it || is_warm)) {
            (View::Monitor, Some(is_seen)) => self.missed_by_monitor.count(is_seen),
            (View::Own, Some(is_seen)) if packet.message().is_none() => {
                me.relayed.repackages |= !is_seen
            }
            (View::Own, Some(is_seen))
                if is_seen || run.sight.has_gaps != Some(false) && !run.is_trace() =>
            {
                self.missed_by_nodes.count(is_seen)
            }
            _ => {}
        }
        self.relayed = match act {
            Act::Reply { role: Role::Relay { cause, is_exact: true, .. }, .. } => {
                Some(cause.clone())
            }
            _ => None,
        };
        if let Some(progress) = progress {
            me.uptime.keep(progress, &frame, ordered);
            me.asked_of_it = me.asked_of_it.filter(|it| it.is_newer_than(progress.shown));
            if me.uptime.restarted.is_some_and(|it| progress.is_restart || it == now) {
                me.note_restart();
            }
        }
        Recorder { me, air: &mut self.air, run, terms, frame: &frame, view, built }
            .sent(act, has_arrived);
        self.air.record(address, &frame, is_in_addressees_capture, run);
        self.note_for_addressee(&frame, act, run);
        has_cause.unwrap_or(
            matches!(act, Act::Hello(_) | Act::Ask(_) | Act::Malformed(_)) || view == View::Own,
        )
    }

    /// A node without a capture of its own has probably received what was unicast to it.
    fn note_for_addressee(&mut self, frame: &Frame, act: &Act, run: &Run) {
        let to = frame.packet.neighbour().map(|to| run.names.node_of(to));
        let Some(node) =
            to.and_then(|to| self.nodes.get_mut(&to)).filter(|it| it.captured_since.is_none())
        else {
            return;
        };
        match act {
            Act::Reply { rrep, .. } => _ = node.searches.remove(&rrep.dest),
            Act::Data { dest, .. } => {
                if let Some(entry) = node.entries.get_mut(dest) {
                    let is_recent = |it: &(Time, u32)| {
                        frame.time - it.0 <= Delay::anywhere(Hop::BROADCAST, run).longest
                    };
                    let earlier = entry.unforwarded.filter(is_recent).map_or(0, |it| it.1);
                    entry.unforwarded = Some((frame.time, earlier.saturating_add(1)));
                }
            }
            _ => {}
        }
    }

    /// The findings since the last call.
    pub fn take_findings(&mut self) -> impl Iterator<Item = Finding> {
        self.remarks.drain(..).chain(self.tally.findings.drain(..))
    }

    /// Settles what had to wait for the end of the run. Findings can still be taken afterwards.
    pub fn finish(&mut self, run: &Run) -> Conclusions {
        let (mut by_nodes, by_monitor) = (self.missed_by_nodes, self.missed_by_monitor);
        match run.sight.has_gaps {
            Some(true) => by_nodes.missed = by_nodes.missed.max(1),
            Some(false) => by_nodes.missed = 0,
            None => {}
        }
        let missed = |view| if view == View::Own { by_nodes } else { by_monitor };
        let tally = &mut self.tally;
        tally.weigh(missed, |node| self.nodes.get(&node).map_or(0, |it| it.uptime.messages));
        Conclusions {
            standings: tally.standings(),
            suspects: suspects::find(tally),
            excuses: std::mem::take(&mut tally.excuses),
        }
    }
}

fn judge(tally: &mut Tally, case: &Case, is_wanted: impl Fn(Basis) -> bool) {
    let Some(on): Option<On> = case.act.kind() else { return };
    for &(index, judge) in &BY_OCCASION[on as usize] {
        if is_wanted(judge.basis) {
            tally.add(
                case.me.address,
                (index, on),
                case.view,
                (judge.decide)(case).unwrap_or(Outcome::Untested),
            );
        }
    }
}

/// By how much the frame may have been overtaken since it was built. A slow host delays AODV, but keeps its messages in order.
fn out_of_order(frame: &Frame, run: &Run) -> Duration {
    let Delay { usual, longest, bound } = Delay::anywhere(Hop::of(&frame.packet), run);
    let least = if run.rules.is_timed() { usual } else { Duration::ZERO };
    run.sight.clock_error * 2 + (bound - longest).max(least)
}

/// Whether some capture has the hop before of a data packet that the node relays.
fn data_has_cause(scene: &Scene, packet: &Packet, act: &Act) -> Option<bool> {
    let Act::Data { is_own: false, .. } = act else { return None };
    let is_it = |it: &Delivery| it.is(packet);
    match scene.view {
        View::Own => Some(scene.me.packets.iter().rev().any(is_it)),
        _ => Some(
            scene
                .air
                .peers
                .get(&scene.me.address)
                .is_some_and(|it| it.packets.iter().rev().any(is_it)),
        ),
    }
}

fn restart_notice(progress: &Progress, frame: &Frame, node: Address) -> Option<Finding> {
    let (earlier, since) = progress.before.as_ref().filter(|_| progress.is_restart)?;
    let fall = format!("its sequence number goes from {earlier} back to {}", progress.shown);
    let notice =
        frame.finding(Rule::Restart, node, None, format!("{node} seems to have restarted: {fall}"));
    Some(notice.with([
        frame.evidence("its new sequence number"),
        since.evidence("its sequence number before"),
    ]))
}

//! Reads a probed node's constants off its capture.
//!
//! The probes stage each of them on its own, so the first instance is the clean one. A value that is a little off
//! causes no divergence, and would otherwise go unnoticed.

use std::collections::BTreeMap;

use super::constants::{Constant, rounded};
use crate::address::Address;
use crate::interpretation::Settings;
use crate::time::{Duration, Time};
use crate::trace::{Body, Event, EventKind, Packet};
use crate::wire::{Message, Rreq};

/// How far jitter can put out the time between two RREQs.
const JITTER: Duration = Duration::from_millis(25);
/// A RREQ that follows its ping by more than this was held back.
const POSTPONED: Duration = Duration::from_millis(300);
const SECOND: Duration = Duration::from_secs(1);

type Measurement = fn(&Probed, &Settings) -> Option<Constant>;

/// Each is worked out with the settings that those before it have given.
pub(super) const MEASUREMENTS: [Measurement; 8] = [
    Probed::active_route_timeout,
    Probed::rings,
    Probed::ring_waits,
    Probed::net_traversal_time,
    Probed::retries,
    Probed::path_discovery_time,
    Probed::delete_period,
    Probed::rreq_rate_limit,
];

#[derive(Default)]
pub(super) struct Probed {
    /// For each destination, the time and TTL of the node's own RREQs.
    tries: BTreeMap<Address, Vec<(Time, u8)>>,
    /// When a ping first came from each address.
    pings: BTreeMap<Address, Time>,
    /// The lifetime that data gave a route.
    renewed: Option<Duration>,
    /// The lifetime that a RREQ gave the route to its originator, and that route's length.
    reverse: Option<(Duration, u8)>,
    /// How long after its loss a route's number was last shown, and first not.
    deleted: Option<(Duration, Duration)>,
    end: Time,
}

/// What last set the lifetime of an entry.
#[derive(Clone, Copy)]
enum Cause {
    /// Data has used a route that a reply offered for so long.
    Data(Duration),
    Request,
    Reply(Duration),
    Error {
        last_shown: Duration,
    },
}

impl Probed {
    pub fn of(events: &[Event]) -> Self {
        let (mut probed, mut causes) = (Self::default(), BTreeMap::new());
        let mut asked: Option<Rreq> = None;
        for &Event { time, node, ref kind, .. } in events {
            probed.end = time;
            match kind {
                EventKind::Heard(Packet { body: Body::Data(_), source, destination, .. })
                    if *destination == Some(node) =>
                {
                    probed.pings.entry(*source).or_insert(time);
                }
                EventKind::Heard(packet) => match packet.message() {
                    Some(&Message::Rreq(rreq)) => {
                        asked = Some(rreq);
                        causes.insert(rreq.origin, (Cause::Request, time));
                    }
                    Some(Message::Rrep(rrep)) => {
                        _ = causes.insert(
                            rrep.dest,
                            (Cause::Reply(Duration::from_millis(rrep.lifetime_ms.into())), time),
                        )
                    }
                    _ => {
                        causes.extend(packet.lost().iter().map(|it| {
                            (it.dest, (Cause::Error { last_shown: Duration::ZERO }, time))
                        }))
                    }
                },
                EventKind::Sent(packet) => probed.note_sent(packet, time, asked, &mut causes),
                _ => {}
            }
        }
        probed
    }

    fn note_sent(
        &mut self,
        packet: &Packet,
        now: Time,
        asked: Option<Rreq>,
        causes: &mut BTreeMap<Address, (Cause, Time)>,
    ) {
        let Some(dest) = packet.subject() else { return };
        let answers = asked.filter(|asked| asked.dest == dest);
        match (&packet.body, causes.get_mut(&dest)) {
            (Body::Data(_), Some(&mut (Cause::Reply(offered) | Cause::Data(offered), _))) => {
                _ = causes.insert(dest, (Cause::Data(offered), now))
            }
            (Body::Control(Message::Rreq(rreq)), _) if rreq.origin == packet.source => {
                self.tries.entry(dest).or_default().push((now, packet.ttl));
            }
            (Body::Control(Message::Rreq(rreq)), Some((Cause::Error { last_shown }, lost)))
                if answers.is_some() =>
            {
                if answers.is_some_and(|asked| asked.dest_sqn != rreq.dest_sqn) {
                    *last_shown = now - *lost;
                } else if *last_shown > Duration::ZERO {
                    self.deleted.get_or_insert((*last_shown, now - *lost));
                }
            }
            // A lifetime in whole seconds has been rounded, or was never counted down.
            (Body::Control(Message::Rrep(rrep)), Some(&mut (cause, since)))
                if answers.is_some() && rrep.lifetime_ms % 1000 != 0 =>
            {
                let whole = Duration::from_millis(rrep.lifetime_ms.into()) + (now - since);
                match cause {
                    Cause::Data(offered) if whole > offered + JITTER => {
                        _ = self.renewed.get_or_insert(whole)
                    }
                    Cause::Request if rrep.hops > 1 => {
                        _ = self.reverse.get_or_insert((whole, rrep.hops))
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    /// The tries of the first discovery that got no reply.
    fn discovery(&self) -> &[(Time, u8)] {
        self.tries.values().filter(|tries| tries.len() > 1).min().map_or(&[], Vec::as_slice)
    }

    /// The wait after each of its tries but the last, with the try's TTL.
    fn waits(&self) -> impl Iterator<Item = (Duration, u8)> + Clone {
        self.discovery().windows(2).map(|two| (two[1].0 - two[0].0, two[0].1))
    }

    fn active_route_timeout(&self, known: &Settings) -> Option<Constant> {
        time("active-route-timeout", self.renewed?, known.active_route_timeout)
    }

    fn rings(&self, known: &Settings) -> Option<Constant> {
        let ttls: Vec<i64> = self.discovery().iter().map(|it| it.1.into()).collect();
        let diameter = *ttls.last()?;
        let mut settings = vec![("net-diameter", diameter)];
        if let [first, second, ..] = ttls[..]
            && first < diameter
        {
            settings.push(("ttl-start", first));
            settings.extend((second < diameter).then_some(("ttl-increment", second - first)));
            // Any value up to the next ring would do, so the known one stays if it can.
            let later = self.tries.values().flat_map(|tries| &tries[1..]).map(|it| i64::from(it.1));
            let widest = later.filter(|&ttl| ttl < diameter).max().unwrap_or(first);
            let could_be = widest..widest + second - first;
            settings.extend(
                (!could_be.contains(&known.ttl_threshold.into()))
                    .then_some(("ttl-threshold", widest)),
            );
        }
        Some(Constant::measured(settings))
    }

    /// RING_TRAVERSAL_TIME has two constants. All rings must bear them out, so that one late frame changes nothing.
    fn ring_waits(&self, known: &Settings) -> Option<Constant> {
        let rings = self.waits().filter(|&(_, ttl)| ttl < known.net_diameter);
        let hops = |ttl: u8, buffer: u8| 2 * (i64::from(ttl) + i64::from(buffer));
        let hold = |hop: Duration, buffer| {
            rings.clone().all(|(wait, ttl)| (wait - hop * hops(ttl, buffer)).abs() <= JITTER)
        };
        if hold(known.node_traversal_time, known.timeout_buffer) {
            return None;
        }
        let total: i64 = rings.clone().map(|it| it.0.millis()).sum();
        [known.timeout_buffer].into_iter().chain(0..=10).find_map(|buffer| {
            let all_hops: i64 = rings.clone().map(|it| hops(it.1, buffer)).sum();
            let mean = (total + all_hops / 2).checked_div(all_hops)?;
            let hop = [rounded(mean), mean]
                .into_iter()
                .find(|&it| hold(Duration::from_millis(it), buffer))?;
            Some(Constant::measured([
                ("node-traversal-time", hop),
                ("timeout-buffer", buffer.into()),
            ]))
        })
    }

    fn net_traversal_time(&self, known: &Settings) -> Option<Constant> {
        let (wait, _) = self.waits().find(|&(_, ttl)| ttl >= known.net_diameter)?;
        time("net-traversal-time", wait, known.net_traversal_time())
    }

    /// It shows only if the next try would have come before the capture ends.
    fn retries(&self, known: &Settings) -> Option<Constant> {
        let wide = self.discovery().iter().filter(|it| it.1 >= known.net_diameter).count();
        let next = self.discovery().last()?.0
            + known.net_traversal_time() * (1 << wide.saturating_sub(1).min(16));
        (next + SECOND < self.end || wide > known.rreq_retries.into())
            .then(|| Constant::measured([("rreq-retries", wide as i64)]))
    }

    fn path_discovery_time(&self, known: &Settings) -> Option<Constant> {
        let (lifetime, hops) = self.reverse?;
        let whole = lifetime + known.node_traversal_time * (2 * i64::from(hops));
        // Some give a reverse route the life of any other.
        time("path-discovery-time", whole, known.path_discovery_time)
            .filter(|_| is_off(lifetime, known.active_route_timeout))
    }

    fn delete_period(&self, known: &Settings) -> Option<Constant> {
        let (shown, gone) = self.deleted?;
        let is_known =
            known.delete_period <= gone && shown <= known.delete_period + known.delete_slack;
        (!is_known).then(|| Constant::measured([("delete-period", gone.millis() / 1000 * 1000)]))
    }

    /// A node that holds a RREQ back is at its limit. That is the most in any second, as its own clock counts them.
    fn rreq_rate_limit(&self, known: &Settings) -> Option<Constant> {
        let is_late = |(dest, &ping): (&Address, &Time)| {
            self.tries.get(dest).is_some_and(|tries| tries[0].0 - ping > POSTPONED)
        };
        let busiest_seconds = |phase: i64| {
            let mut counts = BTreeMap::<_, i64>::new();
            for (time, _) in self.tries.values().flatten() {
                *counts.entry((time.nanos() / 1_000_000 + phase) / 1000).or_default() += 1;
            }
            let mut counts: Vec<_> = counts.into_values().collect();
            counts.sort_by_key(|&count| -count);
            Some((*counts.first()?, *counts.get(1)?))
        };
        // Jitter can carry one over into the next second.
        let (most, limit) = (0..1000).step_by(20).filter_map(busiest_seconds).min()?;
        let is_known = (most - i64::from(known.rreq_rate_limit)).abs() <= 1;
        (self.pings.iter().filter(|&it| is_late(it)).count() > 1 && !is_known)
            .then(|| Constant::measured([("rreq-rate-limit", limit)]))
    }
}

/// The setting with the round number near `shown`, unless that is close to the `known` one.
fn time(key: &'static str, shown: Duration, known: Duration) -> Option<Constant> {
    let steps = [1000, 500, 100, 50].map(|step| (shown.millis() + step / 2) / step * step);
    let round = steps.into_iter().find(|it| (it - shown.millis()).abs() <= JITTER.millis())?;
    is_off(shown, known).then(|| Constant::measured([(key, round)]))
}

fn is_off(shown: Duration, known: Duration) -> bool {
    (shown - known).abs() > JITTER * 4
}

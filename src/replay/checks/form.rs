//! What a message must look like whatever its sender's table holds. Each fault is reported once a sender.

use std::collections::VecDeque;

use super::sender::Check;
use crate::channel::{Delay, Hop};
use crate::rules::{Finding, Rule};
use crate::time::{Duration, Time};
use crate::trace::Addressee;
use crate::wire::{Hello, Message};

const DAY_MS: u32 = 86_400_000;
/// The rate of hellos is taken over so many, since each interval may have up to a quarter of jitter.
const HELLOS_TIMED: usize = 8;

#[derive(Default)]
pub(super) struct Form {
    reported: Vec<Rule>,
    hellos: VecDeque<Time>,
}

impl Form {
    pub fn check(&mut self, message: &Message, it: &mut Check) {
        self.report(reserved_bits(it), it);
        self.report(byte_order(message, it), it);
        self.report(ttl(message, it), it);
        if let Message::Hello(hello) = message {
            self.report(hello_lifetime(hello, it), it);
            let rate = self.hello_rate(it);
            self.report(rate, it);
        }
    }

    fn report(&mut self, found: Option<Finding>, it: &mut Check) {
        let Some(finding) = found else { return };
        let rule = finding.rule;
        if !self.reported.contains(&rule) && it.log.add(finding).is_some() {
            self.reported.push(rule);
        }
    }

    fn hello_rate(&mut self, it: &Check) -> Option<Finding> {
        let (run, interval) = (it.run, it.run.rules.settings.hello_interval);
        self.hellos.push_back(it.frame.time);
        let first = (self.hellos.len() > HELLOS_TIMED).then(|| self.hellos.pop_front())??;
        let mean = Duration::from_nanos((it.frame.time - first).nanos() / HELLOS_TIMED as i64);
        let queued = Delay::anywhere(Hop::BROADCAST, run).bound;
        let is_hasty = (it.frame.time - first + queued) * 4 < interval * (HELLOS_TIMED as i64 * 3);
        (is_hasty && run.rules.is_timed()).then(|| {
            let finding = it.accuse(
                Rule::HelloRate,
                None,
                format!("at most a hello every {} ms", interval.millis()),
            );
            finding.seeing(format!("{HELLOS_TIMED} in a row, one every {} ms", mean.millis()))
        })
    }
}

fn reserved_bits(it: &Check) -> Option<Finding> {
    let finding =
        || it.accuse(Rule::ReservedBits, None, "0 in each reserved bit").seeing("some of them set");
    let packet = &it.frame.packet;
    (packet.flaws.reserved_bits && !it.run.relays_reserved_bits(packet, it.node, it.frame.time))
        .then(finding)
}

/// A field that the node itself filled in, and that makes sense only with its bytes the other way round.
fn byte_order(message: &Message, it: &Check) -> Option<Finding> {
    let is_own = |address| it.run.names.node_of(address) == it.node;
    let is_small = |value: u32| (1..64).contains(&value.swap_bytes());
    let (field, value) = match message {
        Message::Rreq(rreq)
            if is_small(rreq.id.0) && is_small(rreq.origin_sqn.0) && is_own(rreq.origin) =>
        {
            ("a RREQ ID", rreq.id.0)
        }
        Message::Rrep(rrep) | Message::Hello(Hello { rrep, .. })
            if rrep.lifetime_ms > DAY_MS
                && (256..65_536).contains(&rrep.lifetime_ms.swap_bytes())
                && is_own(rrep.dest) =>
        {
            ("a lifetime", rrep.lifetime_ms)
        }
        _ => return None,
    };
    let expected = format!("{field} in network byte order, such as {}", value.swap_bytes());
    Some(it.accuse(Rule::ByteOrder, None, expected).seeing(format!("{field} of {value}")))
}

/// The RFC leaves the TTL of a unicast RERR open. Where that is routed like data, only the TTL keeps it to one hop.
fn ttl(message: &Message, it: &Check) -> Option<Finding> {
    let packet = &it.frame.packet;
    let (rule, ttl) = match message {
        _ if !it.run.rules.is_timed() => return None,
        Message::Hello(_) => (Rule::HelloTtl, 1),
        Message::Rerr(_) if packet.addressee == Addressee::Everyone || it.run.routes_messages() => {
            (Rule::RerrTtl, it.run.rules.settings.error_ttl)
        }
        _ => return None,
    };
    (packet.ttl != ttl)
        .then(|| it.accuse(rule, None, format!("TTL {ttl}")).seeing(format!("TTL {}", packet.ttl)))
}

/// An implementation may keep the route a little longer than it says, so a tenth either way passes.
fn hello_lifetime(hello: &Hello, it: &Check) -> Option<Finding> {
    let (expected, sent) =
        (it.run.rules.settings.hello_lifetime.millis(), i64::from(hello.rrep.lifetime_ms));
    // With an interval of its own, the lifetime follows that.
    let is_fixed = it.run.rules.is_timed() && hello.interval_ms.is_none() && sent <= DAY_MS.into();
    (is_fixed && (sent - expected).abs() * 10 > expected).then(|| {
        it.accuse(Rule::HelloLifetime, None, format!("a lifetime of {expected} ms"))
            .seeing(format!("a lifetime of {sent} ms"))
    })
}

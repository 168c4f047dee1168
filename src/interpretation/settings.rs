//! Timer values, limits and starting numbers.

use std::ops::RangeInclusive;

use crate::time::Duration;

/// A numeric parameter, as YAML and the documentation see it.
pub(crate) struct Setting {
    pub key: &'static str,
    pub meaning: &'static str,
    pub unit: &'static str,
    pub range: RangeInclusive<u32>,
    pub get: fn(&Settings) -> u32,
    pub set: fn(&mut Settings, u32),
}

trait Quantity {
    const UNIT: &'static str = "";
    const MAX: u32;
    fn from_number(number: u32) -> Self;
    fn number(&self) -> u32;
}

impl Quantity for Duration {
    const UNIT: &'static str = "ms";
    const MAX: u32 = 86_400_000;

    fn from_number(millis: u32) -> Self {
        Self::from_millis(millis.into())
    }

    fn number(&self) -> u32 {
        self.millis() as u32
    }
}

impl Quantity for u8 {
    const MAX: u32 = 255;

    fn from_number(number: u32) -> Self {
        number as Self
    }

    fn number(&self) -> u32 {
        (*self).into()
    }
}

macro_rules! settings {
    ($($field:ident: $type:ty, $key:literal, $least:literal, $meaning:literal;)+) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub(crate) struct Settings { $(#[doc = $meaning] pub $field: $type),+ }

        pub(crate) const SETTINGS: &[Setting] = &[$(Setting {
            key: $key,
            meaning: $meaning,
            unit: <$type as Quantity>::UNIT,
            range: $least..=<$type as Quantity>::MAX,
            get: |settings| settings.$field.number(),
            set: |settings, number| settings.$field = <$type>::from_number(number),
        }),+];
    };
}

settings! {
    active_route_timeout: Duration, "active-route-timeout", 1, "How long use keeps a route valid.";
    my_route_timeout: Duration, "my-route-timeout", 1, "The lifetime in a destination's RREP.";
    my_route_slack: Duration, "my-route-slack", 0, "How much longer that lifetime may be.";
    expiry_slack: Duration, "expiry-slack", 0, "How long a route may stay in use after its lifetime.";
    delete_period: Duration, "delete-period", 1, "How long an invalid entry is kept, and the wait after a restart.";
    delete_slack: Duration, "delete-slack", 0, "How much longer an invalid entry may be kept.";
    node_traversal_time: Duration, "node-traversal-time", 1, "The assumed time of one hop.";
    net_diameter: u8, "net-diameter", 1, "The TTL of a network-wide RREQ.";
    fixed_net_traversal_time: Duration, "net-traversal-time", 0, "The wait after a network-wide RREQ. With 0 it is twice the diameter in hops.";
    path_discovery_time: Duration, "path-discovery-time", 1, "How long a RREQ is remembered; also the base of a reverse route's life.";
    rreq_memory_slack: Duration, "rreq-memory-slack", 0, "How much longer a RREQ may be remembered.";
    ttl_start: u8, "ttl-start", 1, "The TTL of the first ring.";
    ttl_increment: u8, "ttl-increment", 1, "How much each ring grows.";
    ttl_threshold: u8, "ttl-threshold", 1, "The TTL at which rings give way to the diameter.";
    timeout_buffer: u8, "timeout-buffer", 0, "Hops added to a ring's TTL in its wait.";
    rreq_retries: u8, "rreq-retries", 0, "How many network-wide tries a discovery has.";
    first_reply_ttl: u8, "first-reply-ttl", 1, "The TTL of a new RREP under `reply-ttl: fixed`.";
    error_ttl: u8, "error-ttl", 1, "The TTL of a broadcast RERR.";
    rreq_rate_limit: u8, "rreq-rate-limit", 1, "RREQs a second.";
    rerr_rate_limit: u8, "rerr-rate-limit", 1, "RERRs a second.";
    hello_interval: Duration, "hello-interval", 1, "The time between hellos.";
    hello_lifetime: Duration, "hello-lifetime", 1, "How long a hello keeps a route valid.";
    link_timeout: Duration, "link-timeout", 1, "The silence after which a link is broken.";
    link_timeout_slack: Duration, "link-timeout-slack", 0, "How much later the node may notice that.";
    blacklist_timeout: Duration, "blacklist-timeout", 1, "How long a neighbour is blacklisted.";
    jitter: Duration, "jitter", 0, "How long a message may wait between being built and being handed to the link.";
    buffer_delay: Duration, "buffer-delay", 0, "How long buffered data may take to leave once its route is found.";
    timer_tolerance: Duration, "timer-tolerance", 0, "How far a timer may be off, either way.";
    host_delay: Duration, "host-delay", 0, "The most that a host may keep AODV waiting. Below that, the delay is measured in the run.";
    arp_silence: Duration, "arp-silence", 0, "How long the host may drop packets for a neighbour that ARP did not find, without asking again.";
    initial_sqn: u8, "initial-sqn", 0, "A node's own number when it starts.";
    sqn_step: u8, "sqn-step", 1, "What a node adds to its own number for each RREQ.";
    first_rreq_id: u8, "first-rreq-id", 0, "The id of a node's first RREQ.";
    first_hop_count: u8, "first-hop-count", 0, "The hop count in a new RREQ and in a destination's RREP.";
}

impl Settings {
    pub fn net_traversal_time(&self) -> Duration {
        match self.fixed_net_traversal_time {
            Duration::ZERO => self.node_traversal_time * (2 * i64::from(self.net_diameter)),
            fixed => fixed,
        }
    }

    /// No message or use gives a route a longer life than this.
    pub fn longest_lifetime(&self) -> Duration {
        let lifetimes = [
            self.active_route_timeout,
            self.path_discovery_time,
            self.hello_lifetime,
            self.delete_period,
        ];
        lifetimes.into_iter().fold(self.my_route_timeout + self.my_route_slack, Duration::max)
    }
}

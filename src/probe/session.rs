//! Runs probes against one target: greets it, takes their steps in turn, and sees that it lives.
//!
//! Each probe has addresses of its own, and so meets an empty table. That lets the next begin while one waits.

use std::io::{self, Write};

use super::built_in::MEASURING;
use super::link::Link;
use super::neighbourhood::Neighbourhood;
use super::script::Probe;
use super::step::{Awaited, Content, Packet, Role, Step};
use super::subnet::Subnet;
use crate::address::Address;
use crate::capture::link::Mac;
use crate::capture::write::{self, PcapWriter};
use crate::capture::{LinkType, interrupt};
use crate::time::{Duration, Time};
use crate::wire::Message;

/// After each message the target has this long to react. It keeps RREQs below the usual rate limit.
const PAUSE: Duration = Duration::from_millis(100);
/// A probe that waits for this long gives way to the next.
const LONG_WAIT: Duration = Duration::from_secs(1);
/// A target that has been silent for the first of these is greeted, and after the second given up.
const SILENCE: (Duration, Duration) = (Duration::from_secs(3), Duration::from_secs(8));
const GREETING_INTERVAL: Duration = Duration::from_secs(1);

/// Probes, each with the addresses of its nodes.
pub(crate) struct Session {
    subnet: Subnet,
    /// The neighbour that asks whether the target is there.
    greeter: Address,
    probes: Vec<(Probe, Vec<Address>)>,
}

/// What passed on the link.
pub(crate) struct Recording {
    frames: Vec<(Time, Vec<u8>)>,
    has_heard_target: bool,
    /// The probes that were begun.
    pub played: Vec<Played>,
    /// Why it ended early.
    pub failure: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Played {
    pub name: String,
    /// The name and address of each of its nodes.
    pub nodes: Vec<(String, Address)>,
}

impl Recording {
    /// Whether the target has sent nothing at all.
    pub fn is_empty(&self) -> bool {
        !self.has_heard_target
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut pcap = PcapWriter::new(out, LinkType::ETHERNET)?;
        self.frames.iter().try_for_each(|(time, frame)| pcap.write(*time, frame))
    }
}

impl Session {
    /// The probe that measures the target's timers comes first, whether it is among `probes` or not.
    pub fn plan(subnet: Subnet, mut probes: Vec<Probe>) -> Result<Self, String> {
        probes.retain(|probe| probe.name != MEASURING);
        probes.insert(0, Probe::load(MEASURING.as_ref())?);
        let mut free = subnet.others();
        let needed = 1 + probes.iter().map(|it| it.roles.names.len() - 1).sum::<usize>();
        let too_few = format!(
            "the probes need {needed} addresses, and the subnet of {} has {} more; run fewer at a time, or give the target a larger subnet",
            subnet.target,
            free.len()
        );
        let greeter =
            Some(free.len()).filter(|&count| count >= needed).and(free.next()).ok_or(too_few)?;
        let cast = |probe: Probe| {
            let others = free.by_ref().take(probe.roles.names.len() - 1);
            let cast = [subnet.target].into_iter().chain(others).collect();
            (probe, cast)
        };
        Ok(Self { subnet, greeter, probes: probes.into_iter().map(cast).collect() })
    }

    pub fn probe_count(&self) -> usize {
        self.probes.len()
    }

    /// The target has `patience` to come up, and as long again to answer. `begins` is told the name of each probe.
    pub fn run(
        &self,
        link: &mut dyn Link,
        patience: Duration,
        begins: &mut dyn FnMut(&str),
    ) -> Recording {
        let mut around = Neighbourhood::new(link, self.subnet.target, self.subnet.broadcast());
        around.add_neighbour(self.greeter, false);
        let mut run = Run {
            session: self,
            around,
            patience,
            begun: 0,
            running: Vec::new(),
            last_greeting: Time::LONG_AGO,
            last_to_send: None,
        };
        let failure = run.all(begins).err().map(|cause| match run.last_to_send {
            Some(name) => format!("{cause}; the last probe to send was {name}"),
            None => cause,
        });
        let played = self.probes[..run.begun].iter().map(|(probe, cast)| Played {
            name: probe.name.clone(),
            nodes: probe.roles.names.iter().cloned().zip(cast.iter().copied()).skip(1).collect(),
        });
        let has_heard_target = run.around.target.mac.is_some() || run.begun > 0;
        Recording { has_heard_target, frames: run.around.frames, played: played.collect(), failure }
    }
}

struct Run<'a, 'link> {
    session: &'a Session,
    around: Neighbourhood<'link>,
    patience: Duration,
    begun: usize,
    running: Vec<Running<'a>>,
    last_greeting: Time,
    /// The last probe that sent something before the target fell silent.
    last_to_send: Option<&'a str>,
}

struct Running<'a> {
    probe: &'a Probe,
    cast: &'a [Address],
    /// The steps that are left.
    steps: &'a [Step],
    /// When to take the next of them, at the latest.
    due: Time,
    awaits: Option<Awaited>,
    /// How many messages the target had sent before those that count for `awaits`.
    earlier_messages: usize,
    /// When the repetition that it is in ends.
    repeats_until: Option<Time>,
    gives_way: bool,
}

impl<'a> Run<'a, '_> {
    fn all(&mut self, begins: &mut dyn FnMut(&str)) -> Result<(), String> {
        self.find_target()?;
        self.greet_until_answered(self.patience, true)?;
        while self.begun < self.session.probes.len() || !self.running.is_empty() {
            if let Some((probe, cast)) =
                self.session.probes.get(self.begun).filter(|next| self.has_room_for(&next.0))
            {
                begins(&probe.name);
                self.begin(probe, cast);
            }
            self.attend(self.running.iter().map(|it| it.due).min().unwrap_or(Time::LONG_AGO))?;
            self.see_that_it_lives()?;
            for mut running in std::mem::take(&mut self.running) {
                if !self.is_ready(&mut running) {
                    self.running.push(running);
                } else if let Some(step) = running.steps.first() {
                    self.take(step, &mut running)?;
                    self.running.push(running);
                } else {
                    self.end(&running)?;
                }
            }
        }
        // What the last probe called for must have had time to come.
        self.pause(LONG_WAIT)?;
        self.greet_until_answered(SILENCE.1, false)
    }

    fn attend(&mut self, until: Time) -> Result<(), String> {
        if interrupt::is_requested() {
            return Err("the probing was interrupted".to_owned());
        }
        self.around.attend(until)
    }

    /// Attends to the link for `time`, or until the target has done what `is_done` looks for. Returns whether it has.
    fn wait_for(
        &mut self,
        time: Duration,
        is_done: impl Fn(&Neighbourhood) -> bool,
    ) -> Result<bool, String> {
        let until = self.around.now() + time;
        while self.around.now() < until && !is_done(&self.around) {
            self.attend(until)?;
        }
        Ok(is_done(&self.around))
    }

    fn pause(&mut self, time: Duration) -> Result<(), String> {
        self.wait_for(time, |_| false).map(drop)
    }

    /// Only ARP is sent, since a target that is still starting would later act on all that has queued up.
    fn find_target(&mut self) -> Result<(), String> {
        let until = self.around.now() + self.patience;
        while self.around.now() < until {
            self.around.ask_for_target(self.session.greeter)?;
            if self.wait_for(GREETING_INTERVAL.half(), |it| it.target.mac.is_some())? {
                return self.pause(PAUSE * 2);
            }
        }
        let (target, seconds) = (self.session.subnet.target, self.patience.seconds());
        Err(format!(
            "{target} sent nothing in {seconds} s, and did not answer ARP; check its address and its link, or raise --patience"
        ))
    }

    /// Asks the target for a route to itself.
    fn greet(&mut self) -> Result<(), String> {
        let content = Content::Rreq {
            origin: Role(1),
            origin_sqn: None,
            dest: Role::TARGET,
            dest_sqn: None,
            hops: 0,
            is_copy: false,
        };
        let cast = [self.session.subnet.target, self.session.greeter];
        self.last_greeting = self.around.now();
        self.around.send_hello(cast[1], 1)?;
        self.around.send(cast[1], &Packet { ttl: None, flags: String::new(), content }, &cast)
    }

    /// A target that `is_starting` may be down, or wait as after a restart, or heed another broadcast address.
    /// So a greeting that it lets pass is left out of the recording.
    fn greet_until_answered(&mut self, time: Duration, is_starting: bool) -> Result<(), String> {
        let (until, subnet) = (self.around.now() + time, self.session.subnet);
        for broadcast in [subnet.broadcast(), Address::v4(u32::MAX)].into_iter().cycle() {
            let (frames, messages) = (self.around.frames.len(), self.around.target.messages.len());
            if is_starting {
                self.around.likely_broadcast = broadcast;
            }
            self.greet()?;
            let is_answer =
                |it: &Message| matches!(it, Message::Rrep(rrep) if rrep.dest == subnet.target);
            if self.wait_for(GREETING_INTERVAL, |it| {
                it.target.messages[messages..].iter().any(is_answer)
            })? {
                return self.pause(PAUSE);
            }
            if is_starting {
                let greeter = Mac::played(self.session.greeter);
                self.around
                    .frames
                    .extract_if(frames.., |(_, frame)| write::is_ip_from(frame, greeter))
                    .for_each(drop);
            }
            if self.around.now() >= until {
                break;
            }
        }
        let advice = if is_starting {
            "; check that AODV runs there, and the length of the prefix in --target"
        } else {
            ""
        };
        Err(format!(
            "{} answered no RREQ for itself in {} s{advice}",
            subnet.target,
            time.seconds()
        ))
    }

    fn see_that_it_lives(&mut self) -> Result<(), String> {
        let now = self.around.now();
        let silence = now - self.around.target.last_message;
        if silence < SILENCE.0 || self.running.iter().any(|it| it.probe.restarts()) {
            Ok(())
        } else if silence > SILENCE.1 {
            // Each message that it has left unanswered would be a finding, and would mislead the fit.
            let end = self.around.target.last_message + LONG_WAIT.half();
            self.around.frames.retain(|&(time, _)| time <= end);
            Err(format!("{} stopped answering", self.session.subnet.target))
        } else if now - self.last_greeting >= GREETING_INTERVAL {
            self.greet()
        } else {
            Ok(())
        }
    }

    fn has_room_for(&self, next: &Probe) -> bool {
        self.running.iter().all(|it| it.gives_way && !it.probe.is_alone && !next.is_alone)
    }

    fn begin(&mut self, probe: &'a Probe, cast: &'a [Address]) {
        for (role, &address) in cast.iter().enumerate().take(probe.roles.first_distant).skip(1) {
            self.around.add_neighbour(address, role <= probe.greeting);
        }
        self.begun += 1;
        self.running.push(Running {
            probe,
            cast,
            steps: &probe.steps,
            due: self.around.now() + PAUSE,
            awaits: None,
            earlier_messages: self.around.target.messages.len(),
            repeats_until: None,
            gives_way: false,
        });
    }

    fn end(&mut self, running: &Running) -> Result<(), String> {
        running.cast[1..].iter().for_each(|&address| self.around.stop_hellos(address));
        self.around.target.end_measuring();
        if running.probe.restarts() {
            self.greet_until_answered(self.patience, false)
        } else {
            Ok(())
        }
    }

    fn is_ready(&self, running: &mut Running) -> bool {
        let address = |role: Role| running.cast[role.0];
        let is_awaited = |message: &Message| match (running.awaits, message) {
            (Some(Awaited::Rreq(dest)), Message::Rreq(rreq)) => rreq.dest == address(dest),
            (Some(Awaited::Rrep(dest)), Message::Rrep(rrep)) => rrep.dest == address(dest),
            (Some(Awaited::Rerr(dest)), Message::Rerr(rerr)) => {
                rerr.dests.iter().any(|it| it.dest == address(dest))
            }
            (Some(Awaited::Hello), Message::Hello(_)) => true,
            _ => false,
        };
        let found =
            self.around.target.messages[running.earlier_messages..].iter().position(is_awaited);
        running.earlier_messages += found.map_or(0, |place| place + 1);
        found.is_some() || running.due <= self.around.now()
    }

    fn take(&mut self, step: &Step, running: &mut Running<'a>) -> Result<(), String> {
        let (now, address) = (self.around.now(), |role: &Role| running.cast[role.0]);
        let mut wait = Duration::ZERO;
        running.awaits = None;
        match step {
            Step::Send { from, packet, repeat } => {
                if now - self.around.target.last_message < PAUSE * 3 || self.last_to_send.is_none()
                {
                    self.last_to_send = Some(&running.probe.name);
                }
                running.earlier_messages = self.around.target.messages.len();
                self.around.send(address(from), packet, running.cast)?;
                wait = repeat.map_or(PAUSE, |it| it.every);
                let end = repeat.map(|it| {
                    running.repeats_until.unwrap_or(now + self.around.target.time(it.during))
                });
                running.repeats_until = end.filter(|&end| now + wait < end);
            }
            Step::StopHellos(node) => self.around.stop_hellos(address(node)),
            Step::StopAcks(node) => self.around.stop_acks(address(node)),
            &Step::Await { message, within } => {
                (running.awaits, wait) = (Some(message), self.around.target.time(within))
            }
            &Step::Wait(span) => wait = self.around.target.time(span),
            Step::Restart => {
                self.around.restart_target()?;
                self.find_target()?;
            }
        }
        running.due = self.around.now() + wait;
        running.gives_way = running.repeats_until.unwrap_or(running.due) - now >= LONG_WAIT;
        if running.repeats_until.is_none() {
            running.steps = &running.steps[1..];
        }
        Ok(())
    }
}

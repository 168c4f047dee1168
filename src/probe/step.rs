//! One step of a probe, and how it is written.

use crate::time::Duration;
use crate::wire::Sqn;

const FORMS: &str = "NODE sends rreq|rrep|rerr|hello|data|ping KEY=VALUE..., NODE stops hellos, \
                     NODE stops acks, await rreq|rrep|rerr NODE within TIME, \
                     await hello within TIME, wait TIME, restart";
const LONGEST_TIME: Duration = Duration::from_secs(600);
/// A faster repetition would only flood the target.
const SHORTEST_PERIOD: Duration = Duration::from_millis(10);

/// A node of a probe, by its place among the probe's names. The target's is the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Role(pub usize);

impl Role {
    pub const TARGET: Self = Self(0);
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    Send {
        from: Role,
        packet: Packet,
        repeat: Option<Repeat>,
    },
    StopHellos(Role),
    StopAcks(Role),
    /// Goes on once the target has sent such a message, or the time is up. It is no verdict.
    Await {
        message: Awaited,
        within: Span,
    },
    Wait(Span),
    Restart,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Repeat {
    pub every: Duration,
    pub during: Span,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Awaited {
    Rreq(Role),
    Rrep(Role),
    Rerr(Role),
    Hello,
}

#[derive(Clone, Debug)]
pub(super) struct Packet {
    pub ttl: Option<u8>,
    /// The letters of RFC 3561, section 5, and `X` for a reserved bit.
    pub flags: String,
    pub content: Content,
}

/// What is `None` follows from the sender's earlier messages.
#[derive(Clone, Debug)]
pub(super) enum Content {
    Rreq {
        origin: Role,
        origin_sqn: Option<Number>,
        dest: Role,
        dest_sqn: Option<Number>,
        hops: u8,
        is_copy: bool,
    },
    Rrep {
        dest: Role,
        sqn: Number,
        origin: Role,
        hops: u8,
        lifetime: Span,
        prefix_size: u8,
    },
    Rerr(Vec<(Role, Number)>),
    Hello {
        sqn: Option<Number>,
    },
    Data {
        source: Role,
        dest: Role,
    },
    /// An ICMP echo request for the target.
    Ping {
        source: Role,
    },
}

/// A sequence number in a script.
#[derive(Clone, Copy, Debug)]
pub(super) enum Number {
    Fixed(Sqn),
    /// So far above the one that the target has last shown as its own.
    AboveOwn(i32),
}

/// A time in a script: one of the target's timers, or none, and a fixed time more.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    pub timer: Option<Timer>,
    pub more: Duration,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Timer {
    ActiveRoute,
    Link,
}

/// The names that a probe declares. Those from `first_distant` on are out of the target's range.
pub(super) struct Roles {
    pub names: Vec<String>,
    pub first_distant: usize,
}

impl Roles {
    fn find(&self, name: &str) -> Result<Role, String> {
        let place = self.names.iter().position(|known| known == name);
        place.map(Role).ok_or_else(|| {
            format!("there is no node {name:?}; there are {}", self.names.join(", "))
        })
    }

    fn played(&self, name: &str) -> Result<Role, String> {
        Some(self.find(name)?)
            .filter(|&it| it != Role::TARGET)
            .ok_or_else(|| "this must be another node than the target".to_owned())
    }

    fn neighbour(&self, name: &str) -> Result<Role, String> {
        let role = Some(self.played(name)?).filter(|it| it.0 < self.first_distant);
        role.ok_or_else(|| format!("{name} is distant, so the target cannot hear it"))
    }
}

impl Step {
    pub fn parse(line: &str, roles: &Roles) -> Result<Self, String> {
        let awaiting = |message, time| Ok(Self::Await { message, within: span(time)? });
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [from, "sends", kind, ref fields @ ..] => {
                Self::sending(roles.neighbour(from)?, kind, Fields::of(fields)?, roles)
            }
            [node, "stops", "hellos"] => Ok(Self::StopHellos(roles.neighbour(node)?)),
            [node, "stops", "acks"] => Ok(Self::StopAcks(roles.neighbour(node)?)),
            ["await", "rreq", dest, "within", time] => {
                awaiting(Awaited::Rreq(roles.find(dest)?), time)
            }
            ["await", "rrep", dest, "within", time] => {
                awaiting(Awaited::Rrep(roles.find(dest)?), time)
            }
            ["await", "rerr", dest, "within", time] => {
                awaiting(Awaited::Rerr(roles.find(dest)?), time)
            }
            ["await", "hello", "within", time] => awaiting(Awaited::Hello, time),
            ["wait", time] => Ok(Self::Wait(span(time)?)),
            ["restart"] => Ok(Self::Restart),
            _ => Err(format!("this is no step; the steps are {FORMS}")),
        }
    }

    fn sending(from: Role, kind: &str, mut fields: Fields, roles: &Roles) -> Result<Self, String> {
        let (node, played) = (|name: &str| roles.find(name), |name: &str| roles.played(name));
        // A message about a distant node has come one hop, unless the script says otherwise.
        let hops = |fields: &mut Fields, about| {
            fields.optional("hops", whole).map(|it| it.unwrap_or(u8::from(about != from)))
        };
        let (content, letters) = match kind {
            "rreq" => {
                let origin = fields.optional("origin", played)?.unwrap_or(from);
                let content = Content::Rreq {
                    origin,
                    origin_sqn: fields.optional("origin-sqn", number)?,
                    dest: fields.required("dest", node)?,
                    dest_sqn: fields.optional("dest-sqn", number)?,
                    hops: hops(&mut fields, origin)?,
                    is_copy: fields.optional("id", same)?.is_some(),
                };
                (content, "JRGDUX")
            }
            "rrep" => {
                let dest = fields.required("dest", node)?;
                let usual = Span { timer: None, more: Duration::from_secs(6) };
                let content = Content::Rrep {
                    dest,
                    sqn: fields.required("sqn", number)?,
                    origin: fields.required("origin", node)?,
                    hops: hops(&mut fields, dest)?,
                    lifetime: fields.optional("lifetime", span)?.unwrap_or(usual),
                    prefix_size: fields.optional("prefix-size", prefix_size)?.unwrap_or(0),
                };
                (content, "RAX")
            }
            "rerr" => {
                let dests = fields.required("dest", |list| each(list, node))?;
                let sqns = fields.required("sqn", |list| each(list, number))?;
                if dests.len() != sqns.len() || dests.len() > u8::MAX.into() {
                    return Err(
                        "a RERR has up to 255 destinations, and one sqn for each".to_owned()
                    );
                }
                (Content::Rerr(dests.into_iter().zip(sqns).collect()), "NX")
            }
            "hello" => (Content::Hello { sqn: fields.optional("sqn", number)? }, ""),
            "data" => {
                let source = fields.optional("source", played)?.unwrap_or(from);
                (Content::Data { source, dest: fields.required("dest", node)? }, "")
            }
            "ping" => {
                (Content::Ping { source: fields.optional("source", played)?.unwrap_or(from) }, "")
            }
            _ => {
                return Err(format!(
                    "a node sends rreq, rrep, rerr, hello, data or ping, not {kind:?}"
                ));
            }
        };
        let flags = fields.optional("flags", |flags| {
            match flags.chars().all(|it| letters.contains(it)) {
                true => Ok(flags.to_owned()),
                false => Err(format!("the flags of a {kind} are {letters:?}")),
            }
        })?;
        let packet = Packet {
            ttl: fields.optional("ttl", whole)?,
            flags: flags.unwrap_or_default(),
            content,
        };
        let repeat = match fields.optional("every", period)? {
            Some(every) => Some(Repeat { every, during: fields.required("for", span)? }),
            None => None,
        };
        fields.finish(kind).map(|()| Self::Send { from, packet, repeat })
    }
}

/// The `KEY=VALUE` words of a step that have not been read yet.
struct Fields<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Fields<'a> {
    fn of(words: &[&'a str]) -> Result<Self, String> {
        let pair = |word: &&'a str| {
            word.split_once('=').ok_or_else(|| format!("{word:?} is not KEY=VALUE"))
        };
        words.iter().map(pair).collect::<Result<_, _>>().map(Self)
    }

    fn optional<T>(
        &mut self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        let Some(place) = self.0.iter().position(|field| field.0 == key) else { return Ok(None) };
        parse(self.0.remove(place).1).map(Some).map_err(|cause| format!("{key}: {cause}"))
    }

    fn required<T>(
        &mut self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, String> {
        self.optional(key, parse)?.ok_or_else(|| format!("it needs {key}="))
    }

    fn finish(self, kind: &str) -> Result<(), String> {
        self.0.first().map_or(Ok(()), |(key, _)| {
            Err(format!("{key:?} is given twice, or is no key of this {kind}"))
        })
    }
}

fn each<T>(list: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Vec<T>, String> {
    list.split(',').map(parse).collect()
}

fn whole(text: &str) -> Result<u8, String> {
    text.parse().map_err(|_| format!("{text:?} is not a number from 0 to 255"))
}

fn prefix_size(text: &str) -> Result<u8, String> {
    text.parse()
        .ok()
        .filter(|&size| size < 32)
        .ok_or_else(|| format!("{text:?} is not a number from 0 to 31"))
}

fn same(text: &str) -> Result<(), String> {
    (text == "same").then_some(()).ok_or_else(|| "the only value is `same`".to_owned())
}

fn number(text: &str) -> Result<Number, String> {
    let number = match text.strip_prefix("own") {
        Some("") => Some(Number::AboveOwn(0)),
        Some(offset) if offset.starts_with(['+', '-']) => offset.parse().ok().map(Number::AboveOwn),
        _ => text.parse().ok().map(|it| Number::Fixed(Sqn(it))),
    };
    number.ok_or_else(|| format!("{text:?} is no sequence number, such as 10, own or own+2"))
}

fn period(text: &str) -> Result<Duration, String> {
    let period =
        Duration::from_text(text).filter(|it| (SHORTEST_PERIOD..=LONGEST_TIME).contains(it));
    period.ok_or_else(|| format!("{text:?} is no time from 10ms to 600s"))
}

fn span(text: &str) -> Result<Span, String> {
    let (first, rest) = text.split_once('+').unwrap_or((text, "0s"));
    let (timer, more) = match first {
        "active-route-timeout" => (Some(Timer::ActiveRoute), rest),
        "link-timeout" => (Some(Timer::Link), rest),
        _ => (None, text),
    };
    let more = Duration::from_text(more).filter(|&it| it <= LONGEST_TIME).ok_or_else(|| {
        format!("{text:?} is no time up to 600s, such as 2s, 50ms, link-timeout or active-route-timeout+1s")
    })?;
    Ok(Span { timer, more })
}

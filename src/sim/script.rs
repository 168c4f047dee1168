//! What is done to a network, step by step, and how that is written.

use super::{Links, Names, NodeId, NodeSet, Specification};
use crate::time::Duration;

/// It keeps the IP ids of a run's data packets distinct.
pub(crate) const MAX_STEPS: usize = 50_000;
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

const FORMS: &str = "connect A-B, disconnect A-B, send SOURCE DEST, resume SOURCE DEST, \
                     retry SOURCE DEST, handle NODE..., flush [NODE...], settle, wait 2s, wait 50ms";

/// A network at its start, and what happens to it. It can be run under any interpretation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Script {
    pub links: Links,
    /// Whether nodes send hellos, under a timed interpretation.
    pub hellos: bool,
    pub steps: Vec<Step>,
    /// What the nodes run in place of the Rust model.
    pub model: Option<&'static Specification>,
}

impl Script {
    /// Whether it chooses who handles a message when, which only `untimed` allows.
    pub fn delays_messages(&self) -> bool {
        self.steps.iter().any(|step| match *step {
            Step::Flush(nodes) => nodes != NodeSet::ALL,
            step => matches!(step, Step::Handle(_)),
        })
    }
}

/// A step that finds nothing to do is passed over, so one script fits all interpretations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Connect(NodeId, NodeId),
    Disconnect(NodeId, NodeId),
    /// A client hands the first node a packet for the second. `Resume` follows at once.
    Send(NodeId, NodeId),
    /// The first node sends its oldest packet for the second, or else the request that it needs.
    Resume(NodeId, NodeId),
    /// The first node stops waiting for a reply, so that it needs a request for the second again.
    Retry(NodeId, NodeId),
    /// The node handles the oldest message in its queue.
    Handle(NodeId),
    /// These nodes handle messages, oldest first, until their queues are empty.
    Flush(NodeSet),
    /// All nodes handle their messages and resume their packets, until nothing is left to do.
    Settle,
    Wait(Duration),
}

impl Step {
    /// One line of a scenario, which may stand for several steps.
    pub(super) fn parse(line: &str, names: &Names) -> Result<Vec<Self>, String> {
        let words: Vec<&str> = line.split_whitespace().collect();
        let nodes = |words: &[&str]| -> Result<Vec<_>, String> {
            words.iter().map(|word| names.find(word)).collect()
        };
        let each_link = |chains: &[&str], step: fn(NodeId, NodeId) -> Self| {
            let mut steps = Vec::new();
            for chain in chains {
                steps.extend(parse_chain(chain, names)?.into_iter().map(|(a, b)| step(a, b)));
            }
            Ok(steps)
        };
        match words[..] {
            ["connect", _, ..] => each_link(&words[1..], Self::Connect),
            ["disconnect", _, ..] => each_link(&words[1..], Self::Disconnect),
            ["send", from, to] => Ok(vec![Self::Send(names.find(from)?, names.find(to)?)]),
            ["resume", from, to] => Ok(vec![Self::Resume(names.find(from)?, names.find(to)?)]),
            ["retry", from, to] => Ok(vec![Self::Retry(names.find(from)?, names.find(to)?)]),
            ["handle", _, ..] => Ok(nodes(&words[1..])?.into_iter().map(Self::Handle).collect()),
            ["flush"] => Ok(vec![Self::Flush(NodeSet::ALL)]),
            ["flush", ..] => Ok(vec![Self::Flush(nodes(&words[1..])?.into_iter().collect())]),
            ["settle"] => Ok(vec![Self::Settle]),
            ["wait", time] => Ok(vec![Self::Wait(parse_wait(time)?)]),
            _ => Err(format!("this is no step; the steps are {FORMS}")),
        }
    }

    pub fn text(self, names: &Names) -> String {
        match self {
            Self::Connect(a, b) => format!("connect {}-{}", &names[a], &names[b]),
            Self::Disconnect(a, b) => format!("disconnect {}-{}", &names[a], &names[b]),
            Self::Send(from, to) => format!("send {} {}", &names[from], &names[to]),
            Self::Resume(from, to) => format!("resume {} {}", &names[from], &names[to]),
            Self::Retry(from, to) => format!("retry {} {}", &names[from], &names[to]),
            Self::Handle(node) => format!("handle {}", &names[node]),
            Self::Flush(NodeSet::ALL) => "flush".to_owned(),
            Self::Flush(nodes) => format!("flush {}", names.list(nodes, " ")),
            Self::Settle => "settle".to_owned(),
            Self::Wait(time) if time.millis() % 1000 == 0 => format!("wait {}s", time.seconds()),
            Self::Wait(time) => format!("wait {}ms", time.millis()),
        }
    }
}

/// The links of `a-b-c`.
pub(super) fn parse_chain(chain: &str, names: &Names) -> Result<Vec<(NodeId, NodeId)>, String> {
    let nodes: Vec<_> = chain.split('-').map(|name| names.find(name)).collect::<Result<_, _>>()?;
    let links: Vec<_> = nodes.windows(2).map(|pair| (pair[0], pair[1])).collect();
    if links.is_empty() || links.iter().any(|(a, b)| a == b) {
        return Err(format!("{chain:?} is no link; join different nodes, as in a-b or a-b-c"));
    }
    Ok(links)
}

fn parse_wait(text: &str) -> Result<Duration, String> {
    Duration::from_text(text).filter(|&time| time <= LONGEST_WAIT).ok_or_else(|| {
        format!("a wait is a whole number of s or ms, at most {}s", LONGEST_WAIT.seconds())
    })
}

mod files;
mod lines;
mod link_failures;
mod pairing;
mod recorded;

use std::io::{self, Read};
use std::path::Path;

use super::Ns2Trace;
use crate::address::Address;
use crate::trace::{Addressee, Body, Event, EventKind, Packet, Sight, Summary};
use crate::wire::Message;

#[derive(Debug)]
struct Run {
    sight: Sight,
    events: Vec<Event>,
    summary: Summary,
}

fn read_from(source: impl Read + Send + 'static) -> Result<Run, String> {
    let mut trace =
        Ns2Trace::open(Path::new("t.tr"), Box::new(source)).map_err(|refusal| refusal.error.0)?;
    let (sight, mut events) = (trace.sight().clone(), Vec::new());
    while trace.read(&mut events) {}
    // The figures of recorded runs test these.
    events.retain(|event| !event.is_of_agent());
    Ok(Run { sight, events, summary: trace.finish().map_err(|error| error.0)? })
}

fn try_read(bytes: impl AsRef<[u8]>) -> Result<Run, String> {
    read_from(io::Cursor::new(bytes.as_ref().to_vec()))
}

fn read(bytes: impl AsRef<[u8]>) -> Run {
    try_read(bytes).unwrap()
}

impl Run {
    /// A line an event: its node, what happened, and the transmission and its hop.
    fn story(&self) -> Vec<String> {
        let tell = |Event { node, kind, .. }: &Event| match kind {
            EventKind::Sent(packet) => format!("{node} sent {}", describe(packet)),
            EventKind::Heard(packet) => format!("{node} heard {}", describe(packet)),
            EventKind::Dropped { packet, reason } => format!("{node} dropped {packet}: {reason:?}"),
            other => format!("{node} {other:?}"),
        };
        self.events.iter().map(tell).collect()
    }

    fn packet(&self, index: usize) -> &Packet {
        match &self.events[index].kind {
            EventKind::Sent(packet) | EventKind::Heard(packet) => packet,
            other => panic!("{other:?} holds no packet"),
        }
    }

    fn message(&self, index: usize) -> &Message {
        match &self.packet(index).body {
            Body::Control(message) => message,
            other => panic!("{other:?} is no message"),
        }
    }
}

fn describe(packet: &Packet) -> String {
    let sender = packet.sender.map_or("?".into(), |sender| sender.to_string());
    let addressee = match packet.addressee {
        Addressee::Everyone => "*".into(),
        Addressee::One(node) => node.to_string(),
        Addressee::Unknown => "?".into(),
    };
    format!("#{} {sender}>{addressee} {packet}", packet.transmission.0)
}

fn node(number: u32) -> Address {
    Address::numbered(number)
}

/// Makes a trace one of AODV, where a test is about something else.
const REQUEST: &str = "s 0.5 _0_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [0:255 -1:255 30 0] \
                       [0x2 1 1 [9 0] [0 4]] (REQUEST)\n";

/// Node 0 finds node 26 through node 10, and sends it a packet.
const DISCOVERY: &str = "\
M 0.00000 1 (537.00, 236.00, 0.00), (537.00, 249.00), 25.00
s 1.000000000 _0_ AGT  --- 7 cbr 512 [0 0 0 0] ------- [0:0 26:0 32 0] [0] 0 0
r 1.000000000 _0_ RTR  --- 7 cbr 512 [0 0 0 0] ------- [0:0 26:0 32 0] [0] 0 0
s 1.000000000 _0_ RTR  --- 0 AODV 48 [0 0 0 0] ------- [0:255 -1:255 30 0] [0x2 1 1 [26 0] [0 4]] (REQUEST)
r 1.001000000 _10_ RTR  --- 0 AODV 48 [0 ffffffff 0 800] ------- [0:255 -1:255 30 0] [0x2 1 1 [26 0] [0 4]] (REQUEST)
s 1.004000000 _10_ RTR  --- 0 AODV 48 [0 ffffffff 0 800] ------- [10:255 -1:255 29 0] [0x2 2 1 [26 0] [0 4]] (REQUEST)
r 1.005000000 _26_ RTR  --- 0 AODV 48 [0 ffffffff a 800] ------- [10:255 -1:255 29 0] [0x2 2 1 [26 0] [0 4]] (REQUEST)
s 1.005000000 _26_ RTR  --- 0 AODV 44 [0 0 0 0] ------- [26:255 0:255 30 10] [0x4 1 [26 4] 10.000000] (REPLY)
r 1.009000000 _10_ RTR  --- 0 AODV 44 [13a a 1a 800] ------- [26:255 0:255 30 10] [0x4 1 [26 4] 10.000000] (REPLY)
f 1.009000000 _10_ RTR  --- 0 AODV 44 [13a a 1a 800] ------- [26:255 0:255 29 0] [0x4 2 [26 4] 10.000000] (REPLY)
r 1.013000000 _0_ RTR  --- 0 AODV 44 [13a 0 a 800] ------- [26:255 0:255 29 0] [0x4 2 [26 4] 10.000000] (REPLY)
s 1.013000000 _0_ RTR  --- 7 cbr 532 [0 0 0 0] ------- [0:0 26:0 30 10] [0] 0 0
r 1.019000000 _10_ RTR  --- 7 cbr 532 [13a a 0 800] ------- [0:0 26:0 30 10] [0] 1 0
f 1.019000000 _10_ RTR  --- 7 cbr 532 [13a a 0 800] ------- [0:0 26:0 29 26] [0] 1 0
r 1.025000000 _26_ AGT  --- 7 cbr 532 [13a 1a a 800] ------- [0:0 26:0 29 26] [0] 2 0
";

/// A line of the new format, from its event, node, next hop, layer and all after the reason.
fn new_line(event: char, node: u32, next_hop: i32, layer: &str, rest: &str) -> String {
    format!(
        "{event} -t 2.000000000 -Hs {node} -Hd {next_hop} -Ni {node} -Nx 1.00 -Ny 2.00 -Nz 0.00 \
         -Ne -1.000000 -Nl {layer} -Nw --- {rest} \n"
    )
}

//! Files that look like a wireless ns-2 trace of AODV, and are not.

use memchr::memmem;

use super::cursor::Cursor;

/// In rising order of how surely one line of the kind tells what the file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Foreign {
    Wired,
    Tagged,
    Nam,
    Ns3Ascii,
}

impl Foreign {
    /// What wrote a line that is no wireless packet line, if it is recognised.
    pub fn of(line: &[u8]) -> Option<Self> {
        let mut cursor = Cursor::new(line);
        if !matches!(cursor.word(), b"+" | b"-" | b"h" | b"r" | b"d" | b"t" | b"n" | b"l" | b"e") {
            return None;
        }
        if cursor.eat(b"-t") {
            cursor.word();
            return matches!(cursor.word(), b"-s" | b"-a").then_some(Self::Nam);
        }
        cursor.scaled(0)?;
        if memmem::find(line, b"ns3::").is_some() || cursor.eat(b"/NodeList/") {
            Some(Self::Ns3Ascii)
        } else if cursor.eat(b"-s ") {
            Some(Self::Tagged)
        } else {
            cursor.unsigned().and(cursor.unsigned()).map(|_| Self::Wired)
        }
    }

    /// What the file is, and what to do instead.
    pub fn refusal(self) -> &'static str {
        match self {
            Self::Wired => {
                "this is an ns-2 trace of wired links, with no AODV in it; trace the wireless \
                 nodes with `$ns node-config -routerTrace ON`"
            }
            Self::Tagged => {
                "this is an ns-2 trace in the tagged format, which is not read; run the \
                 simulation without `$ns use-taggedtrace`"
            }
            Self::Nam => {
                "this is a NAM animation trace, which holds no AODV fields; give the file that \
                 `$ns trace-all` writes instead"
            }
            Self::Ns3Ascii => {
                "this is an ns-3 ASCII trace, which prints no hop counts; enable pcap in the \
                 simulation (`EnablePcapAll`) and give those files instead"
            }
        }
    }
}

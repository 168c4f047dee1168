//! What a file turned out to hold, put into words for the user.

use std::collections::BTreeSet;

use super::foreign::Foreign;
use super::line::name_has;
use super::record::{Dialect, IpPacket, Payload};

/// As many as a warning can list.
const MAX_LISTED_TYPES: usize = 16;
const MAX_NAME_LENGTH: usize = 32;

#[derive(Default)]
pub(crate) struct Census {
    /// `None` until a wireless packet line is seen.
    pub(super) is_new_format: Option<bool>,
    pub(super) has_text: bool,
    pub(super) is_damaged: bool,
    pub(super) foreign: Option<Foreign>,
    pub(super) stray_lines: Tally,
    dialect: Option<Dialect>,
    /// The first name other than its own under which AODV appears.
    alias: Option<String>,
    unknown_type_lines: Tally,
    unknown_types: BTreeSet<u32>,
    other_routing_lines: Tally,
    other_routing: Option<String>,
    is_aomdv: bool,
    /// About single lines, in their order.
    line_warnings: Vec<String>,
}

/// Lines of one kind.
#[derive(Default)]
pub(super) struct Tally {
    pub count: u64,
    first: u64,
}

impl Tally {
    pub fn note(&mut self, line: u64) {
        if self.count == 0 {
            self.first = line;
        }
        self.count += 1;
    }

    fn warning(&self, what: &str) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("line {}: skipped {what}", self.first)),
            count => Some(format!("line {} and {} more: skipped {what}", self.first, count - 1)),
        }
    }
}

impl Census {
    #[inline]
    pub(super) fn note_packet(&mut self, name: &[u8], packet: &IpPacket) {
        if let Payload::Control(_, dialect) = packet.payload {
            self.dialect = Some(dialect);
            if !matches!(name, b"AODV" | b"AODVUU") && self.alias.is_none() {
                self.alias = Some(printable(name));
            }
        }
    }

    pub(super) fn note_unknown_type(&mut self, line: u64, code: u32) {
        self.unknown_type_lines.note(line);
        if self.unknown_types.len() < MAX_LISTED_TYPES {
            self.unknown_types.insert(code);
        }
    }

    pub(super) fn note_other_routing(&mut self, line: u64, name: &[u8]) {
        self.other_routing_lines.note(line);
        self.other_routing.get_or_insert_with(|| printable(name));
        self.is_aomdv |= name_has(name, b"AOMDV");
    }

    pub(super) fn warn(&mut self, line: u64, cause: &str) {
        self.line_warnings.push(format!("line {line}: {cause}"));
    }

    /// Whether the file is a wireless ns-2 trace at all, of whatever protocol.
    pub fn is_trace(&self) -> bool {
        self.is_new_format.is_some()
    }

    pub fn is_aomdv(&self) -> bool {
        self.is_aomdv
    }

    /// Whether reading stopped early at damage.
    pub fn is_damaged(&self) -> bool {
        self.is_damaged
    }

    /// Such as "ns-2 trace, new format".
    pub fn format(&self) -> String {
        let layout = if self.is_new_format == Some(true) { "new" } else { "old" };
        let port = if self.dialect == Some(Dialect::AodvUu) { ", AODV-UU's port" } else { "" };
        let alias = self.alias.as_ref().map(|name| format!(", AODV as {name}"));
        format!("ns-2 trace, {layout} format{port}{}", alias.unwrap_or_default())
    }

    pub fn warnings(&self) -> Vec<String> {
        let codes: Vec<_> = self.unknown_types.iter().map(|code| format!("{code:#x}")).collect();
        let other = self.other_routing.as_deref().unwrap_or_default();
        let summaries = [
            self.alias.as_ref().map(|name| {
                format!("packets named {name} have AODV's fields, and were read as AODV")
            }),
            self.unknown_type_lines
                .warning(&format!("AODV of unknown type ({})", codes.join(", "))),
            self.other_routing_lines.warning(&format!("routing packets named {other}")),
            self.stray_lines.warning("text that is no part of a wireless trace"),
        ];
        summaries.into_iter().flatten().chain(self.line_warnings.iter().cloned()).collect()
    }

    /// Why a file from which no AODV message could be taken cannot be checked.
    pub fn refusal(&self) -> String {
        let line_warning = self.line_warnings.first();
        if !self.is_trace() {
            return match (self.foreign, line_warning) {
                (Some(foreign), _) => foreign.refusal().to_owned(),
                _ if self.has_text => {
                    "not a capture: neither pcap, pcapng nor an ns-2 trace".into()
                }
                (None, Some(warning)) => warning.clone(),
                (None, None) => "the file is empty".into(),
            };
        }
        if self.is_aomdv {
            return "this is an ns-2 trace of AOMDV, a multipath protocol with rules of its own; \
                    to check AODV, run the simulation with `-adhocRouting AODV`"
                .into();
        }
        let cause = match (line_warning, &self.other_routing) {
            _ if self.unknown_type_lines.count > 0 => "its type codes are not AODV's".into(),
            (_, Some(name)) => {
                format!("its routing packets are named {name} and lack AODV's fields")
            }
            (Some(warning), None) => warning.clone(),
            (None, None) => "run the simulation with `-adhocRouting AODV -routerTrace ON`".into(),
        };
        format!("no AODV message is sent or received in this ns-2 trace: {cause}")
    }
}

fn printable(name: &[u8]) -> String {
    name[..name.len().min(MAX_NAME_LENGTH)].escape_ascii().to_string()
}

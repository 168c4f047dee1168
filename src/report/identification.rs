//! What `identify` found, as text and as JSON.

use std::io::{self, Write};

use anstyle::Style;
use serde::Serialize;
use serde::ser::SerializeMap;

use super::place::Places;
use super::text::Lines;
use super::{fitted, json, style, words};
use crate::interpretation::choices::POINTS;
use crate::interpretation::{AMBIGUITIES, IMPROVEMENTS, Point, RESOLUTIONS};
use crate::replay::{Conclusion, Identification};
use crate::trace::Summary;

/// For each ambiguity, traffic that would tell its resolutions apart.
const TELLING_TRAFFIC: [&str; AMBIGUITIES] = [
    "a RREP that is older than its receiver's entry, which a message from the destination has flagged unknown",
    "a node that relays a message to a neighbour who has a number for it, and then a RREQ for that node",
    "nothing of its own: it follows from 1 and 2, and 3b differs from 3c only under 4b",
    "a link that breaks and comes back, and a RREP with the incremented number",
    "a RREP that reaches the node that it advertises, on its way to the originator",
    "a RREP about a node that reaches that node with a number no higher than its own",
    "a link break under a route whose number is flagged unknown",
    "a RERR from the next hop with a number that is not higher than the stored one",
    "data that reaches a node without any entry for its destination, as after a restart",
    "a RREQ that asks for a number 2 or more above its destination's own, after two link breaks",
];

fn ambiguities() -> &'static [Point] {
    &POINTS[..AMBIGUITIES]
}

pub(crate) fn write_text(
    found: &Identification,
    summary: &Summary,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut lines = Lines::default();
    lines.hanging(style::STRONG, "closest: ", &fitted::sentence(&found.fitted));
    resolutions(&mut lines, found, summary, true);
    lines.write(out)
}

/// Each ambiguity and the conclusion. `with_proofs` adds the frames that rule resolutions out.
pub(super) fn resolutions(
    lines: &mut Lines,
    found: &Identification,
    summary: &Summary,
    with_proofs: bool,
) {
    let places = Places::of(summary);
    for point in ambiguities() {
        if with_proofs {
            lines.blank();
            ambiguity(lines, point, found, &places);
        } else {
            lines.hanging(style::NOTE, &format!("  {:14}  ", answer(point, found)), point.question);
        }
    }
    lines.blank();
    if let Some(first) = found.unexplained().next() {
        let count = words::count(found.unexplained().count(), "divergence");
        let text = format!(
            "{count} under every reading that remains. The first, at {}: {}",
            places.full(first.frame, first.time),
            first.message
        );
        lines.hanging(style::WARNING, "unexplained: ", &text);
    }
    conclusion(lines, found);
}

/// Each ambiguity's question, and the values that remain.
pub(super) fn answers(found: &Identification) -> impl Iterator<Item = (&'static str, String)> {
    ambiguities().iter().map(|point| (point.question, answer(point, found)))
}

/// `1a or 1b`. A departure is named only where no resolution fits.
fn answer(point: &Point, found: &Identification) -> String {
    let possible = found.resolutions(point.index);
    if possible.len() == RESOLUTIONS[point.index] {
        return "not settled".to_owned();
    }
    point
        .names(if possible.is_empty() { found.remaining.values_at(point.index) } else { possible })
        .join(" or ")
}

fn ambiguity(lines: &mut Lines, point: &Point, found: &Identification, places: &Places) {
    let (possible, remaining) =
        (found.resolutions(point.index), found.remaining.values_at(point.index));
    let answer = match point.names(possible).as_slice() {
        [] => format!("no resolution fits, but {} does", point.names(remaining).join(" or ")),
        names if names.len() == RESOLUTIONS[point.index] => "not exercised".to_owned(),
        names => names.join(" or "),
    };
    lines.hanging(style::NOTE, &format!("{:>2} ", point.index + 1), point.question);
    lines.labelled((Style::new(), "   "), (style::STRONG, &answer), 3);
    for value in (0..RESOLUTIONS[point.index]).filter(|&value| !possible.contains(value)) {
        let proof =
            found.ruled_out.iter().find(|proof| (proof.point, proof.value) == (point.index, value));
        let why = proof.map_or(
            "it does not go with what remains of ambiguities 1 to 3".to_owned(),
            |proof| {
                let barring = if proof.barring_unseen {
                    ", barring an event that no frame shows"
                } else {
                    ""
                };
                format!("{} at {}{barring}", proof.node, places.full(proof.frame, proof.time))
            },
        );
        lines.hanging(style::FAINT, &format!("   not {}: ", point.values[value].name), &why);
    }
    if possible.len() > 1 {
        lines.hanging(style::FAINT, "   to tell: ", TELLING_TRAFFIC[point.index]);
    }
}

fn conclusion(lines: &mut Lines, found: &Identification) {
    let readings = found.readings();
    let count = words::count(readings.len(), "reading");
    let remain = match ambiguities().iter().any(|point| found.resolutions(point.index).is_empty()) {
        true => format!("{count} agreeing where a resolution fits"),
        false => format!("{count} remaining"),
    };
    let (style, label, text) = match found.conclusion() {
        Conclusion::Acceptable => (
            style::GOOD,
            "all acceptable: ",
            format!("TR 5513, section 8.4 accepts each of the {remain}"),
        ),
        Conclusion::Flawed => {
            let shared: Vec<_> = (readings.iter().take(1).flat_map(|first| first.flaws()))
                .filter(|flaw| readings.iter().all(|reading| reading.flaws().contains(flaw)))
                .map(|flaw| {
                    format!(
                        "{} ({})",
                        flaw.resolutions,
                        if flaw.loops { "loops" } else { "routes that cannot be found" }
                    )
                })
                .collect();
            let reasons = if shared.is_empty() {
                String::new()
            } else {
                format!(", for {}", shared.join("; "))
            };
            (
                style::ERROR,
                "all flawed: ",
                format!("TR 5513, section 8.4 rejects each of the {remain}{reasons}"),
            )
        }
        Conclusion::Open => {
            let acceptable = readings.iter().filter(|reading| reading.is_acceptable()).count();
            (
                style::WARNING,
                "open: ",
                format!(
                    "TR 5513, section 8.4 accepts {} of the {remain}",
                    words::number(acceptable)
                ),
            )
        }
    };
    lines.hanging(style, label, &text);
}

/// A list of names for each ambiguity, by its number and in that order.
struct ByAmbiguity(Vec<Vec<&'static str>>);

impl Serialize for ByAmbiguity {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        for (index, names) in self.0.iter().enumerate() {
            map.serialize_entry(&(index + 1).to_string(), names)?;
        }
        map.end()
    }
}

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    fitted: fitted::Document<'a>,
    #[serde(flatten)]
    resolutions: Resolutions<'a>,
}

#[derive(Serialize)]
pub(super) struct Resolutions<'a> {
    closest: &'a str,
    ambiguities: ByAmbiguity,
    /// What is possible besides the report's resolutions.
    departures: ByAmbiguity,
    ruled_out: Vec<Proof>,
    unexplained: usize,
    readings: usize,
    conclusion: Conclusion,
}

#[derive(Serialize)]
struct Proof {
    resolution: &'static str,
    node: crate::Address,
    time: f64,
    file: String,
    frame: u64,
    /// False where an event that no frame shows would let the resolution explain it.
    certain: bool,
}

pub(crate) fn write_json(
    found: &Identification,
    summary: &Summary,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (fitted, resolutions) =
        (fitted::Document::of(&found.fitted), Resolutions::of(found, summary));
    json::write_value(&Document { schema: json::SCHEMA, fitted, resolutions }, out)
}

impl<'a> Resolutions<'a> {
    pub fn of(found: &'a Identification, summary: &Summary) -> Self {
        // An improvement counts as a resolution where it was asked for, which only an untimed model can tell.
        let is_resolution = |point: &Point, value: usize| {
            value < RESOLUTIONS[point.index]
                || (IMPROVEMENTS.contains(&point.values[value].name) && !found.tried.is_timed())
        };
        let remaining = |resolutions: bool| {
            let names = |point: &Point| {
                point.names(
                    found
                        .remaining
                        .values_at(point.index)
                        .iter()
                        .filter(|&value| is_resolution(point, value) == resolutions)
                        .collect(),
                )
            };
            ByAmbiguity(ambiguities().iter().map(names).collect())
        };
        let proofs = found.ruled_out.iter().map(|proof| Proof {
            resolution: POINTS[proof.point].values[proof.value].name,
            node: proof.node,
            time: proof.time.seconds(),
            file: json::path_of(summary, proof.frame).into_owned(),
            frame: proof.frame.number,
            certain: !proof.barring_unseen,
        });
        Self {
            closest: &found.fitted.closest,
            ambiguities: remaining(true),
            departures: remaining(false),
            ruled_out: proofs.collect(),
            unexplained: found.unexplained().count(),
            readings: found.readings().len(),
            conclusion: found.conclusion(),
        }
    }
}

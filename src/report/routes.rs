//! Rebuilt routing table entries as text, JSON or CSV.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;

use super::escape::csv;
use super::json::{self, path_of};
use super::place::Places;
use super::style::{FAINT, STRONG};
use crate::address::Address;
use crate::replay::RouteChange;
use crate::rules::RouteState;
use crate::trace::Summary;

/// Entries, each with the change that made it what it is.
pub(crate) struct Routes<'a> {
    pub summary: &'a Summary,
    pub interpretation: &'a str,
    pub changes: &'a [RouteChange],
}

#[derive(Serialize)]
struct Row<'a> {
    time: f64,
    node: Address,
    dest: Address,
    certain: bool,
    open: bool,
    candidates: &'a [Option<RouteState>],
    why: &'a str,
    file: Option<Cow<'a, str>>,
    frame: Option<u64>,
}

const HEADINGS: [&str; 9] = ["time", "node", "dest", "", "state", "sqn", "hops", "next hop", "by"];
const LEGEND: &str =
    "? The capture leaves this entry uncertain. Its likeliest state comes first, then the others.";

impl Routes<'_> {
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let places = Places::of(self.summary);
        let rows = || self.changes.iter().flat_map(|change| text_rows(change, &places));
        let mut widths = HEADINGS.map(str::len);
        for row in rows() {
            widths.iter_mut().zip(row).for_each(|(width, cell)| *width = cell.len().max(*width));
        }
        let line = |row: [String; 9]| {
            let cells = row.iter().zip(widths).enumerate().filter(|(_, (_, width))| *width > 0);
            let cells = cells.map(|(column, (cell, width))| match column {
                0 => format!("{cell:>width$}  "),
                _ => format!("{cell:width$}  "),
            });
            cells.collect::<String>().trim_end().to_owned()
        };
        writeln!(out, "{STRONG}{}{STRONG:#}", line(HEADINGS.map(str::to_owned)))?;
        rows().try_for_each(|row| writeln!(out, "{}", line(row)))?;
        if !self.changes.iter().all(is_certain) {
            writeln!(out, "\n{FAINT}{LEGEND}{FAINT:#}")?;
        }
        Ok(())
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Document<'a> {
            schema: u32,
            interpretation: &'a str,
            routes: Vec<Row<'a>>,
        }
        let routes = self.rows().collect();
        json::write_value(
            &Document { schema: json::SCHEMA, interpretation: self.interpretation, routes },
            out,
        )
    }

    /// One line a change, with its likeliest state.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "time,node,dest,state,sqn,sqn_known,hops,next_hop,certain,why,file,frame")?;
        for Row { time, node, dest, certain, candidates, why, file, frame, .. } in self.rows() {
            write!(out, "{time},{node},{dest},")?;
            match candidates.first() {
                Some(Some(route @ RouteState { sqn, sqn_known, hops, next_hop, .. })) => {
                    write!(out, "{},{sqn},{sqn_known},{hops},{next_hop},", state(route))?;
                }
                Some(None) => write!(out, "none,,,,,")?,
                None => write!(out, "unknown,,,,,")?,
            }
            let frame = frame.map(|number| number.to_string()).unwrap_or_default();
            writeln!(out, "{certain},{},{},{frame}", csv(why), csv(&file.unwrap_or_default()))?;
        }
        Ok(())
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.changes.iter().map(|change| Row {
            time: change.time.seconds(),
            node: change.node,
            dest: change.dest,
            certain: is_certain(change),
            open: change.open,
            candidates: &change.candidates,
            why: change.why,
            file: change.frame.map(|frame| path_of(self.summary, frame)),
            frame: change.frame.map(|frame| frame.number),
        })
    }
}

fn is_certain(change: &RouteChange) -> bool {
    !change.open && !change.is_presumed && change.candidates.len() == 1
}

fn state(route: &RouteState) -> &'static str {
    if route.valid { "valid" } else { "invalid" }
}

/// A row for each state that the entry can be in.
fn text_rows(change: &RouteChange, places: &Places) -> Vec<[String; 9]> {
    let only = |state: &str| [state.to_owned(), String::new(), String::new(), String::new()];
    let states = change.candidates.iter().map(|candidate| match candidate {
        None => only("no entry"),
        Some(route) => [
            state(route).to_owned(),
            format!("{}{}", route.sqn, if route.sqn_known { "" } else { " (unknown)" }),
            route.hops.to_string(),
            route.next_hop.to_string(),
        ],
    });
    let unshown = (change.open || change.candidates.is_empty()).then(|| only("not shown"));
    let row = |(index, [state, sqn, hops, next_hop]): (usize, [String; 4])| {
        let blank = String::new;
        if index > 0 {
            return [
                blank(),
                blank(),
                blank(),
                "or".to_owned(),
                state,
                sqn,
                hops,
                next_hop,
                blank(),
            ];
        }
        let time = format!("{:.3}", places.origin.seconds(change.time));
        let mark = if is_certain(change) { blank() } else { "?".to_owned() };
        let frame = change.frame.map(|frame| format!(", {}", places.short(frame)));
        let by = format!("{}{}", change.why, frame.unwrap_or_default());
        [
            time,
            change.node.to_string(),
            change.dest.to_string(),
            mark,
            state,
            sqn,
            hops,
            next_hop,
            by,
        ]
    };
    states.chain(unshown).enumerate().map(row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::*;

    fn changes() -> [RouteChange; 2] {
        let looped = routing_loop();
        let learnt = RouteChange {
            time: looped.time,
            frame: Some(looped.frame),
            node: node(2),
            dest: node(5),
            candidates: vec![looped.after],
            open: false,
            is_presumed: false,
            why: "RREP",
        };
        let candidates = vec![looped.before, None];
        let doubtful = RouteChange {
            time: at(12_000),
            frame: None,
            candidates,
            open: true,
            why: "expiry",
            ..learnt
        };
        [learnt, doubtful]
    }

    #[test]
    fn what_is_uncertain_is_marked() {
        let routes =
            Routes { summary: &report(vec![]).summary, interpretation: "", changes: &changes() };
        let text = anstream::adapter::strip_str(&written(|out| routes.write_text(out))).to_string();
        let table = "  \
  time  node      dest          state      sqn  hops  next hop  by
 9.413  10.0.0.2  10.0.0.5      valid      7    5     10.0.0.1  RREP, frame 66
12.000  10.0.0.2  10.0.0.5  ?   invalid    7    5     10.0.0.3  expiry
                            or  no entry
                            or  not shown
";
        assert_eq!(text, format!("{table}\n{LEGEND}\n"));
    }

    #[test]
    fn csv_keeps_a_file_name_in_its_field() {
        let routes =
            Routes { summary: &hostile_report().summary, interpretation: "", changes: &changes() };
        let csv = written(|out| routes.write_csv(out));
        assert_eq!(
            csv.lines().skip(1).collect::<Vec<_>>(),
            [
                r#"1767000009.413,10.0.0.2,10.0.0.5,valid,7,true,5,10.0.0.1,true,RREP,"</script><script>alert(""x"")&'\u{1b}[31m",66"#,
                "1767000012,10.0.0.2,10.0.0.5,invalid,7,true,5,10.0.0.3,false,expiry,,",
            ]
        );
    }
}

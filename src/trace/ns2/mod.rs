//! An ns-2 trace to the stream of events.

mod held_failures;
mod in_flight;
mod link_addresses;
mod survey;
#[cfg(test)]
mod tests;
mod translate;

use std::io::Read;
use std::path::{Path, PathBuf};

use self::survey::Survey;
use self::translate::Translator;
use super::{Event, FileSummary, ReadError, Sight, Summary, Trouble, Viewpoint};
use crate::capture::ns2::{Layer, Reader};
use crate::time::Time;
use link_addresses::MAX_NODES;

const RECORDS_A_BATCH: usize = 1024;

/// One trace, which holds a whole run.
pub(crate) struct Ns2Trace {
    path: PathBuf,
    sight: Sight,
    survey: Survey,
    translator: Translator,
    /// The times of the first and the latest record.
    span: Option<(Time, Time)>,
}

/// Why a file is not read as a trace of AODV.
#[derive(Debug)]
pub(crate) struct Refusal {
    pub error: ReadError,
    /// It is a wireless ns-2 trace all the same, rather than some other file.
    pub is_trace: bool,
}

impl Ns2Trace {
    /// Reads far enough into the decompressed `source` to tell what it shows.
    pub fn open(path: &Path, source: Box<dyn Read + Send>) -> Result<Self, Refusal> {
        let survey = Survey::new(Reader::new(source));
        if survey.found_nothing() {
            let census = survey.reader().census();
            return Err(Refusal { error: refusal(path, &survey), is_trace: census.is_trace() });
        }
        let below_queue = survey.layer() == Layer::Mac;
        Ok(Self {
            path: path.to_owned(),
            sight: Sight { every_node: true, below_queue, ..Sight::default() },
            translator: Translator::new(survey.layer()),
            survey,
            span: None,
        })
    }

    /// Takes the user's word on whether the trace begins before the nodes do.
    pub fn beginning(mut self, from_start: Option<bool>) -> Self {
        self.sight.from_start = from_start;
        self
    }

    pub fn sight(&self) -> &Sight {
        &self.sight
    }

    /// Appends the next events in order of time. Returns false when there are no more.
    pub fn read(&mut self, events: &mut Vec<Event>) -> bool {
        let known = events.len();
        for _ in 0..RECORDS_A_BATCH {
            let Some(record) = self.survey.next() else {
                self.translator.finish(events);
                return events.len() > known;
            };
            let (line, time) = (record.line, record.head.time);
            self.span.get_or_insert((time, time)).1 = time;
            self.translator.translate(record, events);
            if self.translator.node_count() > MAX_NODES {
                self.survey.stop(line, &format!("more than {MAX_NODES} nodes"));
            }
        }
        true
    }

    /// What was read. A trace without AODV is an error.
    pub fn finish(self) -> Result<Summary, ReadError> {
        let reader = self.survey.reader();
        let census = reader.census();
        if !self.translator.has_seen_aodv() || census.is_aomdv() {
            return Err(refusal(&self.path, &self.survey));
        }
        let mut format = census.format();
        if self.sight.below_queue {
            format.push_str(", MAC lines only");
        }
        if self.survey.is_hierarchical() {
            format.push_str(", hierarchical addresses");
        }
        let place = |warning| format!("{}: {warning}", self.path.display());
        let warnings = census.warnings().into_iter().map(place).collect();
        let (start, end) = self.span.unwrap_or_default();
        let file = FileSummary {
            path: self.path,
            format,
            is_text: true,
            viewpoint: Viewpoint::Nodes(self.translator.node_count()),
            frames: reader.line_count(),
            clock: Default::default(),
            filter: Default::default(),
            is_continuation: false,
        };
        let messages = self.translator.messages();
        Ok(Summary {
            probed: None,
            files: vec![file],
            messages,
            start,
            end,
            warnings,
            damaged: census.is_damaged(),
            interrupted: false,
        })
    }
}

fn refusal(path: &Path, survey: &Survey) -> ReadError {
    let census = survey.reader().census();
    let trouble = if census.is_trace() { Trouble::NoAodv } else { Trouble::Unusable };
    ReadError(format!("{}: {}", path.display(), census.refusal()), trouble)
}

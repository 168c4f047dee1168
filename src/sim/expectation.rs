//! What a scenario asserts about its run.
//!
//! A run is described by facts, each a short sentence. An expectation is such a sentence, in which
//! `*` stands for anything, and holds if some fact matches it; with `not` in front, if none does.

use super::{Event, Names, Network};
use crate::model::Content;
use crate::wire::{Message, Sqn};

/// The sentences. Those in the present tense are about the end of the run.
const FORMS: [&str; 11] = [
    "NODE has (NODE, N, FLAG, STATUS, N, NODE)",
    "NODE has number N",
    "NODE has precursor NODE for NODE",
    "NODE holds data for NODE",
    "NODE is on a loop to NODE",
    "NODE sent rreq(N, N, NODE, N, FLAG, NODE, N)",
    "NODE sent rrep(N, NODE, N, NODE) to NODE",
    "NODE sent rerr(NODE, N)",
    "NODE sent pkt(N, NODE, NODE) to NODE",
    "NODE got data from NODE",
    "NODE lowered NODE from N to N",
];

#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    pub text: String,
    negated: bool,
    pattern: Vec<String>,
}

fn words(sentence: &str) -> impl Iterator<Item = &str> {
    sentence.split(|c: char| c.is_whitespace() || "(),".contains(c)).filter(|word| !word.is_empty())
}

impl Expectation {
    /// Refuses a sentence that no fact could match, since its negation would always hold.
    pub fn parse(text: &str, names: &Names) -> Result<Self, String> {
        let negated = words(text).next() == Some("not");
        let pattern: Vec<_> = words(text).skip(negated.into()).map(str::to_owned).collect();
        let is_slot = |word: &str| word.starts_with(|first: char| first.is_ascii_uppercase());
        let fits = |form: &&str| {
            words(form).count() == pattern.len()
                && words(form).zip(&pattern).all(|(part, word)| is_slot(part) || part == word)
        };
        let form = FORMS.into_iter().find(fits).ok_or_else(|| {
            format!("this is no expectation; with or without `not`, they are: {}", FORMS.join("; "))
        })?;
        for (slot, word) in words(form).zip(&pattern).filter(|(_, word)| *word != "*") {
            let (is_valid, valid) = match slot {
                "NODE" => names.find(word).map(|_| (true, ""))?,
                "N" => (word.parse::<u32>().is_ok_and(|n| n.to_string() == *word), "a number"),
                "FLAG" => (word == "kno" || word == "unk", "kno, unk"),
                "STATUS" => (word == "val" || word == "inv", "val, inv"),
                _ => continue,
            };
            if !is_valid {
                return Err(format!("{word:?} stands where {valid} or * belongs"));
            }
        }
        Ok(Self { text: text.trim().to_owned(), negated, pattern })
    }

    fn matches(&self, fact: &str) -> bool {
        words(fact).count() == self.pattern.len()
            && words(fact).zip(&self.pattern).all(|(word, wanted)| wanted == "*" || wanted == word)
    }
}

/// Holds a run against expectations.
pub(crate) struct Judge<'a> {
    names: &'a Names,
    /// Each expectation, and whether a fact has matched it.
    expectations: Vec<(&'a Expectation, bool)>,
}

impl<'a> Judge<'a> {
    pub fn new(expectations: &'a [Expectation], names: &'a Names) -> Self {
        Self { names, expectations: expectations.iter().map(|each| (each, false)).collect() }
    }

    fn note(&mut self, fact: &str) {
        for (expectation, matched) in &mut self.expectations {
            *matched = *matched || expectation.matches(fact);
        }
    }

    pub fn add(&mut self, event: &Event, network: &Network) {
        let names = self.names;
        let node = &names[event.node];
        for frame in event.frames.iter().filter(|frame| !frame.failed()) {
            let content = &frame.message.content;
            match (content, frame.addressee) {
                (Content::Control(Message::Rerr(rerr)), _) => {
                    for lost in &rerr.dests {
                        let (dest, sqn) = (names.of(lost.dest), lost.sqn.unwrap_or(Sqn::ZERO));
                        self.note(&format!("{node} sent rerr({dest}, {sqn})"));
                    }
                }
                (_, Some(to)) => {
                    self.note(&format!("{node} sent {} to {}", names.content(content), &names[to]));
                }
                (_, None) => self.note(&format!("{node} sent {}", names.content(content))),
            }
        }
        if let Some(packet) = event.delivered {
            self.note(&format!("{node} got data from {}", names.of(packet.source)));
        }
        for (&dest, record) in &event.before.table {
            if let (Some(old), Some(new)) = (record.route(), network.node(event.node).route(dest))
                && old.sqn.is_newer_than(new.sqn)
            {
                let (dest, old, new) = (names.of(dest), old.sqn, new.sqn);
                self.note(&format!("{node} lowered {dest} from {old} to {new}"));
            }
        }
    }

    /// Each expectation, and whether it holds for the run that ended in this state.
    pub fn finish(mut self, network: &Network) -> Vec<(&'a Expectation, bool)> {
        let names = self.names;
        for id in network.ids() {
            let (name, node) = (&names[id], network.node(id));
            self.note(&format!("{name} has number {}", node.sqn));
            for (&dest, record) in &node.table {
                let Some(entry) = &record.entry else { continue };
                self.note(&format!("{name} has {}", names.entry(dest, entry.route)));
                for &precursor in entry.precursors.as_slice() {
                    let (precursor, dest) = (names.of(precursor), names.of(dest));
                    self.note(&format!("{name} has precursor {precursor} for {dest}"));
                }
            }
            for &dest in node.store.keys() {
                self.note(&format!("{name} holds data for {}", names.of(dest)));
            }
            for dest in network.ids().filter(|&dest| network.is_on_loop(id, dest)) {
                self.note(&format!("{name} is on a loop to {}", &names[dest]));
            }
        }
        let verdict = |(each, matched): (&'a Expectation, bool)| (each, matched != each.negated);
        self.expectations.into_iter().map(verdict).collect()
    }
}

//! A probe: what the neighbours do, and what that is for. And its YAML form.

use std::path::Path;

use serde::Deserialize;

use super::built_in::BUILT_IN;
use super::step::{Roles, Step};
use crate::evidence::Requirement;
use crate::interpretation::{AMBIGUITIES, yaml};

const VERSION: u32 = 1;
const MAX_STEPS: usize = 1_000;
const MAX_NODES: usize = 200;

pub(crate) struct Probe {
    pub name: String,
    /// Its first line can stand alone.
    pub description: String,
    pub requirements: Vec<&'static Requirement>,
    /// As the report numbers them, from 1.
    pub ambiguities: Vec<usize>,
    pub(super) roles: Roles,
    /// So many of the nodes after the target send hellos.
    pub(super) greeting: usize,
    /// No other probe may run beside it.
    pub(super) is_alone: bool,
    pub(super) steps: Vec<Step>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: u32,
    #[serde(default)]
    description: String,
    #[serde(default)]
    requirements: Vec<String>,
    #[serde(default)]
    ambiguities: Vec<usize>,
    #[serde(default)]
    neighbours: Vec<String>,
    #[serde(default)]
    silent: Vec<String>,
    #[serde(default)]
    distant: Vec<String>,
    #[serde(default)]
    alone: bool,
    steps: Vec<String>,
}

impl Probe {
    /// In the order in which they run.
    pub fn built_in() -> impl Iterator<Item = Self> {
        BUILT_IN
            .iter()
            .map(|(name, text)| Self::parse(name, text).expect("a test loads every built-in probe"))
    }

    /// A built-in probe by its name, or else a file.
    pub fn load(source: &Path) -> Result<Self, String> {
        let name = source.display().to_string();
        if let Some((_, text)) = BUILT_IN.iter().find(|(known, _)| *known == name) {
            return Self::parse(&name, text);
        }
        if !source.exists() {
            return Err(format!(
                "{name} is neither a file nor a built-in probe; `probe --list` names those"
            ));
        }
        Self::parse(&name, &yaml::read(source).map_err(|cause| format!("{name}: {cause}"))?)
    }

    pub fn parse(name: &str, text: &str) -> Result<Self, String> {
        let document: Document =
            yaml::parse(text, VERSION).map_err(|cause| format!("{name}: {cause}"))?;
        let at = |key: &str, item: &str, cause: &str| {
            format!("{name}: {}{cause}", yaml::place(text, key, item))
        };

        let requirement = |id: &String| {
            Requirement::named(id).ok_or_else(|| {
                at(
                    "requirements",
                    id,
                    "there is no such requirement; `check --requirements` lists them",
                )
            })
        };
        let requirements =
            document.requirements.iter().map(requirement).collect::<Result<_, _>>()?;
        if document.ambiguities.iter().any(|number| !(1..=AMBIGUITIES).contains(number)) {
            return Err(at("ambiguities", "", "the ambiguities are numbered 1 to 10"));
        }

        let lists = [
            ("neighbours", &document.neighbours),
            ("silent", &document.silent),
            ("distant", &document.distant),
        ];
        let mut names = vec!["target".to_owned()];
        for (key, name) in
            lists.iter().flat_map(|&(key, list)| list.iter().map(move |it| (key, it)))
        {
            if name.is_empty() || !name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_') {
                return Err(at(key, name, "a node's name has only letters, digits and _"));
            } else if names.contains(name) {
                return Err(at(key, name, "another node has this name"));
            } else if names.len() > MAX_NODES {
                return Err(at(
                    key,
                    "",
                    &format!("there are more than the limit of {MAX_NODES} nodes"),
                ));
            }
            names.push(name.clone());
        }
        let roles = Roles { first_distant: names.len() - document.distant.len(), names };

        if !(1..=MAX_STEPS).contains(&document.steps.len()) {
            return Err(at("steps", "", &format!("a probe has 1 to {MAX_STEPS} steps")));
        }
        let step =
            |line: &String| Step::parse(line, &roles).map_err(|cause| at("steps", line, &cause));
        let steps: Vec<_> = document.steps.iter().map(step).collect::<Result<_, _>>()?;
        Ok(Self {
            name: name.to_owned(),
            description: document.description.trim().to_owned(),
            requirements,
            ambiguities: document.ambiguities,
            greeting: document.neighbours.len(),
            is_alone: document.alone || steps.iter().any(|step| matches!(step, Step::Restart)),
            roles,
            steps,
        })
    }

    pub fn restarts(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Restart))
    }

    /// Whether it is for a requirement in this section of the RFC, or in a part of it.
    pub fn is_in(&self, section: &str) -> bool {
        let is_within = |it: &str| {
            it.strip_prefix(section).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        self.requirements.iter().any(|it| is_within(it.section))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (step, cause) in [
            ("a sends rreq", "it needs dest="),
            ("a sends rreq dest=x", "dest: there is no node \"x\"; there are target, a, d"),
            ("a sends rreq dest=d dest=d", "\"dest\" is given twice, or is no key of this rreq"),
            ("a sends rreq dest=d flags=A", "flags: the flags of a rreq are \"JRGDUX\""),
            ("a sends rerr dest=d,a sqn=1", "a RERR has up to 255 destinations"),
            ("a sends data dest=d every=1ms for=1s", "every: \"1ms\" is no time from 10ms"),
            ("a sends hello sqn=own2", "sqn: \"own2\" is no sequence number"),
            ("d sends hello", "d is distant, so the target cannot hear it"),
            ("target sends hello", "this must be another node than the target"),
            ("wait 1h", "\"1h\" is no time up to 600s"),
            ("expect rrep", "this is no step"),
        ] {
            let text = format!(
                "version: 1\nneighbours: [a]\ndistant: [d]\nsteps:\n  - wait 1s\n  - {step}\n"
            );
            let error = Probe::parse("own.yaml", &text).err().unwrap();
            assert!(error.starts_with(&format!("own.yaml: line 6: {step:?}: {cause}")), "{error}");
        }
    }

    #[test]
    fn a_section_holds_its_parts_and_not_its_namesakes() {
        let probe =
            Probe::parse("", "version: 1\nrequirements: [rerr-sent]\nsteps: [wait 1s]").unwrap();
        assert_eq!(["6", "6.11", "6.1", "5"].map(|it| probe.is_in(it)), [true, true, false, false]);
    }
}

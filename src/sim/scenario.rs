//! A script with names and asserted outcomes, and its YAML form.

use std::path::Path;

use serde::Deserialize;

use super::script::parse_chain;
use super::{BUILT_IN, Expectation, Links, MAX_STEPS, Names, Script, Step};
use crate::interpretation::{Interpretation, yaml};

const VERSION: u32 = 1;
const MAX_VARIANTS: usize = 32;
const MAX_EXPECTATIONS: usize = 200;

pub(crate) struct Scenario {
    pub name: String,
    /// Its first line can stand alone.
    pub description: String,
    pub reference: String,
    pub names: Names,
    pub script: Script,
    /// The scenario's own interpretation, then its variants.
    pub outcomes: Vec<Outcome>,
}

/// What is to happen under one interpretation.
pub(crate) struct Outcome {
    pub rules: Interpretation,
    pub expectations: Vec<Expectation>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    #[serde(rename = "version")]
    _version: u32,
    #[serde(default)]
    description: String,
    #[serde(default)]
    reference: String,
    interpretation: String,
    nodes: Vec<String>,
    #[serde(default)]
    links: Vec<String>,
    #[serde(default)]
    hellos: bool,
    steps: Vec<String>,
    #[serde(default)]
    expect: Vec<String>,
    #[serde(default)]
    variants: Vec<Variant>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Variant {
    interpretation: String,
    expect: Vec<String>,
}

impl Scenario {
    /// A script that no file describes.
    pub fn of(script: Script, rules: &Interpretation, name: &str, description: String) -> Self {
        Self {
            name: name.to_owned(),
            description,
            reference: String::new(),
            names: Names::numbered(script.links.node_count()),
            script,
            outcomes: vec![Outcome { rules: rules.clone(), expectations: Vec::new() }],
        }
    }

    pub fn built_in() -> impl Iterator<Item = Self> {
        BUILT_IN.iter().map(|(name, text)| {
            Self::parse(name, text, None).expect("a test loads every built-in scenario")
        })
    }

    /// A built-in scenario by its name, or else a file.
    pub fn load(source: &Path) -> Result<Self, String> {
        let name = source.display().to_string();
        if let Some((_, text)) = BUILT_IN.iter().find(|(known, _)| *known == name) {
            return Self::parse(&name, text, None);
        }
        if !source.exists() {
            return Err(format!(
                "{name} is neither a file nor a built-in scenario; `simulate --list` names those"
            ));
        }
        let text = yaml::read(source).map_err(|cause| format!("{name}: {cause}"))?;
        Self::parse(&name, &text, source.parent())
    }

    /// An interpretation's file is looked for in `folder` first.
    pub fn parse(name: &str, text: &str, folder: Option<&Path>) -> Result<Self, String> {
        let document: Document =
            yaml::parse(text, VERSION).map_err(|cause| format!("{name}: {cause}"))?;
        let at = |key: &str, item: &str, cause: String| {
            format!("{name}: {}{cause}", yaml::place(text, key, item))
        };
        let at_most = |key: &str, count: usize, limit: usize| match count <= limit {
            true => Ok(()),
            false => Err(at(key, "", format!("`{key}` has more than the limit of {limit} items"))),
        };

        let names = Names::new(document.nodes).map_err(|cause| at("nodes", "", cause))?;
        let mut links = Links::none(names.all().len());
        for chain in &document.links {
            for (a, b) in parse_chain(chain, &names).map_err(|cause| at("links", chain, cause))? {
                links.set(a, b, true);
            }
        }
        let mut steps = Vec::new();
        for line in &document.steps {
            steps.extend(Step::parse(line, &names).map_err(|cause| at("steps", line, cause))?);
            at_most("steps", steps.len(), MAX_STEPS)?;
        }

        at_most("variants", document.variants.len(), MAX_VARIANTS)?;
        let own = Variant { interpretation: document.interpretation, expect: document.expect };
        let mut outcomes = Vec::new();
        for Variant { interpretation: spec, expect } in [own].iter().chain(&document.variants) {
            at_most("expect", expect.len(), MAX_EXPECTATIONS)?;
            let rules = Interpretation::from_spec(&beside(folder, spec))
                .map_err(|error| at("interpretation", spec, error.to_string()))?;
            let parse = |line: &String| {
                Expectation::parse(line, &names).map_err(|cause| at("expect", line, cause))
            };
            let expectations = expect.iter().map(parse).collect::<Result<_, _>>()?;
            outcomes.push(Outcome { rules, expectations });
        }
        Ok(Self {
            name: name.to_owned(),
            description: document.description.trim().to_owned(),
            reference: document.reference,
            names,
            script: Script { links, hellos: document.hellos, steps, model: None },
            outcomes,
        })
    }

    /// What the nodes run for this outcome: an interpretation, or a specification's file.
    pub fn protocol<'a>(&self, outcome: &'a Outcome) -> &'a str {
        self.script.model.map_or(&outcome.rules.name, |model| &model.name)
    }

    /// The links at the start, as a file spells them.
    pub fn links(&self) -> Vec<String> {
        let names = &self.names;
        self.script.links.up().map(|(a, b)| format!("{}-{}", &names[a], &names[b])).collect()
    }

    /// The script with one of its outcomes, as a file that `load` reads.
    pub fn to_yaml(&self, outcome: &Outcome) -> String {
        let quoted = |text: &str| serde_json::json!(text).to_string();
        let names = &self.names;
        let nodes: Vec<_> = names.all().iter().map(|name| quoted(name)).collect();
        let mut text = format!(
            "version: {VERSION}\ndescription: {}\ninterpretation: {}\nnodes: [{}]\nlinks: [{}]\n",
            quoted(&self.description),
            quoted(&outcome.rules.name),
            nodes.join(", "),
            self.links().join(", "),
        );
        if self.script.hellos {
            text += "hellos: true\n";
        }
        let steps = self.script.steps.iter().map(|step| step.text(names)).collect();
        let expect = outcome.expectations.iter().map(|each| quoted(&each.text)).collect();
        for (key, items) in [("steps", steps), ("expect", expect)] {
            let items: Vec<String> = items;
            text += &format!("{key}:{}\n", if items.is_empty() { " []" } else { "" });
            text.extend(items.iter().map(|item| format!("  - {item}\n")));
        }
        text
    }
}

/// The SPEC with its file, if it starts with one that lies in `folder`, named by its path.
fn beside(folder: Option<&Path>, spec: &str) -> String {
    let first = spec.split(',').next().unwrap_or(spec);
    match folder.map(|folder| folder.join(first)) {
        Some(file) if first.contains('.') && file.is_file() => {
            format!("{}{}", file.display(), &spec[first.len()..])
        }
        _ => spec.to_owned(),
    }
}

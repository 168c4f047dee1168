//! The YAML form of an interpretation.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use super::change::{Change, IMPLIED};
use super::choices::POINTS;
use super::settings::SETTINGS;
use super::{BUILT_IN, Difference, Interpretation, SpecError, yaml};

const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Document {
    #[serde(rename = "version")]
    _version: u32,
    extends: Option<String>,
    #[serde(default)]
    description: String,
    #[serde(default)]
    rests_on_report: bool,
    fit_settings: Option<bool>,
    #[serde(default)]
    resolutions: Vec<String>,
    #[serde(default)]
    improvements: Vec<String>,
    #[serde(default)]
    choices: BTreeMap<String, Names>,
    #[serde(default)]
    settings: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a choice must be the name of a value, or a list of such names")]
enum Names {
    One(String),
    Several(Vec<String>),
}

pub(super) fn load(path: &Path) -> Result<Interpretation, SpecError> {
    let name = path.display().to_string();
    let text = yaml::read(path).map_err(|cause| SpecError(format!("{name}: {cause}")))?;
    parse(&name, &text)
}

pub(crate) fn parse(name: &str, text: &str) -> Result<Interpretation, SpecError> {
    let in_file = |cause| SpecError(format!("{name}: {cause}"));
    let at = |word: &str, cause: &str| {
        in_file(
            yaml::line_of(text, word).map_or(String::new(), |line| format!("line {line}: "))
                + cause,
        )
    };
    let document: Document = yaml::parse(text, VERSION).map_err(in_file)?;

    let mut interpretation = match document.extends.as_deref() {
        None if name == "default" => Interpretation::blank(),
        None => Interpretation::standard(),
        Some(base) => Interpretation::built_in(base).ok_or_else(|| {
            let names: Vec<_> = BUILT_IN.iter().map(|(name, _)| *name).collect();
            at(
                "extends",
                &format!(
                    "cannot extend {base:?}; the built-in interpretations are {}",
                    names.join(", ")
                ),
            )
        })?,
    };
    let named = document
        .resolutions
        .iter()
        .chain(&document.improvements)
        .map(|name| (name, Change::named(name)));
    let choices = document.choices.iter().map(|(key, names)| match names {
        Names::One(name) => (key, Change::choice(key, &[name])),
        Names::Several(names) => {
            (key, Change::choice(key, &names.iter().map(String::as_str).collect::<Vec<_>>()))
        }
    });
    let settings = document.settings.iter().map(|(key, value)| (key, Change::setting(key, value)));
    let mut changes = Vec::new();
    for (word, change) in named.chain(choices).chain(settings) {
        changes.push(change.map_err(|cause| at(word, &cause))?);
    }
    // `untimed` clears what came before it, and a file's own lines are meant to stay.
    changes.sort_by_key(|change| !matches!(change, Change::Untimed));
    interpretation.change(&changes).map_err(in_file)?;
    Ok(Interpretation {
        name: name.to_owned(),
        description: document.description.trim().to_owned(),
        rests_on_report: document.rests_on_report,
        fits_settings: document.fit_settings.unwrap_or(interpretation.fits_settings),
        ..interpretation
    })
}

impl Interpretation {
    /// A file that extends the built-in interpretation `base` to this one.
    pub fn to_yaml(&self, base: &str, description: &str) -> String {
        let mut from = Self::built_in(base).unwrap_or_else(Self::standard);
        let (mut choices, mut settings) = (String::new(), String::new());
        if !self.is_timed() && from.change(&[Change::Untimed]).is_ok() {
            choices += "  timing: untimed\n";
        }
        let mut differences = from.differences_to(self);
        let differs = |point| from.values_at(point) != self.values_at(point);
        for (.., point) in IMPLIED.into_iter().filter(|it| differs(it.0) && !differs(it.2)) {
            differences.push(Difference::Choice { point, values: self.values_at(point) });
        }
        for difference in differences {
            match difference {
                Difference::Choice { point, values } => {
                    choices += &format!(
                        "  {}: [{}]\n",
                        POINTS[point].key,
                        POINTS[point].names(values).join(", ")
                    );
                }
                Difference::Setting { setting, number } => {
                    settings += &format!("  {}: {number}\n", SETTINGS[setting].key)
                }
            }
        }
        let mut text = format!(
            "version: {VERSION}\nextends: {}\ndescription: {}\n",
            from.name,
            serde_json::json!(description)
        );
        for (heading, lines) in [("choices", choices), ("settings", settings)] {
            if !lines.is_empty() {
                text += &format!("{heading}:\n{lines}");
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpretation::choices::RevivedLifetime;

    fn error(text: &str) -> String {
        parse("my.yaml", text).unwrap_err().to_string()
    }

    #[test]
    fn a_version_1_file_extends_a_built_in_interpretation() {
        let text = "version: 1\nextends: aodv-uu\ndescription: Ours\nrests-on-report: false\nresolutions: [8f]\n\
                    improvements: [forward-rrep]\nchoices:\n  local-repair: off\n  expanding-ring: [on, off]\n\
                    settings:\n  active-route-timeout: 10000\n";
        let by_spec = Interpretation::from_spec(
            "aodv-uu,8f,forward-rrep,local-repair=off,active-route-timeout=10000",
        )
        .unwrap();
        assert_eq!(parse("my.yaml", text).unwrap().differences_to(&by_spec), []);
    }

    #[test]
    fn a_choice_settles_the_one_that_goes_with_it_unless_that_is_named() {
        let revived = |base, choices| {
            let text = format!("version: 1\nextends: {base}\nchoices: {{{choices}}}\n");
            let read = parse("my.yaml", &text).unwrap();
            let written = parse("my.yaml", &read.to_yaml(base, "")).unwrap();
            assert_eq!(written.differences_to(&read), []);
            read.get::<RevivedLifetime>()
        };
        assert_eq!(
            revived("default", "previous-hop: unless-known"),
            RevivedLifetime::UntilDeletion
        );
        assert_eq!(revived("ns3", "previous-hop: updated"), RevivedLifetime::New);
        assert_eq!(
            revived("default", "previous-hop: unless-known, revived-lifetime: new"),
            RevivedLifetime::New
        );
    }

    #[test]
    fn what_is_written_reads_back() {
        for spec in
            ["ns3", "aodv-uu,8f,ttl-start=4", "1a,2a,3b,untimed,forward-rreq", "ambiguity-8=8d/8e"]
        {
            let interpretation = Interpretation::from_spec(spec).unwrap();
            let read = parse("my.yaml", &interpretation.to_yaml("aodv-uu", "a: \"b\"")).unwrap();
            assert_eq!(read.differences_to(&interpretation), [], "{spec}");
        }
    }

    #[test]
    fn errors_name_the_file_the_line_and_what_would_be_valid() {
        assert!(
            error("version: 1\nextend: ns2\n").contains("expected one of `version`, `extends`")
        );
        assert!(error("version: 1\nextends: ns4\n").starts_with("my.yaml: line 2: cannot extend"));
        assert!(
            error("version: 1\nchoices:\n  zero: never\n")
                .starts_with("my.yaml: line 3: zero cannot be \"never\"; it can be reserved")
        );
        assert!(error("version: 1\nsettings:\n  jitter: 1.5\n").contains("whole number"));
        assert!(error("version: 1\nresolutions: [2c, 3c]\n").contains("3c needs 2a"));
        assert!(error("version: 2\nnew-key: 1\n").contains("version 2"));
        assert!(error("extends: ns2\n").contains("version: 1"));
    }
}

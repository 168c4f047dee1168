//! Makes the tables of the documentation from the choice points, and holds that they are current.

use std::{env, fs};

use super::choices::POINTS;
use super::settings::SETTINGS;
use super::{BUILT_IN, Interpretation};

const MARK: &str = "<!-- What follows is made from the code by `BLESS=1 cargo test pages`. -->\n";

fn row(cells: impl IntoIterator<Item = String>) -> String {
    format!("| {} |\n", cells.into_iter().collect::<Vec<_>>().join(" | "))
}

/// A row for each key on which the built-in interpretations differ. An empty cell is as in `default`.
fn differences() -> String {
    let built_in: Vec<_> =
        BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name)).collect();
    let mut table = row(["Key".to_owned()]
        .into_iter()
        .chain(built_in.iter().map(|one| format!("`{}`", one.name)))
        .chain(["Departs from".to_owned()]));
    table += &row(vec!["---".to_owned(); built_in.len() + 2]);
    let mut add = |key: String, reference: &str, value: &dyn Fn(&Interpretation) -> String| {
        let standard = value(&built_in[0]);
        let others: Vec<_> = built_in[1..]
            .iter()
            .map(value)
            .map(|cell| if cell == standard { String::new() } else { cell })
            .collect();
        if others.iter().any(|cell| !cell.is_empty()) {
            table += &row([key, standard].into_iter().chain(others).chain([reference.to_owned()]));
        }
    };
    for point in POINTS {
        add(format!("[`{0}`](choices.md#{0})", point.key), point.reference, &|one| {
            point.names(one.values_at(point.index)).join(" or ")
        });
    }
    for setting in SETTINGS {
        add(format!("[`{}`](choices.md#settings)", setting.key), "RFC 3561, section 10", &|one| {
            (setting.get)(&one.settings).to_string()
        });
    }
    table
}

fn choices() -> String {
    let mut page = String::new();
    for point in POINTS {
        page += &format!("\n### {}\n\n{} ({})\n\n", point.key, point.question, point.reference);
        page.extend(
            point.values.iter().map(|value| format!("- `{}`: {}\n", value.name, value.meaning)),
        );
    }
    page += "\n## Settings\n\n| Key | `default` | Meaning |\n|---|---|---|\n";
    let standard = Interpretation::standard().settings;
    for setting in SETTINGS {
        let value = format!("{} {}", (setting.get)(&standard), setting.unit);
        page += &row([
            format!("`{}`", setting.key),
            value.trim_end().to_owned(),
            setting.meaning.to_owned(),
        ]);
    }
    page
}

fn assert_current(page: &str, made: &str) {
    let path = format!("{}/docs/{page}", env!("CARGO_MANIFEST_DIR"));
    let stored = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let (written, old) = stored.split_once(MARK).unwrap();
    if env::var_os("BLESS").is_some() {
        fs::write(path, format!("{written}{MARK}{made}")).unwrap();
    } else {
        assert!(old == made, "docs/{page} is stale: run `BLESS=1 cargo test pages`");
    }
}

#[test]
fn the_table_of_implementations_is_current() {
    assert_current("implementations.md", &format!("\n{}", differences()));
}

#[test]
fn the_list_of_choices_is_current() {
    assert_current("choices.md", &choices());
}

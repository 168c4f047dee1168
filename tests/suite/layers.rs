//! Imports go one way, as `docs/architecture.md` says.

use std::fs;
use std::path::Path;

/// The source of a file, or of all files in a folder.
fn source(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source(&entry.unwrap().path())).collect(),
        Err(_) => fs::read_to_string(path.with_extension("rs")).unwrap(),
    }
}

/// No module in `folder` names a later one, under any of these `prefixes`.
fn assert_layered(folder: &str, prefixes: &[&str], modules: &str) {
    let modules: Vec<_> = modules.split(' ').collect();
    for (index, module) in modules.iter().enumerate() {
        let text = source(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join(module));
        let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
        for line in code {
            for later in &modules[index + 1..] {
                let names = |prefix: &&str| line.contains(&format!("{prefix}::{later}::"));
                assert!(!prefixes.iter().any(names), "{folder}/{module} uses {later}: {line}");
            }
        }
    }
}

#[test]
fn a_module_uses_only_earlier_ones() {
    let modules = "awn address time wire interpretation model capture trace rules channel evidence replay flows sim probe report pipeline api cli";
    assert_layered("src", &["crate"], modules);
}

#[test]
fn so_does_a_part_of_the_replay() {
    let modules = "state step node checks engine fit";
    assert_layered("src/replay", &["crate::replay", "super"], modules);
}

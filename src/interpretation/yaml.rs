//! Reads YAML files within limits. No other module touches the YAML crate.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

pub(crate) const MAX_BYTES: usize = 1 << 20;
pub(crate) const MAX_NESTING: usize = 32;
/// Bounds the nesting where closing brackets in quotes or comments make it look shallow.
const MAX_BRACKETS: usize = 1_000;

/// The text of a file in UTF-8 or, with a byte-order mark, UTF-16.
pub(crate) fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot be read: {error}"))?;
    decode(&bytes)
}

pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > MAX_BYTES {
        return Err(format!("is larger than the limit of {MAX_BYTES} bytes for a YAML file"));
    }
    text(bytes)
}

/// The text that an editor has saved as these bytes.
pub(crate) fn text(bytes: &[u8]) -> Result<String, String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = rest.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units)
            .ok()
            .filter(|_| odd.is_empty())
            .ok_or_else(|| "is UTF-16 that is cut off or damaged".to_owned())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if bytes.contains(&0) => Err(
            "holds NUL bytes: it is no text, or UTF-16 without a byte-order mark; save it as UTF-8"
                .to_owned(),
        ),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            str::from_utf8(rest).map(str::to_owned).map_err(|error| {
                let line = 1 + memchr::memchr_iter(b'\n', &rest[..error.valid_up_to()]).count();
                format!("line {line}: is not UTF-8; save it as UTF-8")
            })
        }
    }
}

/// Reads a document whose `version` key must be `version`.
pub(crate) fn parse<T: DeserializeOwned>(text: &str, version: u32) -> Result<T, String> {
    #[derive(Deserialize)]
    #[serde(expecting = "a mapping of keys to values")]
    struct Versioned {
        version: Option<u32>,
    }

    check_shape(text)?;
    // The version comes first, so that a newer file is named as such and not by its first new key.
    match serde_yaml::from_str::<Versioned>(text).map_err(|error| error.to_string())?.version {
        Some(found) if found == version => {
            serde_yaml::from_str(text).map_err(|error| error.to_string())
        }
        Some(found) => {
            Err(format!("has format version {found}, but this release reads version {version}"))
        }
        None => Err(format!("has no format version; begin it with `version: {version}`")),
    }
}

/// The parser takes quadratic time on deep brackets, and aliases can multiply a file's size.
fn check_shape(text: &str) -> Result<(), String> {
    let (mut depth, mut brackets) = (0usize, 0);
    let mut anchored = false;
    for (index, line) in text.lines().enumerate() {
        let mut previous: char = ' ';
        for (at, character) in line.char_indices() {
            let begins_name = !previous.is_alphanumeric()
                && line[at + character.len_utf8()..]
                    .starts_with(|next: char| next.is_alphanumeric() || next == '_' || next == '-');
            match character {
                '[' | '{' => (depth, brackets) = (depth + 1, brackets + 1),
                ']' | '}' => depth = depth.saturating_sub(1),
                '&' if begins_name => anchored = true,
                '*' if begins_name && anchored => {
                    return Err(format!("line {}: YAML aliases are not supported", index + 1));
                }
                _ => {}
            }
            if depth > MAX_NESTING {
                return Err(format!(
                    "line {}: is nested deeper than the limit of {MAX_NESTING}",
                    index + 1
                ));
            }
            if brackets > MAX_BRACKETS {
                return Err(format!(
                    "line {}: opens more than the limit of {MAX_BRACKETS} brackets",
                    index + 1
                ));
            }
            previous = character;
        }
    }
    Ok(())
}

/// The first line that holds `word` outside a comment, from 1.
pub(crate) fn line_of(text: &str, word: &str) -> Option<usize> {
    let holds = |line: &str| {
        let code = line.split('#').next().unwrap_or(line);
        code.split(|character: char| character.is_whitespace() || ":,[]{}\"'".contains(character))
            .any(|token| token == word)
    };
    text.lines().position(holds).map(|index| index + 1)
}

/// `line 7: "item": `, to begin an error about an item under `key`. The item may be empty.
pub(crate) fn place(text: &str, key: &str, item: &str) -> String {
    let line = line_of_item(text, key, item).or_else(|| line_of(text, key));
    let line = line.map_or(String::new(), |line| format!("line {line}: "));
    if item.is_empty() { line } else { format!("{line}{item:?}: ") }
}

/// The first line from that of `key` on which `item` stands alone, counted from 1.
fn line_of_item(text: &str, key: &str, item: &str) -> Option<usize> {
    let holds_item = |line: &str| {
        let code = line.split(" #").next().unwrap_or(line).trim_end().trim_end_matches(['"', '\'']);
        let before = code.strip_suffix(item).filter(|_| !item.is_empty());
        before.is_some_and(|before| before.trim_end_matches([' ', '"', '\'']).ends_with(['-', ':']))
    };
    let start = text.lines().position(|line| line.contains(&format!("{key}:")))?;
    text.lines().skip(start).position(holds_item).map(|offset| start + offset + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_as_editors_save_them_give_the_same_text() {
        let text = "version: 1\r\n\r\nname: é\r\n";
        let utf16 = |unit: fn(u16) -> [u8; 2]| {
            "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(unit).collect::<Vec<_>>()
        };
        for bytes in [
            text.into(),
            format!("\u{feff}{text}").into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes).unwrap(), text);
        }
        assert!(
            decode(b"version: 1\nname: \xe9\n").unwrap_err().starts_with("line 2: is not UTF-8")
        );
        assert!(decode(b"v\0e\0").unwrap_err().contains("without a byte-order mark"));
    }

    #[test]
    fn size_nesting_and_aliases_are_refused() {
        let error = |text: &str| parse::<serde::de::IgnoredAny>(text, 1).unwrap_err();
        assert!(decode(&vec![b' '; MAX_BYTES + 1]).unwrap_err().contains("larger than the limit"));
        assert!(
            error(&format!("version: 1\na: {}", "[".repeat(100_000)))
                .starts_with("line 2: is nested deeper")
        );
        assert!(
            error("version: 1\na: &a [1, 1]\nb: [*a, *a]\n").starts_with("line 3: YAML aliases")
        );
    }

    #[test]
    fn quotes_comments_and_odd_line_breaks_hide_neither_nesting_nor_aliases() {
        let error = |value: &str| {
            parse::<serde::de::IgnoredAny>(&format!("version: 1\na: {value}"), 1).unwrap_err()
        };
        for level in ["[\"]\",", "[ #]\n", "{'}': "] {
            assert!(error(&level.repeat(2_000)).contains("limit of 1000 brackets"), "{level}");
        }
        for list in ["[\r&a x,\r*a]", "[\u{2028}&a x,\u{2028}*a]", "{\"b\":&a x, \"c\":*a}"] {
            assert!(error(list).contains("aliases"), "{list}");
        }
    }
}

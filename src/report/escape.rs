//! Keeps text from a capture or a file name text, wherever it is printed.

use std::borrow::Cow;

/// Moves the cursor, starts an escape sequence or reorders the text around it.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(c, '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn spell_out(text: &str, needs_it: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&needs_it) {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if needs_it(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe.into()
}

/// One line that is safe on a terminal: control characters are spelt out, as in `\u{1b}`.
pub(crate) fn terminal(text: &str) -> Cow<'_, str> {
    spell_out(text, is_unsafe)
}

/// Like `terminal`, for a message that may have several lines.
pub(crate) fn terminal_lines(text: &str) -> Cow<'_, str> {
    spell_out(text, |c| c != '\n' && is_unsafe(c))
}

/// One CSV field (RFC 4180) that no spreadsheet takes for a formula. Not for negative numbers.
pub(crate) fn csv(text: &str) -> Cow<'_, str> {
    let mut field = terminal(text);
    if field.trim_start().starts_with(['=', '+', '-', '@']) && field != "-" {
        field = format!("'{field}").into();
    }
    if field.contains([',', '"']) {
        field = format!("\"{}\"", field.replace('"', "\"\"")).into();
    }
    field
}

/// A value of the JSON as one CSV field, which is empty for `null`.
pub(crate) fn csv_cell(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::Null => String::new(),
        serde_json::Value::String(text) => csv(text).into_owned(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelt_out() {
        assert_eq!(terminal("a\x1b[2J\n\u{9b}\u{202e}é"), r"a\u{1b}[2J\n\u{9b}\u{202e}é");
        assert_eq!(terminal_lines("a\r\nb"), "a\\r\nb");
    }

    #[test]
    fn a_csv_field_stays_one_field_and_no_formula() {
        assert_eq!(csv("node-1.pcap"), "node-1.pcap");
        assert_eq!(csv("a,\"b\"\n"), r#""a,""b""\n""#);
        assert_eq!(csv("=1+1"), "'=1+1");
        assert_eq!(csv("-"), "-");
    }
}

//! Text to words, numbers and symbols.

use super::Error;

/// A longer symbol comes before any that it begins with.
const SYMBOLS: [&str; 22] = [
    ":=", "!=", "<=", ">=", "<<", "|>", "=", "<", ">", "+", "-", "|", "(", ")", "[", "]", "{", "}",
    ",", ".", ";", "_",
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    /// Empty at the end of the text.
    pub text: &'a str,
    pub line: usize,
}

pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, Error> {
    let (mut tokens, mut line) = (Vec::new(), 1);
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    for (index, whole) in text.split_terminator(line_end).enumerate() {
        line = index + 1;
        let mut rest = whole.split('#').next().unwrap_or(whole).trim_start();
        while let Some(first) = rest.chars().next() {
            let length = if first.is_ascii_alphanumeric() {
                rest.find(|it: char| !it.is_ascii_alphanumeric() && it != '_').unwrap_or(rest.len())
            } else {
                let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol));
                symbol
                    .ok_or_else(|| Error::at(line, format!("{first:?} has no meaning here")))?
                    .len()
            };
            tokens.push(Token { text: &rest[..length], line });
            rest = rest[length..].trim_start();
        }
    }
    tokens.push(Token { text: "", line });
    Ok(tokens)
}

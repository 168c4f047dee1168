//! Lines for a terminal 100 columns wide. All text is escaped on its way in.

use std::io::{self, Write};

use anstyle::Style;

use crate::report::escape::terminal;

pub(super) const WIDTH: usize = 100;

#[derive(Default)]
pub(crate) struct Lines(Vec<String>);

impl Lines {
    /// Adds `label` and then `text`, wrapped so that further lines start at column `indent`.
    pub fn labelled(&mut self, label: (Style, &str), text: (Style, &str), indent: usize) {
        let ((label_style, label), (style, text)) = (label, text);
        let (label, text) = (terminal(label), terminal(text));
        let (first, rest) = (" ".repeat(width(&label)), " ".repeat(indent));
        let options = textwrap::Options::new(WIDTH)
            .initial_indent(&first)
            .subsequent_indent(&rest)
            .break_words(false)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        for (index, line) in textwrap::wrap(&text, options).iter().enumerate() {
            let line = line.trim_start();
            self.0.push(match index {
                0 => format!("{label_style}{label}{label_style:#}{style}{line}{style:#}"),
                _ => format!("{rest}{style}{line}{style:#}"),
            });
        }
    }

    /// Adds `label` and then plain `text`, which wraps under its own first word.
    pub fn hanging(&mut self, style: Style, label: &str, text: &str) {
        self.labelled((style, label), (Style::new(), text), width(label));
    }

    /// Adds one line of pieces, unwrapped.
    pub fn pieces(&mut self, pieces: &[(Style, &str)]) {
        let piece = |&(style, text): &(Style, &str)| format!("{style}{}{style:#}", terminal(text));
        self.0.push(pieces.iter().map(piece).collect());
    }

    pub fn blank(&mut self) {
        self.0.push(String::new());
    }

    pub fn height(&self) -> usize {
        self.0.len()
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.iter().try_for_each(|line| writeln!(out, "{line}"))
    }

    /// The lines without their styles.
    pub fn plain(&self) -> String {
        self.0.iter().map(|line| format!("{}\n", anstream::adapter::strip_str(line))).collect()
    }
}

pub(super) fn width(text: &str) -> usize {
    textwrap::core::display_width(text)
}

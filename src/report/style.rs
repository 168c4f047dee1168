//! The colours of the terminal. They are stripped where the output is no terminal.

use anstyle::{AnsiColor, Style};

use crate::rules::Kind;

pub(crate) const ERROR: Style = AnsiColor::Red.on_default().bold();
pub(crate) const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const NOTE: Style = AnsiColor::Cyan.on_default().bold();
pub(crate) const STRONG: Style = Style::new().bold();
pub(crate) const FAINT: Style = Style::new().dimmed();
pub(crate) const REMARK: Style = AnsiColor::Cyan.on_default();
pub(crate) const ADDED: Style = AnsiColor::Green.on_default();
pub(crate) const REMOVED: Style = AnsiColor::Red.on_default();

pub(crate) fn of(kind: Kind) -> Style {
    match kind {
        Kind::Hazard => ERROR,
        Kind::Divergence => WARNING,
        Kind::Notice => NOTE,
    }
}

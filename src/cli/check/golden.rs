//! `--golden` and `--bless`: compares a report with a stored one, or stores it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::cli::output::{OutputFile, Outputs};
use crate::cli::{Result, Status};
use crate::interpretation::yaml;
use crate::report::escape::terminal;
use crate::report::golden::Golden;
use crate::report::{Report, style};

/// Far more than a report at the limit on findings takes.
const MOST_BYTES: u64 = 256 << 20;

pub(super) enum Job {
    Compare { name: String, stored: Golden },
    Bless { name: String, file: OutputFile },
}

/// How the job ended, and what to tell the user.
pub(super) struct Ending {
    pub status: Status,
    pub diff: String,
    label: &'static str,
    pub text: String,
}

impl Job {
    pub fn prepare(path: &Path, bless: bool, outputs: &mut Outputs) -> Result<Self> {
        let name = terminal(&path.to_string_lossy()).into_owned();
        if bless {
            return Ok(Self::Bless { name, file: outputs.claim_sparing_captures(path)? });
        }
        let mut bytes = Vec::new();
        match File::open(path).and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                Err(format!("{name} does not exist; add --bless to store this report there").into())
            }
            Err(error) => Err(format!("cannot read {name}: {error}").into()),
            Ok(length) if length as u64 > MOST_BYTES => {
                Err(format!("{name} is larger than the limit of {} MiB", MOST_BYTES >> 20).into())
            }
            Ok(_) => {
                let text =
                    yaml::text(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into());
                let stored = Golden::parse(&text)
                    .map_err(|cause| format!("cannot compare with {name}: {cause}"))?;
                Ok(Self::Compare { name, stored })
            }
        }
    }

    pub fn finish(self, report: &Report) -> Result<Ending> {
        if let Some(why) = report.summary.why_partial() {
            return Err(format!("{why}, so its report is neither stored nor compared").into());
        }
        let now = Golden::of(report);
        let (status, diff, label, text) = match self {
            Self::Bless { name, file } => {
                file.write(|out| out.write_all(now.text().as_bytes()))?;
                (Status::Success, None, "stored", format!("{name} now holds this report"))
            }
            Self::Compare { name, stored } => match stored.diff(&name, &now) {
                None => (Status::Success, None, "pass", format!("the report matches {name}")),
                diff => {
                    let text =
                        format!("the report differs from {name}; --bless accepts the change");
                    (Status::Found, diff, "fail", text)
                }
            },
        };
        Ok(Ending { status, diff: diff.unwrap_or_default(), label, text })
    }
}

impl Ending {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        for line in self.diff.lines() {
            let style = match line.bytes().next() {
                Some(b'+') => style::ADDED,
                Some(b'-') => style::REMOVED,
                Some(b'@') => style::REMARK,
                _ => anstyle::Style::new(),
            };
            writeln!(out, "{style}{}{style:#}", terminal(line))?;
        }
        let style = if self.status == Status::Success { style::GOOD } else { style::ERROR };
        writeln!(out, "{style}{}{style:#}: {}", self.label, self.text)
    }
}

//! `completions` and `man`, both made from the definition of the command line.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::{Cli, Result, Status, output};

pub(super) const OVERVIEW: &str = "\
Examples:
  aodv-conform run/ -i aodv-uu                 Check every capture in a folder
  aodv-conform out.tr -i ns2 --html run.html   Check an ns-2 trace, and write a page to hand over
  aodv-conform identify run/                   Find the interpretation that a run follows
  aodv-conform probe --list                    See what a live node can be asked
  aodv-conform explain routing-loop            Say what a rule means

Exit codes:
  0  Nothing was found
  1  A divergence or a hazard was found; with --golden, a difference
  2  The check could not be made, and standard error says why";

pub(super) const COMPLETION_EXAMPLES: &str = "\
Examples:
  aodv-conform completions bash > ~/.local/share/bash-completion/completions/aodv-conform
  aodv-conform completions fish > ~/.config/fish/completions/aodv-conform.fish";

pub(super) const MAN_EXAMPLES: &str = "\
Examples:
  aodv-conform man | man -l -
  aodv-conform man > ~/.local/share/man/man1/aodv-conform.1";

#[derive(clap::Args)]
pub(super) struct Completions {
    /// The shell that will load the script
    shell: Shell,
}

pub(super) fn completions(args: &Completions) -> Result<Status> {
    // The generator panics on a failed write, so it is not given the pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), env!("CARGO_PKG_NAME"), &mut script);
    output::print_plain(|out| out.write_all(&script))?;
    Ok(Status::Success)
}

/// One page for all commands, since `cargo install` has no place for a set of them.
pub(super) fn man() -> Result<Status> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    output::print_plain(|out| {
        let page = Man::new(cli.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        verbatim("SH", "SYNOPSIS", &usage(&cli), out)?;
        verbatim("SH", "OVERVIEW", OVERVIEW, out)?;
        cli.get_subcommands().try_for_each(|command| section(command, out))?;
        verbatim("SH", "ENVIRONMENT", "NO_COLOR  Turns colour off, unless it is empty.", out)
    })?;
    Ok(Status::Success)
}

fn section(command: &clap::Command, out: &mut dyn Write) -> io::Result<()> {
    let about = command.get_long_about().or(command.get_about()).map(ToString::to_string);
    let mut roff = Roff::new();
    roff.control("SH", [&*format!("COMMAND {}", command.get_name().to_uppercase())]);
    roff.text([roman(about.unwrap_or_default())]).to_writer(out)?;
    verbatim("SS", "Usage", &usage(command), out)?;

    // The generator gives a page's own sections; here they are parts of the command's section.
    let mut options = Vec::new();
    Man::new(command.clone()).render_options_section(&mut options)?;
    let options = String::from_utf8_lossy(&options);
    out.write_all(
        options.replace(".SH OPTIONS", ".SS Options").replace(".SH ", ".SS ").as_bytes(),
    )?;

    let examples = command.get_after_long_help().or(command.get_after_help());
    examples.map_or(Ok(()), |text| {
        verbatim("SS", "Examples", text.to_string().trim_start_matches("Examples:\n"), out)
    })
}

fn usage(command: &clap::Command) -> String {
    let usage = command.clone().render_usage().to_string();
    usage.trim_start_matches("Usage:").lines().flat_map(|line| [line.trim(), "\n"]).collect()
}

/// A heading of the given level, and text that keeps its lines.
fn verbatim(level: &str, title: &str, text: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut roff = Roff::new();
    roff.control(level, [title]).control("nf", []);
    for line in text.lines() {
        roff.text([roman(line)]);
    }
    roff.control("fi", []).to_writer(out)
}

#[test]
fn the_command_line_is_well_defined() {
    Cli::command().debug_assert();
}

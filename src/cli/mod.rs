//! The command line. Each command is one file, one variant of `Command` and one arm of `dispatch`.

mod args;
mod capture_folder;
mod check;
mod decode;
mod explain;
mod explore;
mod flows;
mod help;
mod identify;
mod interpretations;
mod output;
mod probe;
mod progress;
mod reading;
mod routes;
mod simulate;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::report::escape::terminal_lines;
use crate::report::style;

#[derive(Parser)]
#[command(version, about, max_term_width = 100)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(arg_required_else_help = true, after_help = help::OVERVIEW)]
#[command(override_usage = "aodv-conform [OPTIONS] <CAPTURE>...\n       aodv-conform <COMMAND>")]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    check: check::Args,
}

#[derive(Subcommand)]
enum Command {
    /// Check captures against the model (the default command)
    #[command(after_help = check::EXAMPLES)]
    Check(check::Args),
    /// Tell which implementation and which readings of the RFC a capture follows
    #[command(after_help = identify::EXAMPLES)]
    Identify(identify::Args),
    /// Play the neighbours of one real node, to test each requirement and settle each ambiguity
    #[command(after_help = probe::EXAMPLES)]
    Probe(probe::Args),
    /// List the AODV messages, with who sent and who heard each
    #[command(after_help = decode::EXAMPLES)]
    Decode(decode::Args),
    /// Show the routing tables that the replay rebuilt, or one entry's history
    #[command(after_help = routes::EXAMPLES)]
    Routes(routes::Args),
    /// Show which way the data went, when it stopped, and why packets were lost
    #[command(after_help = flows::EXAMPLES)]
    Flows(flows::Args),
    /// Say what a rule, a resolution or an interpretation means
    #[command(after_help = explain::EXAMPLES)]
    Explain(explain::Args),
    /// Run the model as a network, from a scenario or a seed
    #[command(after_help = simulate::EXAMPLES)]
    Simulate(simulate::Args),
    /// Search a small network for a run that breaks an invariant or a property of the model
    #[command(after_help = explore::EXAMPLES)]
    Explore(explore::Args),
    /// List the built-in interpretations and the 5,184 readings of RFC 3561
    #[command(after_help = interpretations::EXAMPLES)]
    Interpretations(interpretations::Args),
    /// Print a completion script for a shell
    #[command(after_help = help::COMPLETION_EXAMPLES)]
    Completions(help::Completions),
    /// Print the manual page, in roff
    #[command(after_help = help::MAN_EXAMPLES)]
    Man,
}

fn dispatch(command: Command) -> Result<Status> {
    match command {
        Command::Check(args) => check::run(&args),
        Command::Identify(args) => identify::run(&args),
        Command::Probe(args) => probe::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Routes(args) => routes::run(&args),
        Command::Flows(args) => flows::run(&args),
        Command::Explain(args) => explain::run(&args),
        Command::Simulate(args) => simulate::run(&args),
        Command::Explore(args) => explore::run(&args),
        Command::Interpretations(args) => interpretations::run(&args),
        Command::Completions(args) => help::completions(&args),
        Command::Man => help::man(),
    }
}

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    /// Exit code 0.
    Success = 0,
    /// Exit code 1: a divergence, a hazard or a difference.
    Found = 1,
}

/// Why a command could not do its job, which is exit code 2. `?` and `"text".into()` make one.
type Error = Box<dyn std::error::Error + Send + Sync>;
type Result<T> = std::result::Result<T, Error>;

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    match dispatch(cli.command.unwrap_or(Command::Check(cli.check))) {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) => {
            tell(style::ERROR, "error", &error.to_string());
            ExitCode::from(2)
        }
    }
}

/// Prints a warning on standard error.
fn warn(text: &str) {
    tell(style::WARNING, "warning", text);
}

fn tell(style: anstyle::Style, label: &str, text: &str) {
    // With standard error gone there is nobody left to tell.
    writeln!(anstream::stderr(), "{style}{label}{style:#}: {}", terminal_lines(text)).ok();
}

//! A conformance tester for AODV (RFC 3561).
//!
//! A [`Check`] replays packet captures or ns-2 traces against the formal model of NICTA Technical
//! Report 5513. Its [`Report`] lists where a node diverged from the model, and hazards such as
//! routing loops.
//!
//! ```
//! use aodv_conform::{Check, Rule, Verdict};
//!
//! let report = Check::new("aodv-uu")?.run(["traces/aodv-uu/loop-after-reboot"])?;
//! for finding in report.findings() {
//!     println!("{} frame {}: {}", finding.file().display(), finding.frame(), finding.message());
//! }
//!
//! assert_eq!(report.verdict(), Verdict::Fail);
//! let found = report.findings().find(|finding| finding.rule() == Rule::RoutingLoop);
//! assert_eq!(found.and_then(|finding| finding.dest()), Some("10.0.0.5".parse()?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod address;
mod api;
mod awn;
mod capture;
mod channel;
mod cli;
mod evidence;
mod flows;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod interpretation;
mod model;
mod pipeline;
mod probe;
mod replay;
mod report;
mod rules;
mod sim;
mod time;
mod trace;
mod wire;

pub use address::Address;
pub use api::{Check, Coverage, Error, ErrorKind, Evidence, Finding, Report};
pub use report::Verdict;
pub use rules::{Kind, Rule};

// The binary's entry point, and no part of the library's interface.
#[doc(hidden)]
pub use cli::run as run_command_line;

//! Small runs with one fault each, their correct twins, and correct runs that use the RFC's options.
//!
//! The frames are written here, without the crate's model or its encoder. `script.rs` has the notation.

mod correct;
mod errors;
mod form;
mod frame;
mod monitor;
mod notices;
mod readings;
mod repairs;
mod replies;
mod reported;
mod requests;
mod requirements;
mod script;
mod tables;
mod verdict;

use requirements::Pair;
use script::repeated;
use verdict::Proof::{AnyCapture, OwnCapture};
use verdict::*;

/// In the chain s-a-b-d, s finds d, whose number is 1, and sends it a packet. The routes last for 6 s.
const CHAIN: &str = "
    join s-a a-b b-d
    0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
    d>b>a>s rrep(0, d, 1, s)
    s>a>b>d pkt(1, d, s)
";

/// After half a second the last link of the chain breaks under a packet, and the error gets back to s.
const BREAK: &str = "
    cut b-d
    500 s>a>b>d pkt(2, d, s)
    530 b>a>s rerr(d 2)
";

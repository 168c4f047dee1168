//! Which requirements a message puts to the test by being sent.

use crate::address::Address;
use crate::channel::Run;
use crate::rules::{Occasion, Occasions};
use crate::trace::Packet;
use crate::wire::Message;

/// `is_checked` says that the message could be held against its cause.
pub(crate) fn of_message(
    message: &Message,
    packet: &Packet,
    node: Address,
    is_checked: bool,
    run: &Run,
) -> Occasions {
    let (occasion, arises) = match message {
        Message::Rreq(_) if run.is_originated(packet, node) => (Occasion::OwnRequest, true),
        Message::Rreq(_) => (Occasion::ForwardedRequest, is_checked),
        Message::Rrep(_) if run.own_sqn_in(packet, node).is_some() => {
            (Occasion::DestinationReply, is_checked)
        }
        Message::Rrep(_) => (Occasion::OtherReply, is_checked),
        // Without time there are no TTLs, lifetimes or rates to check.
        Message::Hello(_) => (Occasion::Hello, run.rules.is_timed()),
        Message::Rerr(_) => (Occasion::Error, run.rules.is_timed()),
        Message::RrepAck => (Occasion::Message, false),
    };
    let mut occasions = Occasions::default();
    // A simulator's trace prints fields, not bytes.
    occasions.add_if(Occasion::Message, !run.is_trace());
    occasions.add_if(occasion, arises);
    occasions
}

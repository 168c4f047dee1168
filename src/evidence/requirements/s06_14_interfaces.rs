//! Section 6.14, nodes with several interfaces.

use super::prelude::*;
use super::s06_11_errors::sure_precursors;

pub(super) const ALL: &[Requirement] = &[
    must("interface-recorded", "6.14", "Each route records the interface that it was learnt on.")
        .hidden("Only the next hop of a route shows, and section 6.2 covers that."),
    must(
        "rreq-all-interfaces",
        "6.14",
        "A RREQ is forwarded on each interface whose neighbours may not have it.",
    )
    .hidden("Only the node knows which of its neighbours have the RREQ."),
    should("rerr-interfaces", "6.14", "A RERR is sent only on interfaces that have a precursor.")
        .rules(&[Rule::RerrInterface])
        .tested_by(
            "a RERR that a node with several interfaces broadcasts, in its own capture",
            &[judge(Entry, &[On::Error, On::Copy], error_interfaces)],
        ),
];

fn error_interfaces(case: &Case) -> Option<Outcome> {
    let packet = &case.frame.packet;
    let Some(Message::Rerr(rerr)) = packet.message() else { return None };
    let has_several = case
        .run
        .sight
        .aliases
        .iter()
        .any(|&(alias, first)| first == case.me.address && alias != first);
    let (precursors, proof) = sure_precursors(case, rerr)
        .filter(|_| has_several && packet.addressee == Addressee::Everyone)?;
    let interfaces =
        precursors.iter().map(|&it| case.me.links.get(&case.run.names.node_of(it))?.interface);
    if interfaces.collect::<Option<Vec<_>>>()?.contains(&packet.source) {
        return Some(Outcome::Held);
    }
    let breach = case.breach(
        Rule::RerrInterface,
        packet.subject(),
        "no RERR on an interface that has no precursor",
    );
    Some(breach.after(proof, "this makes a precursor on another interface").by_offers())
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn an_error_on_an_interface_without_a_precursor() {
        let script = "
              join s-a x-a A-d
              0 s>a>* rreq(0, 1, d, 0, unk, s, 2) unheard x
              A>* rreq(1, 1, d, 0, unk, s, 2)
              d>A rrep(0, d, 1, s)
              a>s rrep(1, d, 1, s)
              50 x>* rreq(0, 1, d, 0, unk, x, 2)
              a>x rrep(1, d, 1, x) life 5950
              cut A-d
              300 s>a pkt(1, d, s)
              A>d pkt(1, d, s)
              330 a>* rerr(d 2)
            + A>* rerr(d 2)";
        breaks("rerr-interfaces", &[script]);
    }
}

//! Section 7, a router that answers for a whole subnet.

use super::prelude::*;

pub(super) const ALL: &[Requirement] = &[
    must("subnet-prefix-size", "7", "Each RREP of a subnet router has the length of its subnet's prefix as the prefix size.")
        .symptoms(&[Rule::RrepPrefixSize])
        .tested_by("two RREPs of a subnet router", &[judge(Cause, &[On::OwnReply], prefix_size)]),
    must("subnet-host-unreachable", "7", "A subnet router answers data for an unassigned address of its subnet with ICMP Host Unreachable.")
        .hidden("A capture does not show which addresses are assigned."),
    must("subnet-route-kept", "7", "Such an ICMP message does not make the route to the subnet invalid.")
        .hidden("Routes to subnets are not followed, since a node may use one for any of its addresses or for none."),
    must("subnet-router-elected", "7", "Of several nodes that advertise one subnet, all but that with the lowest address stop.")
        .hidden("The RFC does not say how they learn of each other, or how soon they must stop."),
];

fn prefix_size(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, .. } = case.act else { return None };
    let (_, before) = case.me.constants.my_route_timeout.as_ref()?;
    let size = Some(reply_in(before)?)
        .filter(|it| it.dest == rrep.dest && it.prefix_size > 0)?
        .prefix_size;
    if size == rrep.prefix_size {
        return Some(Outcome::Held);
    }
    // A router that has lost the election goes on answering for itself, without a prefix size.
    (rrep.prefix_size > 0).then(|| {
        let breach =
            case.breach(Rule::RrepPrefixSize, Some(rrep.dest), format!("prefix size {size}"));
        breach
            .seeing(format!("prefix size {}", rrep.prefix_size))
            .after(before, "its reply before")
            .proven()
    })
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_router_whose_prefix_size_changes() {
        let script = "
              join s-d x-d
              0 s>* rreq(0, 1, d, 0, unk, s, 2)
              d>s rrep(0, d, 1, s) prefix 30
              100 x>* rreq(0, 1, d, 0, unk, x, 2)
            - d>x rrep(0, d, 1, x) prefix 30
            + d>x rrep(0, d, 1, x) prefix 29";
        breaks("subnet-prefix-size", &[script]);
    }
}

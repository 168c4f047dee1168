//! Random runs with events that the small seeded ones are unlikely to have.

use super::run;

fn conforms(options: &str, spec: &str) {
    let folder = tempfile::tempdir().unwrap();
    let simulated = run(folder.path(), &format!("simulate {options} -i {spec} -q --pcap run"));
    assert_ne!(simulated.code, 2, "{}", simulated.err);
    let checked = run(folder.path(), &format!("run -i {spec}"));
    assert!(checked.out.contains("no divergence under"), "{}{}", checked.out, checked.err);
}

#[test]
fn a_packet_that_is_sent_again_and_then_waits_long() {
    conforms("--seed 1991 --nodes 6 --steps 250", "2d,6b,8e,untimed");
}

#[test]
fn a_packet_that_circles_beyond_its_ttl() {
    conforms("--seed 5086 --nodes 7 --steps 200", "2b,5c,7b,9b,10b,untimed");
}

#[test]
fn a_link_that_breaks_just_before_a_search_times_out() {
    conforms("--seed 5084 --nodes 3 --steps 200", "ns3");
}

#[test]
fn an_own_number_that_many_unseen_breaks_may_have_raised() {
    conforms("--seed 1 --nodes 4 --steps 40 --hellos", "ns2");
}

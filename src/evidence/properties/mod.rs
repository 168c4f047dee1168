//! Holds the judges against the model, in seeded random networks. `SEEDS=1000` tries more of them, and
//! `CAPTURES=folder` keeps the captures of each.

mod network;

use std::ops::Range;

use crate::model::{Content, Transmission};
use crate::wire::Message::{Hello, Rerr, Rrep, Rreq};
use network::{Fault, message, run};

fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |it| it.parse().unwrap())
}

#[test]
fn the_model_violates_nothing_under_any_reading_and_with_constants_of_each_nodes_own() {
    let (mut held, mut complaints) = (std::collections::BTreeSet::new(), Vec::new());
    for seed in seeds(200) {
        let (judged, _) = run(seed, |_, _| true);
        if !judged.with_status("violated").is_empty() || judged.divergences().next().is_some() {
            complaints.push(format!(
                "seed {seed}: {:?}{}",
                judged.with_status("violated"),
                judged.story()
            ));
        }
        held.extend(judged.with_status("held").into_iter().map(str::to_owned));
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
    assert!(held.len() >= 45, "the runs test only {held:?}");
}

fn is_forwarded_request(sent: &mut Transmission) -> bool {
    let from = sent.from;
    matches!(message(sent), Some(Rreq(it)) if it.origin != from)
}

fn change(is_wanted: bool, change: impl FnOnce()) -> bool {
    is_wanted.then(change);
    true
}

/// Each with the one requirement that it breaks.
const FAULTS: [(&str, Fault); 13] = [
    ("rreq-hop-count", |sent, _| match message(sent) {
        Some(Rreq(it)) => change(it.hops > 0, || it.hops += 1),
        _ => true,
    }),
    ("rreq-ttl-lowered", |sent, _| change(is_forwarded_request(sent), || sent.ttl += 1)),
    ("rreq-unaltered", |sent, _| match message(sent) {
        Some(Rreq(it)) => change(it.hops > 0, || it.flags.gratuitous ^= true),
        _ => true,
    }),
    ("rreq-forwarded", |sent, _| !is_forwarded_request(sent)),
    ("rrep-hop-count", |sent, heard| match (message(sent), heard) {
        (Some(Rrep(it)), Some(Content::Control(Rrep(_)))) => change(true, || it.hops += 1),
        _ => true,
    }),
    ("rrep-sqn", |sent, heard| match (message(sent), heard) {
        (Some(Rrep(it)), Some(Content::Control(Rrep(_)))) => {
            change(true, || it.dest_sqn = it.dest_sqn.plus(5))
        }
        _ => true,
    }),
    ("rrep-forwarded", |sent, heard| {
        !matches!((message(sent), heard), (Some(Rrep(_)), Some(Content::Control(Rrep(_)))))
    }),
    ("gratuitous-rrep", |sent, heard| match (message(sent), heard) {
        (Some(Rrep(it)), Some(Content::Control(Rreq(asked)))) => it.dest == asked.dest,
        _ => true,
    }),
    ("hello-ttl", |sent, _| change(matches!(message(sent), Some(Hello(_))), || sent.ttl = 2)),
    ("hello-fields", |sent, _| match message(sent) {
        Some(Hello(it)) => change(true, || it.rrep.hops = 1),
        _ => true,
    }),
    ("rerr-sent", |sent, heard| {
        !matches!((message(sent), heard), (Some(Rerr(_)), Some(Content::Control(Rerr(_)))))
    }),
    ("rerr-ttl", |sent, _| change(matches!(message(sent), Some(Rerr(_))), || sent.ttl = 9)),
    (
        "data-forwarded",
        |sent, _| !matches!(sent.content, Content::Data(it) if it.source != sent.from),
    ),
];

#[test]
fn a_model_that_breaks_one_requirement_violates_no_other_and_never_holds_that_one() {
    let mut complaints = Vec::new();
    for (id, fault) in FAULTS {
        let mut is_caught = false;
        for seed in seeds(12) {
            let (judged, shown) = run(seed, fault);
            let violated = judged.with_status("violated");
            is_caught |= violated == [id];
            // A RERR that is not passed on leaves the other two ways in which `rerr-sent` can be held.
            let is_held = shown > 0 && judged.status(id) == "held" && id != "rerr-sent";
            if violated.iter().any(|&it| it != id) || is_held {
                complaints.push(format!(
                    "{id}, seed {seed}: {} and {violated:?}{}",
                    judged.status(id),
                    judged.story()
                ));
            }
        }
        complaints.extend((!is_caught).then(|| format!("{id} is never violated")));
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

/// No frame proves that a node has noticed a loss if it never reports one, so this fault is not caught.
#[test]
fn a_model_that_sends_no_error_at_all_violates_no_other_requirement_and_never_holds_that_one() {
    for seed in seeds(12) {
        let (judged, _) = run(seed, |sent, _| !matches!(message(sent), Some(Rerr(_))));
        let mut others = judged.with_status("violated");
        others.retain(|&it| it != "rerr-sent");
        assert!(
            others.is_empty() && judged.status("rerr-sent") != "held",
            "seed {seed}{}",
            judged.story()
        );
    }
}

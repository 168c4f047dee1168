//! Tests that the Rust model and `specs/aodv.awn` do the same at every step.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::LazyLock;

use super::tests::{random_run, rules};
use super::{
    Event, Invariant, Names, Network, NodeId, RandomRun, Scenario, Script, Search, Specification,
    Step,
};
use crate::model::{Content, RequestKey};
use crate::sim::{Bounds, Subject};
use crate::wire::Message;

pub(super) const AODV: &str = include_str!("../../specs/aodv.awn");

pub(super) fn specification(text: &str) -> Result<&'static Specification, String> {
    Ok(Box::leak(Box::new(Specification::parse("aodv.awn", text)?)))
}

/// The destinations of a RERR are a set.
fn in_order(content: &Content) -> Content {
    let mut content = content.clone();
    if let Content::Control(Message::Rerr(rerr)) = &mut content {
        rerr.dests.sort_by_key(|lost| lost.dest);
    }
    content
}

/// All that a step shows: each frame and delivery, and then the variables of the node that acted.
fn outcome(network: &mut Network, step: Step) -> Vec<String> {
    static UNTIMED: LazyLock<crate::interpretation::Interpretation> =
        LazyLock::new(|| rules("default,untimed"));
    let (names, mut lines) = (Names::numbered(network.links.node_count()), Vec::new());
    let _ = network.perform(step, &UNTIMED, &mut |event: &Event, network: &Network| {
        let node = network.node(event.node);
        let frames = event.frames.iter().map(|it| {
            (
                it.message.from,
                names.content(&in_order(&it.message.content)),
                it.addressee,
                it.receivers,
            )
        });
        let entries = node.table.iter().filter_map(|(dest, it)| {
            it.entry.as_ref().map(|it| (dest, it.route, it.precursors.as_slice()))
        });
        // The Rust model knows a node's own requests by their address.
        let seen = node.seen.keys().filter(|it: &&RequestKey| it.origin != node.address);
        lines.push(format!(
            "{:?}",
            (
                node.address,
                frames.collect::<Vec<_>>(),
                event.delivered,
                node.sqn,
                entries.collect::<Vec<_>>(),
                seen.collect::<Vec<_>>(),
                &node.store
            )
        ));
        // A changed specification may never come to rest.
        if lines.len() > 10_000 { Break(()) } else { Continue(()) }
    });
    let mut ready: Vec<(NodeId, NodeId)> = network.ready().collect();
    ready.sort();
    lines.push(format!("{ready:?} {:?}", network.error()));
    lines
}

/// The first step at which the two differ.
fn difference(script: &Script, model: &'static Specification) -> Option<String> {
    let untimed = rules("untimed");
    let (mut rust, mut awn) =
        (script.start(&untimed), Script { model: Some(model), ..script.clone() }.start(&untimed));
    script.steps.iter().enumerate().find_map(|(index, &step)| {
        let (ours, theirs) = (outcome(&mut rust, step), outcome(&mut awn, step));
        let (ours, theirs) = ours.iter().zip(&theirs).find(|(ours, theirs)| ours != theirs)?;
        Some(format!("step {index}, {step:?}:\n{ours}\n{theirs}"))
    })
}

fn scripts(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (String, Script)> {
    let random =
        seeds.map(|seed| (format!("seed {seed}"), random_run(seed, 150).script(&rules("untimed"))));
    Scenario::built_in().map(|it| (it.name, it.script)).chain(random)
}

fn assert_agree(seeds: std::ops::Range<u64>) {
    let model = specification(AODV).unwrap();
    for (name, script) in scripts(seeds) {
        if let Some(difference) = difference(&script, model) {
            panic!("{name}, {difference}");
        }
    }
}

#[test]
fn on_every_scenario_and_200_random_runs() {
    assert_agree(0..200);
}

#[test]
#[ignore = "it takes minutes"]
fn on_10_000_more_random_runs() {
    std::thread::scope(|scope| {
        [200..5_200, 5_200..10_200].map(|seeds| _ = scope.spawn(|| assert_agree(seeds)))
    });
}

/// The specification with each comparison or connective changed in turn, and the line as it then reads.
fn mutants() -> impl Iterator<Item = (String, String)> {
    const CHANGES: [(&str, &str); 12] = [
        (" = ", " != "),
        (" != ", " = "),
        (" < ", " <= "),
        (" < ", " > "),
        (" <= ", " < "),
        (" <= ", " >= "),
        (" > ", " >= "),
        (" > ", " < "),
        (" in ", " notin "),
        (" notin ", " in "),
        (" and ", " or "),
        (" or ", " and "),
    ];
    let places = CHANGES
        .into_iter()
        .flat_map(|(old, new)| AODV.match_indices(old).map(move |(at, _)| (at, old, new)));
    places.filter_map(|(at, old, new)| {
        let text = [&AODV[..at], new, &AODV[at + old.len()..]].concat();
        let line = text[text[..at].rfind('\n')? + 1..].lines().next()?.trim().to_owned();
        (!line.starts_with('#')).then_some((line, text))
    })
}

#[test]
fn a_change_to_any_guard_that_matters_is_noticed() {
    let scripts: Vec<_> = scripts(0..200).collect();
    // One that leaves a variable without a value is refused at once.
    let runnable: Vec<_> =
        mutants().filter_map(|(line, text)| Some((line, specification(&text).ok()?))).collect();
    let unnoticed = runnable
        .iter()
        .filter(|(_, model)| scripts.iter().all(|(_, script)| difference(script, model).is_none()));
    assert_eq!(unnoticed.map(|it| &*it.0).collect::<Vec<_>>(), [""; 0], "of {}", runnable.len());
    assert!(runnable.len() > 50, "{}", runnable.len());
}

#[test]
fn a_search_of_a_changed_specification_finds_what_the_change_breaks() {
    let broken = |text: &str| {
        let (rules, model) = (rules("untimed"), specification(text).ok());
        let search =
            Search { subject: Subject::Invariants(Invariant::expected_of(&rules)), rules, model };
        let explored = search.exhaustive(
            Bounds { nodes: 3, packets: 1, link_changes: 0, timeouts: 0 },
            usize::MAX,
            drop,
        );
        explored.map(|it| it.counterexample.map(|it| it.broken))
    };
    assert_eq!(broken(AODV), Ok(None));
    assert_eq!(
        broken(&AODV.replace("rreqs := rreqs + {(ip, rreqid)};", "")),
        Ok(Some("request-is-remembered"))
    );
    let error = broken(&AODV.replace("+ [oip != ip]", "+ [oip != oip]"));
    assert!(error.is_err_and(
        |it| it.starts_with("aodv.awn: line ") && it.contains("the node is stuck here")
    ));
}

#[test]
fn a_random_run_of_the_specification_is_that_of_the_rust_model() {
    let (run, rules) = (random_run(3, 200), rules("untimed"));
    assert_eq!(
        RandomRun { model: specification(AODV).ok(), ..run }.script(&rules).steps,
        run.script(&rules).steps
    );
}

//! A short seeded run of the targets that need no files to start from.

fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

#[test]
fn random_events_are_replayed_and_reported() {
    for seed in 0..30 {
        let mut bytes = random_bytes(seed, 300 + seed as usize);
        bytes[0] |= 1;
        super::replay(&bytes);
    }
}

#[test]
fn a_message_that_is_read_can_be_written_back() {
    for seed in 0..2_000 {
        let mut bytes = random_bytes(seed, 2 + seed as usize % 29);
        bytes[0] %= 5;
        super::packet(&bytes);
    }
}

#[test]
fn built_in_interpretations_and_scenarios_can_be_written_back() {
    crate::interpretation::BUILT_IN.iter().for_each(|(_, text)| super::spec(text.as_bytes()));
    super::spec(include_bytes!("../../specs/scenarios/loop-7b.yaml"));
    super::spec(include_bytes!("../../specs/probes/found-route.yaml"));
}

#[test]
fn a_specification_without_any_one_line_is_run_or_refused() {
    let lines: Vec<_> = include_str!("../../specs/aodv.awn").lines().collect();
    for cut in 0..lines.len() {
        super::awn([&lines[..cut], &lines[cut + 1..]].concat().join("\n").as_bytes());
    }
}

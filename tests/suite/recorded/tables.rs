//! The rebuilt routing tables against the implementations' own.

use std::collections::BTreeMap;

use super::*;

/// A state is compared halfway through its life, if it lasts this long. ns-2 sweeps twice a second.
const SHORTEST: f64 = 1.1;

/// The number, and for a valid route its length and next hop. `None` is no entry.
type State = Option<(u64, Option<(u64, String)>)>;

/// An invalid entry without a number says as little as none, and ns-2 makes such placeholders.
fn state(sqn: u64, route: Option<(u64, String)>) -> State {
    (sqn != 0 || route.is_some()).then_some((sqn, route))
}

fn true_tables(case: &Case) -> BTreeMap<(String, String), Vec<(f64, State)>> {
    let mut tables = BTreeMap::<_, Vec<_>>::new();
    for line in
        String::from_utf8(gunzip(&case.folder.join("routes.csv.gz"))).unwrap().lines().skip(1)
    {
        let [time, node, dest, sqn, _, valid, hops, next_hop, event] =
            line.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        let held = || {
            state(
                sqn.parse().unwrap(),
                (valid == "1").then(|| (hops.parse().unwrap(), next_hop.to_owned())),
            )
        };
        let key = (case.node(&node.into()), dest.to_owned());
        tables
            .entry(key)
            .or_default()
            .push((time.parse().unwrap(), if event == "delete" { None } else { held() }));
    }
    tables
}

fn candidate(route: &Value) -> State {
    let way = || (route["hops"].as_u64().unwrap(), route["next_hop"].as_str().unwrap().to_owned());
    state(route["sqn"].as_u64()?, (route["valid"] == true).then(way))
}

/// Gives each true state of the case, with a description of it and the row that `routes` has for it from these captures.
fn each_state(
    case: &Case,
    captures: Vec<PathBuf>,
    mut compare: impl FnMut(String, &State, Option<&Value>),
) {
    let rebuilt = program()
        .arg("routes")
        .args(captures)
        .args(["-i", case.interpretation(), "--history"])
        .json();
    let mut rows = BTreeMap::<_, Vec<&Value>>::new();
    for row in items(&rebuilt["routes"]) {
        rows.entry((case.node(&row["node"]), row["dest"].as_str().unwrap().to_owned()))
            .or_default()
            .push(row);
    }
    for (key, changes) in true_tables(case) {
        for pair in changes.windows(2).filter(|pair| pair[1].0 - pair[0].0 >= SHORTEST) {
            let moment = (pair[0].0 + pair[1].0) / 2.0;
            let row = rows
                .get(&key)
                .into_iter()
                .flatten()
                .rfind(|row| row["time"].as_f64().unwrap() <= moment);
            compare(format!("{} {key:?} at {moment}", case.name()), &pair[0].1, row.copied());
        }
    }
}

/// Holds that at least `least` per thousand of the true states are among the candidates, and are the only one.
fn holds_for(implementation: &str, least: [usize; 2]) {
    let (mut compared, mut among, mut exact, mut wrong) = (0, 0, 0, Vec::new());
    for case in Case::all(implementation).iter().filter(|case| !case.is_planted()) {
        each_state(case, case.own_captures(), |which, truth, row| {
            let candidates: Vec<_> = row.map_or(vec![None], |row| {
                items(&row["candidates"]).iter().map(candidate).collect()
            });
            let is_open = row.is_some_and(|row| row["open"] == true);
            compared += 1;
            exact += usize::from(!is_open && candidates.iter().all(|candidate| candidate == truth));
            if is_open || candidates.contains(truth) {
                among += 1;
            } else {
                wrong.push(format!("{which}: {truth:?} is not in {candidates:?}"));
            }
        });
    }
    println!("| {implementation} | {compared} | {exact} | {} | {} |", among - exact, wrong.len());
    assert!(compared > 500);
    assert!(among * 1000 >= compared * least[0], "{:#?}", &wrong[..wrong.len().min(40)]);
    assert!(exact * 1000 >= compared * least[1], "{exact} of {compared} are exact");
}

/// A monitor's tables are estimates. The first candidate must mostly be right, and nearly always where it is not marked.
#[test]
fn aodv_uu_by_monitor() {
    let (mut all, mut unmarked) = ([0, 0], [0, 0]);
    for case in Case::all("aodv-uu").iter().filter(|case| !case.is_planted()) {
        each_state(case, vec![case.folder.join("air.pcap.gz")], |_, truth, row| {
            let is_right = row.and_then(|row| candidate(&row["candidates"][0])) == *truth;
            all[usize::from(is_right)] += 1;
            unmarked[usize::from(is_right)] +=
                usize::from(row.is_some_and(|row| row["certain"] == true));
        });
    }
    println!("monitor: {all:?} states wrong and right, {unmarked:?} of those unmarked");
    assert!(all[1] * 2 > all[0] * 3 && unmarked[1] > 19 * unmarked[0] && unmarked[1] > 1000);
}

#[test]
fn aodv_uu() {
    holds_for("aodv-uu", [995, 960]);
}

#[test]
fn ns2() {
    holds_for("ns2", [1000, 995]);
}

#[test]
fn ns3() {
    holds_for("ns3", [999, 960]);
}

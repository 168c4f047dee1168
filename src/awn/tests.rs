use std::sync::Arc;

use super::process::Process;
use super::*;

/// The illustrative example of TR 5513, section 4.6.
const TOY: &str = "
    data mg(data, dip)
    proc X(ip, data, dip) = broadcast(mg(data, dip)) . Y(ip)
    proc Y(ip) = receive(m) .
      (   [m = mg(data, dip) and dip = ip] deliver(data) . Y(ip)
        + [m = mg(data, dip) and dip != ip] X(ip, data, dip) )
    node(ip) = Y(ip)";

/// Two nodes, each in `X` with this data for this node, or else in `Y`.
fn toy(program: &Program, sending: [Option<(u32, usize)>; 2]) -> Network {
    let mut network = Network::start(&Interpreter::new(program), 2).unwrap();
    for (node, (data, dest)) in
        sending.into_iter().enumerate().filter_map(|(node, it)| Some((node, it?)))
    {
        let xi = vec![Value::Address(node), Value::Number(data), Value::Address(dest)];
        network.0[node][0] = Arc::new(Process { place: program.processes[0].body, xi });
    }
    network
}

/// The labels of every complete run, and whether it ends in the initial state.
fn runs(program: &Program, network: &Network, are_linked: bool) -> Vec<String> {
    let mut all = Vec::new();
    for (node, name) in ["a", "b"].into_iter().enumerate() {
        let range = if are_linked { vec![1 - node] } else { Vec::new() };
        for Transition { label, next, .. } in (0..network.width()).flat_map(|part| {
            network.transitions(&Interpreter::new(program), (node, part), &range).unwrap()
        }) {
            let label = match label {
                Label::Cast { .. } => format!("{name}:cast"),
                Label::Deliver(data) => format!("{name}:deliver({})", data.number().unwrap()),
                Label::Internal(_) | Label::Send(_) => "tau".to_owned(),
            };
            all.extend(
                runs(program, &next, are_linked).into_iter().map(|rest| format!("{label} {rest}")),
            );
        }
    }
    if all.is_empty() {
        all.push(
            if *network == Network::start(&Interpreter::new(program), 2).unwrap() {
                "rest"
            } else {
                "stuck"
            }
            .to_owned(),
        );
    }
    all
}

#[test]
fn the_three_scenarios_of_the_illustrative_example_go_as_in_the_report() {
    let (program, augmented) =
        (Program::parse(TOY).unwrap(), Program::parse(&format!("nonblocking {TOY}")).unwrap());
    let (one, both) = ([Some((7, 0)), None], [Some((7, 1)), Some((8, 0))]);
    assert_eq!(
        runs(&program, &toy(&program, one), true),
        ["a:cast tau b:cast tau a:deliver(7) rest"]
    );
    assert_eq!(runs(&program, &toy(&program, one), false), ["a:cast rest"]);
    assert_eq!(runs(&program, &toy(&program, both), true), ["stuck"]);
    assert_eq!(
        runs(&augmented, &toy(&augmented, both), true),
        ["a:cast b:cast tau a:deliver(8) rest", "b:cast a:cast tau b:deliver(7) rest"]
    );
}

#[test]
fn with_a_queue_both_messages_of_the_example_arrive() {
    let queue = "proc Q(q) = receive(m) . Q(append(m, q)) + send(head(q)) . Q(tail(q))";
    let program = Program::parse(&format!("{TOY} << Q([]) {queue}")).unwrap();
    let all = runs(&program, &toy(&program, [Some((7, 1)), Some((8, 0))]), true);
    assert!(
        all.len() > 2
            && all.iter().all(|run| ["b:deliver(7)", "a:deliver(8)", "rest"]
                .iter()
                .all(|it| run.contains(it))),
        "{all:?}"
    );
}

/// What a lone node can deliver after one step of `body`, or the error.
fn delivered(declarations: &str, body: &str) -> Result<Vec<u32>, String> {
    let run =
        || {
            let program = Program::parse(&format!(
                "proc END() = [0 = 1] END()\n{declarations}\nnode(ip) = {body} . END()"
            ))?;
            let mut all = Vec::new();
            for first in Network::start(&Interpreter::new(&program), 1)?.transitions(
                &Interpreter::new(&program),
                (0, 0),
                &[],
            )? {
                let labels = first
                    .next
                    .transitions(&Interpreter::new(&program), (0, 0), &[])?
                    .into_iter()
                    .map(|it| it.label);
                all.extend(labels.filter_map(|it| {
                    if let Label::Deliver(data) = it { data.number() } else { None }
                }));
            }
            Ok(all)
        };
    run().map_err(|error: Error| error.to_string())
}

#[test]
fn a_guard_binds_its_free_variables_in_every_way_that_makes_it_hold() {
    assert_eq!(
        delivered("", "[(a, b) in {(1, 6), (2, 5), (3, 3)} and a + b = 7] deliver(a)"),
        Ok(vec![1, 2])
    );
    assert_eq!(delivered("", "[(a, a) in {(1, 6), (3, 3)}] deliver(a)"), Ok(vec![3]));
    assert_eq!(
        delivered(
            "",
            "[(_, 2) notin {(1, 6)} and not 1 > 2] deliver(maximum({x - 1 | x in {4, 9} - {9}}))"
        ),
        Ok(vec![3])
    );
}

#[test]
fn what_is_undefined_makes_an_atomic_formula_false_and_disables_a_step() {
    let half = "fun f(x) = if x > 0 then x";
    for (guard, holds) in [
        ("f(0) = 0", false),
        ("f(0) != 0", false),
        ("not f(0) = 0", true),
        ("f(0) < 1 or f(1) = 1", true),
    ] {
        assert_eq!(
            delivered(half, &format!("[{guard}] deliver(1)")).unwrap().len(),
            usize::from(holds),
            "{guard}"
        );
    }
    assert_eq!(delivered(half, "x := head([]); deliver(1)"), Ok(vec![]));
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let deep = format!("x := {}1{}; deliver(x)", "(".repeat(5000), ")".repeat(5000));
    let long = format!("x := 1{}; deliver(x)", " + 1".repeat(5000));
    for (declarations, body, error) in [
        ("fun f(x) = y", "deliver(1)", "line 2: `y` has no value here"),
        ("fun f(x) = x\nfun f(y) = y", "deliver(1)", "line 3: `f` is already defined"),
        ("data m(a)", "deliver(m(1, 2))", "line 3: `m` takes 1 arguments, not 2"),
        ("proc P() = Q()", "deliver(1)", "line 2: there is no process `Q`"),
        ("", "[1] deliver(1)", "line 3: a formula belongs here"),
        ("", "[a in {1} or 1 = 1] deliver(a)", "line 3: `a` has no value here"),
        ("", "x := 1 deliver(x)", "line 3: expected `;`, and found `deliver`"),
        ("", "x := 1 \u{1b} 2", r"line 3: '\u{1b}' has no meaning here"),
        ("", "x := {} + 1; deliver(x)", "line 3: `+` and `-` take two numbers or two sets"),
        ("", "groupcast({1}, 1)", "line 3: a message can be sent only to addresses"),
        ("", &deep, "line 3: this is nested deeper than the limit"),
        ("", &long, "line 3: this is nested deeper than the limit"),
        ("fun f(x) = f(x)", "deliver(f(1))", "line 2: this recurses deeper than the limit"),
        ("proc P() = P() + P()", "P() + deliver(1)", "line 2: this recurses deeper than the limit"),
        (
            "fun f(n) = if n = 0 then 0 else f(n - 1) + f(n - 1)",
            "deliver(f(50))",
            "line 2: one step takes more than the limit",
        ),
        ("fun f(x) = f((x, x))", "deliver(f(1))", "line 2: a value passes the limit"),
    ] {
        let found = delivered(declarations, body).unwrap_err();
        assert!(found.starts_with(error), "{found}");
    }
}

#[test]
fn lines_may_end_in_any_of_the_three_ways() {
    let with =
        |line_end| Program::parse(&format!("# The example.{TOY}").replace('\n', line_end)).unwrap();
    assert!(with("\r") == with("\n") && with("\r\n") == with("\n"));
}

//! `routes`, held against what the daemon's own table did in the run with the loop.

use super::*;

fn routes(arguments: &[&str]) -> Command {
    let mut command = program();
    command.arg("routes").arg(trace(LOOP)).args(["-i", "aodv-uu"]).args(arguments);
    command
}

#[test]
fn the_tables_show_the_loop_while_it_lasts() {
    let start = check(trace(LOOP)).json()["start"].as_f64().unwrap();
    // The daemons' tables hold the loop from 1767012240.5 to 1767012248.5.
    for at in [1_767_012_242.0, 1_767_012_242.0 - start] {
        let table = routes(&["--to", "10.0.0.5", "--at", &at.to_string()]).json();
        for (node, next_hop) in [("10.0.0.1", "10.0.0.2"), ("10.0.0.2", "10.0.0.1")] {
            let row = table["routes"].as_array().unwrap().iter().find(|row| row["node"] == node);
            let route = &row.unwrap()["candidates"][0];
            assert!(route["valid"] == true && route["next_hop"] == next_hop, "{route}");
        }
    }
}

#[test]
fn the_history_names_the_frame_behind_the_decrease() {
    let csv = routes(&["--of", "10.0.0.2", "--to", "10.0.0.5", "--history", "-f", "csv"]).run().out;
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    let column = |name| rows[0].iter().position(|&heading| heading == name).unwrap();
    let sqn = column("sqn");
    let fall = &rows.windows(2).find(|pair| [pair[0][sqn], pair[1][sqn]] == ["7", "0"]).unwrap()[1];
    assert!(fall[column("file")].ends_with("node-2.pcap.gz"), "{fall:?}");

    let capture = unpacked(&format!("{LOOP}/node-2.pcap.gz"));
    let (time, record) = records(&capture).1[fall[column("frame")].parse::<usize>().unwrap() - 1];
    const RERR: u8 = 3;
    assert_eq!(record[16 + 14 + 20 + 8], RERR);
    assert!((time - 1_767_012_240.014).abs() < 0.002);
}

#[test]
fn a_node_without_a_table_is_an_error_that_names_the_others() {
    let ran = routes(&["--of", "10.9.9.9"]).run();
    assert!(ran.code == 2 && ran.err.contains("10.0.0.1, 10.0.0.2"), "{}", ran.err);
}

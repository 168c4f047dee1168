//! Files that stay their nodes' although the hosts or the daemons behave oddly.

use super::*;

fn owners(summary: Summary) -> Vec<Option<u32>> {
    let owner = |file: FileSummary| match file.viewpoint {
        Viewpoint::Node(node) => Some(node.bits() & 0xff),
        _ => None,
    };
    summary.files.into_iter().map(owner).collect()
}

#[test]
fn a_third_nodes_frame_that_is_held_up_takes_no_file_from_its_owner() {
    let [a, b, c] = [1, 2, 3].map(|by| message(by, None, &rreq(by, 1, 9, 0)));
    let [ab, bc, ca] = [(1, 2), (2, 3), (3, 1)].map(|(by, to)| message(by, Some(to), &error()));
    // Node 2 stamps the broadcast of node 3 late.
    let (_, summary) = read_named([
        ("x", &[(0, &a), (101, &b), (201, &c), (300, &ab), (501, &ca)][..]),
        ("y", &[(1, &a), (100, &b), (205, &c), (301, &ab), (400, &bc)]),
        ("z", &[(1, &a), (101, &b), (200, &c), (401, &bc), (500, &ca)]),
    ]);
    assert_eq!(owners(summary), [1, 2, 3].map(Some));
}

#[test]
fn nor_does_a_monitor_that_is_earlier_with_the_owners_frame() {
    let [a, b] = [0, 1].map(request);
    let reply = message(2, Some(1), &rrep(2, 1, 0));
    let (_, summary) = read_named([
        ("air", &[(0, &a), (100, &b), (200, &reply)][..]),
        ("x", &[(5, &a), (102, &b), (202, &reply)]),
        ("y", &[(6, &a), (101, &b), (201, &reply)]),
    ]);
    assert_eq!(owners(summary), [None, Some(1), Some(2)]);
}

#[test]
fn a_file_that_lacks_the_originals_of_many_requests_is_no_monitors() {
    let mut frames = vec![message(2, Some(1), &error()), message(3, Some(1), &error())];
    frames.push(request(0));
    frames.extend((1..5).map(|id| message(2, None, &rreq(3, id, 9, 1))));
    let frames: Vec<_> = (0..).zip(&frames).collect();
    assert_eq!(owners(read_named([("x", &frames[..])]).1), [Some(1)]);
}

#[test]
fn a_neighbour_that_knows_more_than_the_file_shows_is_not_its_owner() {
    let (asks, reply) = (request(0), message(2, Some(1), &rrep(9, 1, 3)));
    assert_eq!(owners(read_nodes(&[&[(0, &asks), (5, &reply)]]).1), [Some(1)]);
}

#[test]
fn a_hello_that_recurs_after_a_file_has_ended_shows_no_gap_in_it() {
    let [a, b] = [0, 1].map(request);
    let (reply, hello) = (message(2, Some(1), &rrep(2, 1, 0)), message(2, None, &rrep(2, 2, 0)));
    let [c, d] = [2, 3].map(|id| message(1, None, &rreq(1, id, 9, 0)));
    let first = [(0, &a), (11, &b), (21, &reply), (31, &hello)];
    let second =
        [(1, &a), (10, &b), (20, &reply), (30, &hello), (500, &c), (600, &d), (1030, &hello)];
    let (_, summary) = read_named([("x", &first[..]), ("y", &second)]);
    assert_eq!(owners(summary), [Some(1), Some(2)]);
}

//! Faults in local repair (RFC 3561, section 6.12).

use super::*;

/// b loses its link to d under a packet, and finds d again through c.
const REPAIR: &str = "
    spec local-repair=holds-error,link-timeout-slack=0
    cut b-d
    join b-c c-d
    500 s>a>b>d pkt(2, d, s)
    530 b>c>* rreq(0, 1, d, 2, kno, b, 2) ttl 3 unheard a
    d>c>b rrep(0, d, 2, b)
";

#[test]
fn a_longer_route_that_is_not_reported() {
    let script = "
        - b>a>s rerr(d 2) N
        b>c>d pkt(2, d, s)";
    diverges("missing-rerr", 'b', OwnCapture, &[CHAIN, REPAIR, script].concat())
        .breaches("repair-longer-route");
}

#[test]
fn a_source_that_drops_its_route_for_an_error_with_the_n_flag() {
    let script = "
        b>a rerr(d 2) N
        a>s rerr(d 2) N
        + 5000 a>s rerr(d 2)";
    Pair::of(&[CHAIN, REPAIR, script].concat()).breaches("rerr-no-delete");
}

#[test]
fn a_repair_that_drops_the_data_that_came_meanwhile() {
    let repair = |(id, [old, new]): (u64, [char; 2])| {
        let (start, sqn) = (id * 2000, id + 1);
        format!(
            "cut b-{old}
             join b-{new} {new}-d
             {start} s>b>{old} pkt({id}0, d, s)
             {} b>{new}>* rreq(0, {id}, d, {sqn}, kno, b, {sqn}) ttl 4 unheard s
             d>{new}>b rrep(0, d, {sqn}, b)
             - b>{new}>d pkt({id}0, d, s)
             {} s>b>{new}>d pkt({id}1, d, s)
             cut {new}-d
            ",
            start + 30,
            start + 1000
        )
    };
    let start = "
        spec local-repair=holds-error
        join s-b b-e e-d
        0 s>b>e>* rreq(0, 1, d, 0, unk, s, 2)
        d>e>b>s rrep(0, d, 1, s)
        s>b>e>d pkt(1, d, s)
        cut e-d
    ";
    let repairs: String = (1..).zip([['e', 'f'], ['f', 'g'], ['g', 'h']]).map(repair).collect();
    Pair::of(&[start, &repairs].concat()).breaches("repair-buffers");
}

#[test]
fn a_route_over_the_broken_link_that_stays_in_use() {
    let hellos = repeated(0..=12, 0, 1000, "$T a>* hello(a, 1)");
    let script = "
        spec link-timeouts=on,local-repair=holds-error,link-feedback=unused
        10 b>* hello(b, 1)
        100 d>b>a>* rreq(0, 1, y, 0, unk, d, 2)
        cut a-b
        + 4000 a>b pkt(1, d, a)";
    diverges("data-without-route", 'a', OwnCapture, &["join a-b b-d\n", &hellos, script].concat())
        .breaches("repair-other-routes");
}

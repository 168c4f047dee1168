//! What became of a flow, in sentences that the text and the page share. They are not yet escaped.

use crate::flows::{Arrival, Delivery, Failure, Flow, Losses, Outage, PathUse, Start};
use crate::report::Report;
use crate::report::place::Places;
use crate::report::words::{count, number, percent};
use crate::time::Time;

impl Report {
    /// `19 of about 109 packets arrived (...); 3 of 5 discoveries failed`.
    pub(in crate::report) fn delivered(&self) -> Option<String> {
        let flows = Some(&self.figures.flows).filter(|_| self.summary.probed.is_none())?;
        let discoveries = flows.discovery.as_ref().map(|it| {
            let noun = if it.started == 1 { "discovery" } else { "discoveries" };
            let open = if it.unfinished > 0 {
                format!(", and {} had no reply yet", number(it.unfinished))
            } else {
                String::new()
            };
            format!("{} of {} {noun} failed{open}", number(it.failed), number(it.started))
        });
        let parts: Vec<_> =
            flows.delivery.as_ref().map(arrivals).into_iter().chain(discoveries).collect();
        (!parts.is_empty()).then(|| parts.join("; "))
    }

    /// The longest outage, and how many there are.
    pub(in crate::report) fn worst_outage(&self) -> Option<String> {
        let flows = self.figures.flows.all.iter().filter(|_| self.summary.probed.is_none());
        let outages = flows.flat_map(|flow| flow.outages.iter().map(move |it| (flow, it)));
        let (flow, longest) = outages.clone().max_by_key(|(_, it)| it.until - it.began.time)?;
        let among = match outages.count() {
            1 => String::new(),
            all => format!(", the longest of {}", number(all)),
        };
        Some(format!(
            "{} -> {}{among}: {}",
            flow.source,
            flow.dest,
            outage(longest, flow, &self.places())
        ))
    }
}

/// `17%`, or with what it rests on where some packets were never seen.
pub(in crate::report) fn ratio(delivery: &Delivery) -> String {
    let (sent, share) = (delivery.sent, |of| percent(delivery.delivered, of));
    match sent.most {
        None => format!("at most {}", share(sent.least)),
        Some(_) if sent.is_exact() => share(sent.seen),
        Some(_) => format!("about {}", share(sent.likely)),
    }
}

pub(in crate::report) fn arrivals(delivery: &Delivery) -> String {
    let (sent, delivered) = (delivery.sent, number(delivery.delivered));
    let verb = if delivery.arrival == Arrival::LastHop { "made their last hop" } else { "arrived" };
    let bound = match sent.most {
        None => "at least ",
        Some(_) if sent.is_exact() => "",
        Some(_) => "about ",
    };
    let all = count(if sent.most.is_some() { sent.likely } else { sent.least }, "packet");
    let seen = if sent.is_exact() {
        String::new()
    } else {
        format!("; {} left their source", number(sent.seen))
    };
    format!("{delivered} of {bound}{all} {verb} ({}{seen})", ratio(delivery))
}

pub(super) fn outcome(flow: &Flow) -> String {
    let unobserved = (flow.unobserved > 0)
        .then(|| format!("no capture shows whether {} arrived", count(flow.unobserved, "packet")));
    let parts: Vec<_> =
        flow.delivery.as_ref().map(arrivals).into_iter().chain(unobserved).collect();
    if parts.is_empty() { "no packet was seen".to_owned() } else { parts.join("; ") }
}

pub(super) fn pace(delivery: &Delivery) -> String {
    let from = if delivery.counted_from == Start::Application {
        ""
    } else {
        " from the first transmission"
    };
    let delay = delivery.delay.as_ref().map(|it| {
        format!(
            "delay{from}: mean {}, median {}, longest {}",
            seconds(it.mean),
            seconds(it.median),
            seconds(it.max)
        )
    });
    delivery.throughput.map(throughput).into_iter().chain(delay).collect::<Vec<_>>().join("; ")
}

pub(in crate::report) fn throughput(bits_a_second: f64) -> String {
    match bits_a_second {
        ..1e6 => format!("{:.2} kbit/s", bits_a_second / 1e3),
        _ => format!("{:.2} Mbit/s", bits_a_second / 1e6),
    }
}

pub(in crate::report) fn seconds(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}

fn during(from: Time, until: Time, places: &Places) -> String {
    match [from, until].map(|time| format!("{:.1}", places.origin.seconds(time))) {
        [from, until] if from == until => format!("at {from} s"),
        [from, until] => format!("{from} to {until} s"),
    }
}

pub(super) fn path(used: &PathUse, places: &Places) -> String {
    let nodes: Vec<_> = used.nodes.iter().map(ToString::to_string).collect();
    let (when, frame) =
        (during(used.first.time, used.until, places), places.short(used.first.frame));
    format!("{when}: {}, {} ({frame})", nodes.join(" > "), count(used.packets, "packet"))
}

pub(super) fn outage(outage: &Outage, flow: &Flow, places: &Places) -> String {
    let (began, length) =
        (places.origin.seconds(outage.began.time), (outage.until - outage.began.time).seconds());
    let end = if outage.has_ended { "" } else { " and never ends" };
    format!("{length:.1} s from {began:.1} s{end}; {}", why(outage, flow, places))
}

pub(super) fn why(outage: &Outage, flow: &Flow, places: &Places) -> String {
    let frame = places.short(outage.shown_by.frame);
    let first = match &outage.cause {
        Some((node, cause, detail)) => format!("{cause} at {node}: {detail} ({frame})"),
        None => format!("packets waited ({frame})"),
    };
    match flow.failures.get(outage.failures.clone()).unwrap_or_default() {
        [] => first,
        all @ [.., last] => {
            let failed = if all.len() == 1 {
                "1 discovery".to_owned()
            } else {
                format!("{} discoveries", number(all.len()))
            };
            format!("{first}; {failed} got no reply: {}", last.reach)
        }
    }
}

pub(super) fn losses(losses: &Losses, places: &Places) -> String {
    let Losses { node, cause, detail, packets, .. } = losses;
    let frames: Vec<_> = losses.frames.iter().map(|it| places.short(it.frame)).collect();
    let unseen = if losses.is_inferred { " unseen" } else { "" };
    format!("{}{unseen} at {node}, {cause}: {detail} ({})", number(packets), frames.join(", "))
}

pub(super) fn failure(failure: &Failure, places: &Places) -> String {
    let (when, requests) =
        (during(failure.first.time, failure.last, places), count(failure.requests, "RREQ"));
    let open = if failure.is_unfinished { " so far" } else { "" };
    format!(
        "{when}, {requests}{open}: {} ({})",
        failure.reach,
        places.short(failure.shown_by.frame)
    )
}

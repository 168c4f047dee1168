//! A source that keeps its reader waiting.

use std::sync::mpsc;

use super::*;
use crate::capture::{Fault, Frame};

struct Wire {
    frames: mpsc::Receiver<Vec<u8>>,
    current: Vec<u8>,
    count: u64,
}

impl FrameSource for Wire {
    fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Fault> {
        let Ok(bytes) = self.frames.recv() else { return Ok(None) };
        (self.current, self.count) = (bytes, self.count + 1);
        Ok(Some(Frame {
            number: self.count,
            time: millis(self.count as i64),
            link: LinkType::ETHERNET,
            interface: 0,
            direction: None,
            bytes: &self.current,
            length: self.current.len() as u32,
        }))
    }

    fn format(&self) -> &'static str {
        "test"
    }
}

#[test]
fn each_frame_is_handed_over_before_the_next_comes() {
    let (sender, frames) = mpsc::channel();
    sender.send(request(0)).unwrap();
    let wire = Box::new(Wire { frames, current: Vec::new(), count: 0 });
    let mut trace = Trace::live(Path::new("wire"), wire, &ReadOptions::default()).unwrap();
    let mut events = Vec::new();
    for sent in 1..=2 {
        assert!((0..100).any(|_| trace.read(&mut events) && events.len() == sent));
        sender.send(request(sent as u8)).unwrap();
    }
    drop(sender);
    while trace.read(&mut events) {}
    assert_eq!(trace.finish().unwrap().messages.rreq, 3);
}

//! Says where and when a frame is, so that a reader can find it again.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::escape::terminal;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, FrameRef, Packet, Summary};

/// The moment from which times are shown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin(Time);

impl Origin {
    /// A simulator's clock is shown as it is; a wall clock as the time since the run's start.
    pub fn of(start: Time) -> Self {
        let simulated = start - Time::ZERO < Duration::from_secs(1_000_000);
        Self(if simulated { Time::ZERO } else { start })
    }

    pub fn seconds(self, time: Time) -> f64 {
        (time - self.0).seconds()
    }

    /// The moment that a user means: a time as reports show it, or one on the capture's clock.
    pub fn moment(self, offset: Duration) -> Time {
        if Time::ZERO + offset >= self.0 { Time::ZERO + offset } else { self.0 + offset }
    }
}

struct Names {
    path: String,
    /// As little of the path as tells the file from the others.
    short: String,
    unit: &'static str,
}

/// The names of a run's files, safe to print, and its clock.
pub(crate) struct Places {
    files: Vec<Names>,
    pub origin: Origin,
}

impl Places {
    pub fn of(summary: &Summary) -> Self {
        Self::new(summary.files.iter().map(|file| (&*file.path, file.is_text)), summary.start)
    }

    /// Takes each file's path, and whether its frames are lines.
    pub fn new<'a>(files: impl Iterator<Item = (&'a Path, bool)> + Clone, start: Time) -> Self {
        let mut stems = FxHashSet::default();
        let stems_differ = files.clone().all(|(path, _)| stems.insert(stem(path)));
        let names = files.map(|(file, is_text)| {
            let path = match file.to_string_lossy() {
                name if name == "-" => "standard input".to_owned(),
                name => terminal(&name).into_owned(),
            };
            let short = if stems_differ { stem(file) } else { path.clone() };
            Names { path, short, unit: if is_text { "line" } else { "frame" } }
        });
        Self { files: names.collect(), origin: Origin::of(start) }
    }

    /// `run/air.pcap frame 66, 9.413 s`.
    pub fn full(&self, frame: FrameRef, time: Time) -> String {
        let (number, seconds) = (frame.number, self.origin.seconds(time));
        match self.files.get(frame.file as usize) {
            Some(file) => format!("{} {} {number}, {seconds:.3} s", file.path, file.unit),
            None => format!("frame {number}, {seconds:.3} s"),
        }
    }

    /// `frame 66`, or `node-2:66` where there are several files.
    pub fn short(&self, frame: FrameRef) -> String {
        format!("{}{}", self.prefix(frame.file as usize), frame.number)
    }

    /// What `short` puts before the number.
    pub fn prefix(&self, file: usize) -> String {
        match self.files.get(file) {
            Some(file) if self.files.len() > 1 => format!("{}:", file.short),
            Some(file) => format!("{} ", file.unit),
            None => "frame ".to_owned(),
        }
    }
}

/// The file name without the endings of captures and of compression.
fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    let endings = [".gz", ".xz", ".zst", ".pcap", ".pcapng", ".tr"];
    let stem = endings.iter().fold(&*name, |name, end| name.strip_suffix(end).unwrap_or(name));
    terminal(stem).into_owned()
}

/// Who sent a packet and whom it was for on the link: `*` is everyone and `?` is not known.
pub(crate) fn ends(packet: &Packet) -> (String, String) {
    let to = match packet.addressee {
        Addressee::Everyone => "*".to_owned(),
        Addressee::One(address) => address.to_string(),
        Addressee::Unknown => "?".to_owned(),
    };
    (packet.sender.map_or("?".to_owned(), |sender| sender.to_string()), to)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::at;

    fn short_names(paths: [&str; 2]) -> [String; 2] {
        let places = Places::new(paths.iter().map(|path| (Path::new(path), false)), at(0));
        [0, 1].map(|file| places.short(FrameRef { file, number: 7 }))
    }

    #[test]
    fn short_names_still_tell_files_apart() {
        assert_eq!(short_names(["r/10.0.0.1.pcap.gz", "r/b.pcapng"]), ["10.0.0.1:7", "b:7"]);
        assert_eq!(short_names(["a/eth0.pcap", "b/eth0.pcap"]), ["a/eth0.pcap:7", "b/eth0.pcap:7"]);
    }

    #[test]
    fn only_a_wall_clock_is_shown_from_the_start() {
        let simulated = Time::ZERO + Duration::from_millis(1305);
        assert_eq!(Origin::of(simulated).seconds(simulated), 1.305);
        let wall = Origin::of(at(0));
        assert_eq!(wall.seconds(at(1500)), 1.5);
        assert_eq!(wall.moment(Duration::from_millis(1500)), at(1500));
        assert_eq!(wall.moment(at(1500) - Time::ZERO), at(1500));
    }
}

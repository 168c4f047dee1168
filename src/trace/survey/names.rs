//! What a file's name suggests. A name is believed only where the content agrees.

use std::net::Ipv4Addr;
use std::path::Path;

use crate::address::Address;
use crate::trace::rotation::Rotated;

const MONITOR_WORDS: [&str; 8] =
    ["air", "all", "mon", "monitor", "merged", "sniff", "sniffer", "channel"];
const NODE_WORDS: [&str; 4] = ["node", "n", "host", "router"];
const DEVICE_WORDS: [&str; 7] = ["eth", "wlan", "ppp", "dev", "if", "i", "ath"];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Name {
    pub address: Option<Address>,
    pub number: Option<u32>,
    /// The number follows a word such as "node".
    pub says_node: bool,
    /// It ends in a node and a device number, as ns-3 names its files.
    pub is_like_ns3: bool,
    pub says_monitor: bool,
    /// The name without its device, which the files of one node's devices share.
    pub host: Option<String>,
}

impl Name {
    pub fn of(path: &Path) -> Self {
        let name = Rotated::of(path).name.to_lowercase();
        let stem = [".pcap", ".cap"].iter().find_map(|it| name.split_once(it));
        let stem = stem.map_or(&name[..], |(stem, _)| stem);
        let words = words(stem);
        let number = |word: &str| word.parse::<u32>().ok();
        let (host, is_like_ns3) = match words[..] {
            [ref host @ .., device, last]
                if DEVICE_WORDS.contains(&device) && number(last).is_some() =>
            {
                (Some(host), false)
            }
            [.., node, device] if number(node).and(number(device)).is_some() => {
                (Some(&words[..words.len() - 1]), true)
            }
            _ => (None, false),
        };
        let mut dotted = stem.split(|c: char| !c.is_ascii_digit() && c != '.');
        let address = dotted.find_map(|run| run.trim_matches('.').parse::<Ipv4Addr>().ok());
        if let Some(address) = address {
            return Self { address: Some(address.into()), ..Self::default() };
        }
        let rest = host.unwrap_or(&words);
        let place = rest.iter().rposition(|word| number(word).is_some());
        let says_node = place.is_some_and(|at| at > 0 && NODE_WORDS.contains(&rest[at - 1]));
        Self {
            address: None,
            number: place.and_then(|at| number(rest[at])),
            says_node,
            is_like_ns3,
            says_monitor: !says_node
                && !is_like_ns3
                && words.iter().any(|word| MONITOR_WORDS.contains(word)),
            host: host.map(|host| host.join("-")),
        }
    }
}

/// The runs of letters and the runs of digits.
fn words(text: &str) -> Vec<&str> {
    let class = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic());
    let runs = text.as_bytes().chunk_by(|a, b| class(a) == class(b));
    runs.filter(|run| run[0].is_ascii_alphanumeric()).flat_map(std::str::from_utf8).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(text: &str) -> Name {
        Name::of(Path::new(text))
    }

    #[test]
    fn a_node_number_is_told_from_a_device_number() {
        for file in ["node-12.pcap.gz", "run3/aodv-12-0.pcap", "r12-eth1.pcapng", "x-n12-i1.pcap"] {
            assert_eq!(name(file).number, Some(12), "{file}");
        }
        assert_eq!(name("aodv-12-0.pcap").host, name("aodv-12-1.pcap").host);
        assert_ne!(name("aodv-12-0.pcap").host, name("aodv-13-0.pcap").host);
    }

    #[test]
    fn an_address_or_a_monitor_is_recognised() {
        assert_eq!(name("wlan0_10.0.0.7.pcap").address, "10.0.0.7".parse().ok());
        assert!(name("air-2.pcap").says_monitor);
        assert!(!name("repair-2.pcap").says_monitor);
    }
}

//! Two network namespaces of the test's own, joined by a veth pair.

use std::process::Command;

use super::{Run, installed, skip};

/// The name of the interface in each.
pub const LINK: &str = "veth0";

pub struct Namespace(String);

impl Namespace {
    /// `None`, and the test is skipped, without the privileges that they need.
    pub fn pair(test: &str) -> Option<[Self; 2]> {
        installed(&["ip"])?;
        let pair = Self::joined(test);
        pair.inspect_err(|cause| skip(&format!("network namespaces need privileges ({cause})")))
            .ok()
    }

    fn joined(test: &str) -> Result<[Self; 2], String> {
        let new = |end| {
            let name = format!("aodv-conform-{}-{test}-{end}", std::process::id());
            ip(&["netns", "add", &name]).map(|()| Self(name))
        };
        let [a, b] = [new("a")?, new("b")?];
        ip(&["link", "add", LINK, "netns", &a.0, "type", "veth", "peer", LINK, "netns", &b.0])?;
        [&a, &b].iter().try_for_each(|end| ip(&["-n", &end.0, "link", "set", LINK, "up"]))?;
        Ok([a, b])
    }

    pub fn inside(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0]).arg(program);
        command
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        ip(&["netns", "delete", &self.0]).ok();
    }
}

fn ip(arguments: &[&str]) -> Result<(), String> {
    let ran = Command::new("ip").args(arguments).run();
    if ran.code == 0 { Ok(()) } else { Err(ran.err.trim().to_owned()) }
}

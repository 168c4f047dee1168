//! A target that is a command, with its Ethernet on a datagram socket that is its standard input.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixDatagram;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread;

use super::link::{Link, WallClock};
use crate::time::{Duration, Time};

/// Leads the command's process group, and ends all of it once its own input closes. That happens
/// even if this program is killed, which no cleaning up of ours would survive.
const WATCHDOG: &str = "trap '' TERM; read _; kill -TERM 0; sleep 0.3; kill -KILL 0";
/// How often to look whether the command still runs.
const POLL: Duration = Duration::from_millis(50);
/// How much of the command's last output an error quotes, in bytes.
const OUTPUT_KEPT: usize = 600;
const LONGEST_FRAME: usize = 65_535;

pub(crate) struct Process {
    command: String,
    clock: WallClock,
    instance: Instance,
    buffer: Vec<u8>,
}

/// One start of the command.
struct Instance {
    socket: UnixDatagram,
    shell: Child,
    watchdog: Child,
    output: Arc<Mutex<VecDeque<u8>>>,
}

impl Process {
    pub fn start(command: &str) -> Result<Self, String> {
        Ok(Self {
            command: command.to_owned(),
            clock: WallClock::start(),
            instance: Instance::start(command)?,
            buffer: vec![0; LONGEST_FRAME],
        })
    }
}

impl Instance {
    fn start(command: &str) -> Result<Self, String> {
        Self::spawn(command).map_err(|error| format!("cannot start the command: {error}"))
    }

    fn spawn(command: &str) -> io::Result<Self> {
        let (socket, theirs) = UnixDatagram::pair()?;
        socket.set_write_timeout(Some(std::time::Duration::from_secs(2)))?;
        let (reader, writer) = io::pipe()?;
        let watchdog = (Command::new("sh").args(["-c", WATCHDOG]).process_group(0))
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        let shell = (Command::new("sh").args(["-c", command]))
            .process_group(watchdog.id().cast_signed())
            .stdin(OwnedFd::from(theirs))
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .spawn()?;
        Ok(Self { socket, shell, watchdog, output: keep_tail(reader) })
    }

    /// An error that says how the command ended, if it has.
    fn check(&mut self) -> Result<(), String> {
        let Ok(Some(status)) = self.shell.try_wait() else { return Ok(()) };
        // Its last words may still be in the pipe.
        thread::sleep(std::time::Duration::from_millis(50));
        let output: Vec<u8> = self.output.lock().map_or(Vec::new(), |it| it.clone().into());
        Err(match String::from_utf8_lossy(&output).trim() {
            "" => format!("the command ended ({status})"),
            output => format!("the command ended ({status}) after it printed {output:?}"),
        })
    }

    fn end(&mut self) {
        drop(self.watchdog.stdin.take());
        self.watchdog.wait().ok();
        // It may have left the group.
        self.shell.kill().ok();
        self.shell.wait().ok();
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        self.end();
    }
}

/// Reads all of `pipe`, so that its writer never blocks, and keeps the end.
fn keep_tail(mut pipe: impl Read + Send + 'static) -> Arc<Mutex<VecDeque<u8>>> {
    let tail = Arc::new(Mutex::new(VecDeque::new()));
    let shared = Arc::clone(&tail);
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = pipe.read(&mut buffer)
            && let Ok(mut tail) = shared.lock()
        {
            tail.extend(&buffer[..length]);
            let excess = tail.len().saturating_sub(OUTPUT_KEPT);
            tail.drain(..excess);
        }
    });
    tail
}

impl Link for Process {
    fn now(&self) -> Time {
        self.clock.now()
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), String> {
        let Err(error) = self.instance.socket.send(frame) else { return Ok(()) };
        // A command closes its socket a moment before it can be seen to have ended.
        thread::sleep(std::time::Duration::from_millis(100));
        self.instance.check()?;
        Err(match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => "the command stopped reading its socket",
            _ => "the command closed its socket",
        }
        .to_owned())
    }

    fn receive(&mut self, until: Time) -> Result<Option<Vec<u8>>, String> {
        let (socket, left) = (&self.instance.socket, self.clock.left(until, POLL));
        let received = (socket.set_nonblocking(left.is_zero()))
            .and_then(|()| socket.set_read_timeout(Some(left).filter(|it| !it.is_zero())))
            .and_then(|()| socket.recv(&mut self.buffer));
        socket.set_nonblocking(false).ok();
        match received {
            Ok(length) => Ok(Some(self.buffer[..length].to_vec())),
            Err(_) => self.instance.check().map(|()| None),
        }
    }

    fn restart(&mut self) -> Result<(), String> {
        self.instance.end();
        self.instance = Instance::start(&self.command)?;
        Ok(())
    }
}

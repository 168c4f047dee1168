//! Where results go: standard output, and files that are written whole and never over an input.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::NamedTempFile;

use super::Result;
use crate::capture::foreign::{head, is_annotated};

/// Writes to standard output, buffered, with styles only on a terminal that wants them.
///
/// A reader that has gone away, as `head` does, is no error.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    buffered(anstream::stdout().lock(), write)
}

/// Like `print`, and faster, for output that has no styles.
pub(super) fn print_plain(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    buffered(io::stdout().lock(), write)
}

fn buffered(out: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// The output files of one command. Claim each before the work starts, so a mistake costs no time.
pub(super) struct Outputs {
    inputs: Vec<PathBuf>,
    claimed: Vec<PathBuf>,
}

impl Outputs {
    /// `inputs` is all that the command reads: files, folders and `-`.
    pub fn protecting(inputs: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { inputs: inputs.into_iter().collect(), claimed: Vec::new() }
    }

    /// Refuses a path that is an input or another output by any name, or cannot be written.
    pub fn claim(&mut self, path: &Path) -> Result<OutputFile> {
        let refuse = |cause: &dyn std::fmt::Display| cannot_write(path, cause);
        if path == Path::new("-") {
            return Err(refuse(&"this output needs the name of a file"));
        }
        if path.is_dir() {
            return Err(refuse(&"it is a folder"));
        }
        if let Some(input) = self.inputs.iter().find_map(|input| input_at(input, path)) {
            return Err(refuse(&format_args!(
                "that would overwrite the input {}",
                input.display()
            )));
        }
        if path.exists() && !path.is_file() {
            return Ok(OutputFile { name: path.to_owned(), target: None });
        }
        let target = resolve(path).map_err(|error| refuse(&error))?;
        if self.claimed.iter().any(|other| *other == target || is_same_file(other, &target)) {
            return Err(refuse(&"another output goes to the same file"));
        }
        draft_beside(&target).map_err(|error| refuse(&error.kind()))?;
        self.claimed.push(target.clone());
        Ok(OutputFile { name: path.to_owned(), target: Some(target) })
    }

    /// Like `claim`, but also spares a capture that is no input. With its own file name left out,
    /// `--html *.pcap` would take the first capture for it.
    pub fn claim_sparing_captures(&mut self, path: &Path) -> Result<OutputFile> {
        let file = self.claim(path)?;
        if is_recording(path) {
            return Err(cannot_write(
                path,
                &"it looks like a capture; remove it first if it may go",
            ));
        }
        Ok(file)
    }
}

/// A path that is safe to write.
pub(super) struct OutputFile {
    name: PathBuf,
    /// The regular file to replace; `None` for a device or a pipe, which is written in place.
    target: Option<PathBuf>,
}

impl OutputFile {
    /// Writes the file. If that fails, what was there before is untouched.
    pub fn write(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            write(&mut out).and_then(|()| out.flush())
        };
        let written = match &self.target {
            None => File::options().write(true).open(&self.name).and_then(|file| fill(&file)),
            Some(target) => draft_beside(target).and_then(|draft| {
                fill(draft.as_file())?;
                if let Ok(old) = fs::metadata(target) {
                    draft.as_file().set_permissions(old.permissions())?;
                }
                draft.as_file().sync_all()?;
                draft.persist(target).map(drop).map_err(|failure| failure.error)
            }),
        };
        match written {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(cannot_write(&self.name, &error))
            }
            _ => Ok(()),
        }
    }
}

fn cannot_write(path: &Path, cause: &dyn std::fmt::Display) -> super::Error {
    format!("cannot write {}: {cause}", path.display()).into()
}

/// The file behind `input` that `output` is another name for, if there is one.
fn input_at(input: &Path, output: &Path) -> Option<PathBuf> {
    if input == Path::new("-") {
        let same = output.is_file() && Handle::stdin().ok()? == Handle::from_path(output).ok()?;
        return same.then(|| "on standard input".into());
    }
    if !input.is_dir() {
        return is_same_file(input, output).then(|| input.to_owned());
    }
    let mut files = fs::read_dir(input).ok()?.flatten().map(|entry| entry.path());
    files.find(|file| is_same_file(file, output) && !is_earlier_report(file))
}

/// Opening a pipe to compare it would block, so only regular files are opened.
fn is_same_file(a: &Path, b: &Path) -> bool {
    if a.is_file() && b.is_file() {
        same_file::is_same_file(a, b).unwrap_or(false)
    } else {
        a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
    }
}

/// A report may be kept beside its captures, and written again. Its first line names this program.
fn is_earlier_report(path: &Path) -> bool {
    let head = head(path);
    head.starts_with(b"<!doctype html><!-- aodv-conform")
        || head.starts_with(b"# aodv-conform")
        || is_annotated(&head)
}

/// Whether this is a capture, a trace or a compressed file, and not one that this program wrote.
fn is_recording(path: &Path) -> bool {
    const STARTS: [&[u8]; 8] = [
        b"\xd4\xc3\xb2\xa1", // pcap
        b"\x4d\x3c\xb2\xa1",
        b"\xa1\xb2\xc3\xd4",
        b"\xa1\xb2\x3c\x4d",
        b"\n\r\r\n",         // pcapng
        b"\x1f\x8b",         // gzip
        b"\xfd7zXZ",         // xz
        b"\x28\xb5\x2f\xfd", // zstd
    ];
    let head = head(path);
    let is_trace = !head.is_empty() && path.extension().is_some_and(|ending| ending == "tr");
    (is_trace || STARTS.iter().any(|start| head.starts_with(start)))
        && memchr::memmem::find(&head, b"aodv-conform").is_none()
}

/// The absolute path with links followed, for a file that need not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let path = std::path::absolute(path)?;
        match (path.parent(), path.file_name()) {
            (Some(folder), Some(name)) => Ok(folder.canonicalize()?.join(name)),
            _ => Err(error),
        }
    })
}

/// A temporary file on the target's file system, so that renaming it is atomic.
fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".aodv-conform-");
    // The default is private to the user; leave that to the umask, as for any new file.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.tempfile_in(target.parent().unwrap_or(Path::new(".")))
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    fn refusal(inputs: &[&Path], output: &Path) -> String {
        let mut outputs = Outputs::protecting(inputs.iter().map(|path| path.to_path_buf()));
        outputs.claim(output).err().expect("the path is refused").to_string()
    }

    #[test]
    fn an_input_is_refused_under_every_name() {
        let dir = tempfile::tempdir().unwrap();
        let at = |name: &str| dir.path().join(name);
        fs::create_dir(at("run")).unwrap();
        fs::write(at("run/a.pcap"), "frames").unwrap();
        symlink(at("run/a.pcap"), at("soft")).unwrap();
        fs::hard_link(at("run/a.pcap"), at("hard")).unwrap();
        for input in ["run/a.pcap", "run", "soft", "hard"] {
            for output in ["run/a.pcap", "run/../run/a.pcap", "soft", "hard"] {
                assert!(refusal(&[&at(input)], &at(output)).contains("overwrite the input"));
            }
        }
    }

    #[test]
    fn a_report_in_an_input_folder_can_be_written_again() {
        let dir = tempfile::tempdir().unwrap();
        let report = dir.path().join("golden.txt");
        fs::write(&report, "# aodv-conform golden report").unwrap();
        assert!(Outputs::protecting([dir.path().to_owned()]).claim(&report).is_ok());
        assert!(refusal(&[&report], &report).contains("overwrite the input"));
    }

    #[test]
    fn two_outputs_cannot_share_a_file() {
        let dir = tempfile::tempdir().unwrap();
        let mut outputs = Outputs::protecting([]);
        outputs.claim(&dir.path().join("out")).unwrap();
        let error = outputs.claim(&dir.path().join("./out")).err().unwrap();
        assert!(error.to_string().contains("another output"));
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("out");
        fs::write(&path, "old").unwrap();
        let file = Outputs::protecting([]).claim(&path).unwrap();
        let failed = file.write(|out| out.write_all(b"new").and(Err(io::Error::other("full"))));
        assert!(failed.unwrap_err().to_string().ends_with("out: full"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_link_is_written_through_and_stays_a_link() {
        let dir = tempfile::tempdir().unwrap();
        let (real, link) = (dir.path().join("real"), dir.path().join("link"));
        fs::write(&real, "old").unwrap();
        symlink(&real, &link).unwrap();
        Outputs::protecting([]).claim(&link).unwrap().write(|out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&real).unwrap(), "new");
    }
}

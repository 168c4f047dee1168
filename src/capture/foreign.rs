//! Files that look like input, and are not read: other formats, and this program's own output.

use std::fs::File;
use std::io::Read;
use std::path::Path;

const CONVERT: &str = "convert it with `editcap -F pcapng FILE OUT`";

/// The magic number and the name of a format, and what to do about a file that has it.
const FORMATS: [(&[u8], &str, &str); 7] = [
    (b"BZh", "bzip2 file", "unpack it with `bunzip2`"),
    (b"\x04\x22\x4d\x18", "lz4 file", "unpack it with `unlz4`"),
    (b"PK\x03\x04", "zip archive", "unpack it with `unzip`"),
    (b"7z\xbc\xaf\x27\x1c", "7z archive", "unpack it with `7z x`"),
    (b"snoop\0", "snoop capture", CONVERT),
    (b"GMBU", "Network Monitor capture", CONVERT),
    (b"RTSS", "Network Monitor capture", CONVERT),
];

/// Why the file that begins with `head` cannot be read, if it has a format that is known not to be.
pub(crate) fn refusal(path: &Path, head: &[u8]) -> Option<String> {
    let name = path.file_name()?.to_string_lossy();
    let is_tar = name.split('.').skip(1).any(|suffix| ["tar", "tgz"].contains(&suffix));
    let known = FORMATS.into_iter().find(|(magic, ..)| head.starts_with(magic));
    let tar = is_tar.then_some(("tar archive", "unpack it with `tar xf`"));
    let (format, advice) = known.map(|(_, format, advice)| (format, advice)).or(tar)?;
    Some(format!("this {format} cannot be read as it is; {advice}"))
}

/// The first bytes of a regular file; none of anything else.
pub(crate) fn head(path: &Path) -> Vec<u8> {
    let mut head = Vec::new();
    if path.is_file() {
        File::open(path).and_then(|file| file.take(64).read_to_end(&mut head)).ok();
    }
    head
}

/// Whether `--annotate` wrote the file with this `head`, which then names the program.
pub(crate) fn is_annotated(head: &[u8]) -> bool {
    head.starts_with(b"\n\r\r\n") && memchr::memmem::find(head, b"aodv-conform").is_some()
}

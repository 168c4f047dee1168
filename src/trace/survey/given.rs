//! What the user has said about each file.

use std::path::{Path, PathBuf};

use crate::address::Address;
use crate::time::Duration;
use crate::trace::file::File;
use crate::trace::{Filter, ReadError, ReadOptions, inputs};

#[derive(Clone, Default)]
pub(super) struct Given {
    pub owner: Vec<Address>,
    pub is_monitor: bool,
    pub filter: Option<Filter>,
    pub clock_offset: Option<Duration>,
}

/// What is said of one piece holds for all that are joined to it.
pub(super) fn for_each(files: &[File], options: &ReadOptions) -> Result<Vec<Given>, ReadError> {
    let mut given = vec![Given::default(); files.len()];
    let pieces = files
        .iter()
        .enumerate()
        .flat_map(|(index, file)| file.pieces.iter().map(move |it| (index, &*it.path)));
    let pieces: Vec<(usize, &Path)> = pieces.collect();
    let file = |path: &Path, option| {
        Ok(pieces[inputs::position(pieces.iter().map(|it| it.1), path, option)?].0)
    };
    let one_or_all = |path: &Option<PathBuf>, option| match path {
        Some(path) => file(path, option).map(|index| index..index + 1),
        None => Ok(0..files.len()),
    };
    for (address, path) in &options.owners {
        if address.is_numbered() {
            return Err(inputs::about(
                path,
                format!("--node needs an IPv4 address, not {address}"),
            ));
        }
        given[file(path, "--node")?].owner.push(*address);
    }
    for path in &options.monitors {
        let given = &mut given[file(path, "--monitor")?];
        if !given.owner.is_empty() {
            return Err(inputs::about(path, "--node and --monitor both name it"));
        }
        given.is_monitor = true;
    }
    for (filter, path) in &options.filters {
        given[one_or_all(path, "--filter")?].iter_mut().for_each(|it| it.filter = Some(*filter));
    }
    for (offset, path) in &options.clock_offsets {
        given[one_or_all(path, "--clock")?]
            .iter_mut()
            .for_each(|it| it.clock_offset = Some(*offset));
    }
    Ok(given)
}

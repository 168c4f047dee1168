//! The folder into which a simulated run is written.

use std::fs;
use std::path::Path;

use super::Result;
use super::output::{OutputFile, Outputs};
use crate::sim::{MAX_NODES, NodeId, Recording};

/// The capture files of one run, claimed but not yet written.
pub(super) struct CaptureFolder(Vec<(OutputFile, Option<NodeId>)>);

impl CaptureFolder {
    /// Creates the folder if need be.
    pub fn claim(folder: &Path, nodes: usize, outputs: &mut Outputs) -> Result<Self> {
        fs::create_dir_all(folder)
            .map_err(|error| format!("cannot make the folder {}: {error}", folder.display()))?;
        let is_foreign = |owner: Option<NodeId>| owner.is_some_and(|node| node.index() >= nodes);
        let mut foreign = Recording::files(MAX_NODES).filter(|(_, owner)| is_foreign(*owner));
        if let Some((name, _)) = foreign.find(|(name, _)| folder.join(name).exists()) {
            return Err(format!(
                "{} belongs to another run, and would be read as part of this one; \
                 remove it or name another folder",
                folder.join(name).display()
            )
            .into());
        }
        let claim = |(name, owner)| Ok((outputs.claim(&folder.join::<String>(name))?, owner));
        Recording::files(nodes).map(claim).collect::<Result<_>>().map(Self)
    }

    pub fn write(self, recording: &Recording) -> Result<()> {
        (self.0.into_iter())
            .try_for_each(|(file, owner)| file.write(|out| recording.write(owner, out)))
    }
}

//! One capture file, and which view each of its interfaces is.

use std::ops::Range;
use std::path::PathBuf;

pub(super) struct File {
    pub path: PathBuf,
    pub compression: Option<&'static str>,
    /// The view of each interface.
    views: Vec<Option<u16>>,
}

impl File {
    pub fn new(path: PathBuf, compression: Option<&'static str>) -> Self {
        Self { path, compression, views: Vec::new() }
    }

    #[inline]
    pub fn view(&self, interface: u32) -> Option<u16> {
        *self.views.get(interface as usize)?
    }

    pub fn interfaces(&self) -> Range<u32> {
        0..self.views.len() as u32
    }

    pub fn views(&self) -> impl Iterator<Item = u16> {
        self.views.iter().flatten().copied()
    }

    pub fn set_view(&mut self, interface: u32, view: u16) {
        let index = interface as usize;
        self.views.resize(self.views.len().max(index + 1), None);
        self.views[index] = Some(view);
    }
}

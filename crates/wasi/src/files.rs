//! What a guest has done to its files, for the caller to compare, save or apply.

use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::overlay::{Diff, Overlay};

/// The files of one run. Clones share them, so one thread can save them while another runs the guest.
#[derive(Clone, Debug)]
pub struct Files(Arc<Mutex<Overlay>>);

impl Files {
    pub(crate) fn new(overlay: Overlay) -> Self {
        Self(Arc::new(Mutex::new(overlay)))
    }

    /// Never held while a guest sleeps or waits for a stream.
    pub(crate) fn lock(&self) -> MutexGuard<'_, Overlay> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How they now differ from the host's. A guest that uses a file waits until this is dropped.
    pub fn changes(&self) -> Changes<'_> {
        let mut overlay = self.lock();
        let diff = overlay.diff();
        Changes { overlay, diff }
    }
}

/// All that a guest has written, made, renamed and removed, and not undone.
#[derive(Debug)]
pub struct Changes<'a> {
    overlay: MutexGuard<'a, Overlay>,
    diff: Diff,
}

impl Changes<'_> {
    /// Whether every name and every byte is as the host has it.
    pub fn is_empty(&self) -> bool {
        self.diff.is_empty()
    }

    /// Whether there is anything for [`save`](Self::save) to keep.
    pub fn leaves_files(&self) -> bool {
        self.diff.leaves_files()
    }

    /// How many of the host's paths are gone, by removal or renaming.
    pub fn removals(&self) -> usize {
        self.diff.removals()
    }

    /// A line for each path that changed, in order, with a checksum of each file. Runs that make
    /// the same calls have the same summary, so it can be part of a program's answer.
    pub fn summary(&self) -> String {
        self.overlay.summary(&self.diff)
    }

    /// Copies what is new or changed into the empty folder `folder`, under the same paths. If the
    /// guest has several folders, each gets a subfolder.
    ///
    /// # Errors
    ///
    /// The first path that could not be saved. The others are saved all the same.
    pub fn save(&self, folder: &Path) -> io::Result<()> {
        self.overlay.save(&self.diff, folder)
    }

    /// Makes the host's folders as the guest left its own. Nothing outside them is touched.
    ///
    /// # Errors
    ///
    /// The first path that could not be changed. If a new file cannot be written, nothing changes.
    pub fn apply(&self) -> io::Result<()> {
        self.overlay.apply(&self.diff)
    }
}

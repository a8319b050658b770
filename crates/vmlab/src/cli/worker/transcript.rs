//! A record of a run that takes bounded memory, however much the program prints.

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::{Deserialize, Serialize};
use vmlab_testkit::Run;

use super::wire::Ending;
use crate::launch::Runner;

/// This much of each stream is kept, and the rest only as a checksum.
pub(in crate::cli) const KEPT_BYTES: u64 = 4 << 20;

#[derive(Debug, Serialize, Deserialize)]
pub(in crate::cli) struct Transcript {
    pub stdout: Printed,
    pub stderr: Printed,
    /// The guest's exit status.
    pub status: u32,
    /// A line for each file or folder that it changed.
    pub files: String,
    pub ending: Ending,
}

/// What went to one stream.
#[derive(Debug, Serialize, Deserialize)]
pub(in crate::cli) struct Printed {
    /// The bytes printed in all.
    pub length: u64,
    /// In Base64, since a guest may write any bytes.
    kept: String,
    checksum_of_rest: u32,
}

impl Transcript {
    /// Runs once, with a standard output and error that each fail after their `room` of bytes.
    pub fn record(runner: &mut Runner, room: [u64; 2]) -> Transcript {
        let [mut stdout, mut stderr] = room.map(|room| Recorder {
            room,
            length: 0,
            kept: Vec::new(),
            rest: crc32fast::Hasher::new(),
        });
        let ran = runner.run(&mut stdout, &mut stderr, &mut ());
        Transcript {
            stdout: stdout.into(),
            stderr: stderr.into(),
            status: ran.status,
            files: ran.files_left(),
            ending: Ending::from(&ran),
        }
    }

    /// Standard output, and how the run ended.
    pub fn run(&self) -> Run {
        Run::new(self.stdout.bytes(), self.ending.clone().into_outcome())
    }
}

impl Printed {
    /// One last line stands for what was not kept.
    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = (BASE64_STANDARD.decode(&self.kept)).expect("a recorder encoded it");
        if let Some(rest @ 1..) = self.length.checked_sub(KEPT_BYTES) {
            let checksum = self.checksum_of_rest;
            bytes.extend(
                format!("... and {rest} more bytes with checksum {checksum:08x}\n").bytes(),
            );
        }
        bytes
    }
}

impl From<Recorder> for Printed {
    fn from(recorder: Recorder) -> Printed {
        Printed {
            length: recorder.length,
            kept: BASE64_STANDARD.encode(recorder.kept),
            checksum_of_rest: recorder.rest.finalize(),
        }
    }
}

struct Recorder {
    room: u64,
    length: u64,
    kept: Vec<u8>,
    rest: crc32fast::Hasher,
}

impl Write for Recorder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let up_to = |bytes: &[u8], end: u64| {
            end.saturating_sub(self.length).min(bytes.len() as u64) as usize
        };
        let accepted = &bytes[..up_to(bytes, self.room)];
        let (kept, rest) = accepted.split_at(up_to(accepted, KEPT_BYTES));
        self.kept.extend_from_slice(kept);
        self.rest.update(rest);
        self.length += accepted.len() as u64;
        Ok(accepted.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

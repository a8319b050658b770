//! Cachegrind's counts for chosen stretches of a process.
//!
//! Cachegrind reports only when a process ends, so the process takes a [`snapshot`] at each end of a
//! stretch: it forks a copy that ends at once. Callgrind can count a stretch by itself, but it takes
//! every tail call for a call, and keeps about 100 bytes for each dispatch of a threaded engine.

use std::{ffi::OsString, fs, io, path::Path, process::Command};

use tempfile::TempDir;

/// What was executed, and what Cachegrind's own predictor missed. A return is no branch here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Events {
    pub instructions: u64,
    pub conditional_branches: u64,
    pub conditional_misses: u64,
    pub indirect_branches: u64,
    pub indirect_misses: u64,
}

const EVENTS: [&str; 5] = ["Ir", "Bc", "Bcm", "Bi", "Bim"];

/// A folder for the snapshots of one process.
pub struct Cachegrind(TempDir);

impl Cachegrind {
    /// Fails if valgrind cannot be started.
    pub fn new() -> io::Result<Cachegrind> {
        Command::new("valgrind").arg("--version").output()?;
        tempfile::tempdir().map(Cachegrind)
    }

    /// The words to put before a command.
    pub fn words(&self) -> Vec<OsString> {
        let in_folder = |flag: &str, name: &str| {
            let mut word = OsString::from(flag);
            word.push(self.0.path().join(name));
            word
        };
        // Even with `--quiet`, it would warn of the caches that it does not simulate.
        let files = [
            in_folder("--cachegrind-out-file=", "%p"),
            in_folder("--log-file=", "log"),
        ];
        let words = "valgrind --quiet --tool=cachegrind --cache-sim=no --branch-sim=yes";
        words.split(' ').map(Into::into).chain(files).collect()
    }

    /// What happened between the two snapshots of each pair.
    pub fn between(&self, pairs: &[[i32; 2]]) -> io::Result<Events> {
        let mut sums = [0; EVENTS.len()];
        for pair in pairs {
            let [before, after] = pair.map(|it| take(&self.0.path().join(it.to_string())));
            for ((sum, before), after) in sums.iter_mut().zip(before?).zip(after?) {
                *sum += after.saturating_sub(before);
            }
        }
        Ok(Events {
            instructions: sums[0],
            conditional_branches: sums[1],
            conditional_misses: sums[2],
            indirect_branches: sums[3],
            indirect_misses: sums[4],
        })
    }
}

fn take(snapshot: &Path) -> io::Result<[u64; EVENTS.len()]> {
    let text = fs::read(snapshot)?;
    fs::remove_file(snapshot)?;
    summary(&String::from_utf8_lossy(&text))
        .ok_or_else(|| io::Error::other("Cachegrind wrote no summary of branches"))
}

fn summary(output: &str) -> Option<[u64; EVENTS.len()]> {
    let field = |name| output.lines().find_map(|line| line.strip_prefix(name));
    let (events, totals) = (field("events:")?, field("summary:")?);
    let total = |event: &&str| {
        let mut pairs = events.split_whitespace().zip(totals.split_whitespace());
        pairs.find(|(name, _)| name == event)?.1.parse().ok()
    };
    let totals: Vec<u64> = EVENTS.iter().map(total).collect::<Option<_>>()?;
    totals.try_into().ok()
}

/// For a process under Cachegrind: has its counts so far written out, and gives their number.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn snapshot() -> Option<i32> {
    // SAFETY: the child calls only `_exit`, which is safe whatever other threads were doing.
    unsafe {
        match libc::fork() {
            -1 => None,
            0 => libc::_exit(0),
            child => (libc::waitpid(child, std::ptr::null_mut(), 0) == child).then_some(child),
        }
    }
}

/// There is no Cachegrind here.
#[cfg(not(unix))]
pub fn snapshot() -> Option<i32> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_are_found_by_name() {
        let output = "events: Ir Dr Bc Bcm Bi Bim \nfn=f\n0 1 1 1 1 1 1\nsummary: 90 8 7 6 5 4\n";
        assert_eq!(summary(output), Some([90, 7, 6, 5, 4]));
        assert_eq!(summary("events: Ir\nsummary: 90\n"), None);
    }
}

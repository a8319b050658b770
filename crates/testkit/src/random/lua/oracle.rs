//! Another Lua, run as a child process.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// A program that runs the script on its standard input, as `lua -` does.
#[derive(Clone, Debug)]
pub struct Oracle(pub PathBuf);

impl Oracle {
    /// What the script prints, and whether it ends without an error.
    pub(super) fn run(&self, script: &str) -> io::Result<(Vec<u8>, bool)> {
        let mut child = Command::new(&self.0)
            .arg("-")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        // It reads the whole script before it prints, so neither pipe can block the other.
        if let Some(mut input) = child.stdin.take() {
            input.write_all(script.as_bytes())?;
        }
        let ended = child.wait_with_output()?;
        Ok((ended.stdout, ended.status.success()))
    }
}

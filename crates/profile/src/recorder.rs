//! The sampling profiler, and its stand-in where pprof cannot unwind.

use std::io;

use super::Profile;

/// Samples this process's call stacks until it is finished or dropped. One can run at a time.
pub struct Recorder(platform::Recorder);

impl Recorder {
    /// Whether it can start here, and its stacks begin in the function that was running. On AArch64
    /// Linux, pprof begins them at the caller.
    pub const SEES_HANDLERS: bool = cfg!(any(
        all(target_os = "linux", target_arch = "x86_64"),
        target_os = "macos"
    ));

    /// Starts sampling. It fails except on Linux and macOS, on x86-64 and AArch64.
    ///
    /// `symbols` name the code that the binary's own symbols do not: each is an address, a length
    /// and a name. With no length it names the compiled function that starts there, such as one
    /// instance of a generic handler; with one it names generated code.
    ///
    /// Kernels may deliver only 250 samples a second, so repeat short work.
    pub fn start(
        symbols: impl IntoIterator<Item = (usize, Option<usize>, String)>,
    ) -> io::Result<Self> {
        platform::Recorder::start(symbols.into_iter().collect()).map(Self)
    }

    /// Takes no samples while it is paused.
    pub fn set_paused(&mut self, is_paused: bool) {
        self.0.set_paused(is_paused);
    }

    /// Stops sampling and names the frames.
    pub fn finish(self) -> io::Result<Profile> {
        self.0.finish()
    }
}

#[cfg(all(
    any(target_os = "linux", target_os = "macos"),
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
#[path = "native/mod.rs"]
mod platform;

#[cfg(not(all(
    any(target_os = "linux", target_os = "macos"),
    any(target_arch = "x86_64", target_arch = "aarch64")
)))]
mod platform {
    use std::io;

    pub enum Recorder {}

    impl Recorder {
        pub fn start(_: Vec<(usize, Option<usize>, String)>) -> io::Result<Self> {
            let needs = "native profiles need Linux or macOS, on x86-64 or AArch64";
            Err(io::Error::new(io::ErrorKind::Unsupported, needs))
        }

        pub fn set_paused(&mut self, _: bool) {
            match *self {}
        }

        pub fn finish(self) -> io::Result<super::Profile> {
            match self {}
        }
    }
}

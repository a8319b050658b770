//! Ctrl-C, SIGTERM and a hang-up, for commands that have something to save before they end.
//!
//! A process may start with some of these ignored: `nohup` ignores a hang-up, and a script's
//! background job ignores Ctrl-C. That is no reason to die unprepared of the others.

/// Calls `handler`, on a thread of its own, at each of those signals that is not ignored. Only the
/// first call in a process has any effect.
pub fn catch(handler: impl FnMut() + Send + 'static) {
    #[cfg(unix)]
    let _kept = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].map(Ignored::keep);
    let _ = ctrlc::set_handler(handler);
}

/// The same, but only a hang-up stays ignored, so that a script can stop its own background job.
pub(crate) fn catch_in_background_too(handler: impl FnMut() + Send + 'static) {
    #[cfg(unix)]
    let _kept = Ignored::keep(libc::SIGHUP);
    let _ = ctrlc::set_handler(handler);
}

/// A signal that was ignored, and is so again once this is dropped. `ctrlc` takes all or none.
#[cfg(unix)]
struct Ignored(libc::c_int);

#[cfg(unix)]
#[allow(unsafe_code)]
impl Ignored {
    fn keep(signal: libc::c_int) -> Option<Self> {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it.
        let action = unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action);
            action
        };
        (action.sa_sigaction == libc::SIG_IGN).then(|| Self(signal))
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
impl Drop for Ignored {
    fn drop(&mut self) {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(self.0, libc::SIG_IGN) };
    }
}

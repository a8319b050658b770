//! Takes samples, interleaved in a seeded random order, in a series of fresh processes.
//!
//! The sampler starts the running program again for each process. That copy must notice, with
//! [`is_worker`], and [`serve`] the contenders:
//!
//! ```no_run
//! use vmlab_measure::sampler::{self, Fault, Runnable, Sampler, Settings};
//! use vmlab_measure::{Contender, Results, Workload};
//!
//! struct Sum(u64);
//!
//! impl Runnable for Sum {
//!     fn run(&mut self) -> Result<(), Fault> {
//!         self.0 = (0..1_000_000).map(std::hint::black_box).sum();
//!         Ok(())
//!     }
//!     fn answer(&mut self) -> String {
//!         self.0.to_string()
//!     }
//! }
//!
//! fn main() -> std::io::Result<()> {
//!     if sampler::is_worker() {
//!         return sampler::serve(|_workload, _contender| {
//!             Ok(Box::new(|| Ok(Box::new(Sum(0)) as Box<dyn Runnable>)))
//!         });
//!     }
//!     let plan = Results::new(
//!         vec![Workload::new("sum").with_answer("499999500000")],
//!         vec![Contender::peer("native")],
//!     );
//!     let results = Sampler::new(Settings::default()).interactive().run(plan)?;
//!     print!("{}", vmlab_report::terminal(&results));
//!     results.save("sum.json")
//! }
//! ```

mod answers;
pub mod child;
pub mod clock;
mod command;
mod counters;
mod counting;
mod launch;
mod processes;
mod protocol;
mod session;
mod settings;
mod subject;
mod warnings;
mod worker;

use std::{
    ffi::OsString,
    io,
    sync::atomic::{AtomicBool, Ordering},
};

pub use answers::PROGRAMS_DISAGREE;
pub use command::{Finished, run_command};
pub use counters::{Hardware, peak_bytes_of};
use indicatif::{ProgressBar, ProgressStyle};
pub use launch::{Launch, Stage};
pub use processes::Commands;
pub use protocol::{CRASHED, EXITED, TIMED_OUT, UNSTARTED};
pub use settings::Settings;
pub use settings::percentage;
pub use subject::{Fault, Runnable, Subject, Timing};
pub use worker::{is_worker, serve};

use crate::{Binary, Build, Results, Toolchain};

static CTRL_C: AtomicBool = AtomicBool::new(false);

/// Measures every contender of a plan on every workload.
#[derive(Debug)]
pub struct Sampler {
    settings: Settings,
    toolchain: Toolchain,
    worker_args: Vec<OsString>,
    interactive: bool,
}

impl Sampler {
    /// A silent sampler, whose workers get the arguments that this process got.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            toolchain: Toolchain::current(),
            worker_args: std::env::args_os().skip(1).collect(),
            interactive: false,
        }
    }

    /// Records `toolchain` in place of [`Toolchain::current`].
    #[must_use]
    pub fn with_toolchain(self, toolchain: Toolchain) -> Self {
        Self { toolchain, ..self }
    }

    /// Starts workers with these arguments.
    #[must_use]
    pub fn with_worker_args(self, args: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self {
            worker_args: args.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// Draws a progress bar if standard error is a terminal, and takes over Ctrl-C and SIGTERM:
    /// the first ends [`run`](Self::run) with partial results, and a second ends the process.
    #[must_use]
    pub fn interactive(self) -> Self {
        Self {
            interactive: true,
            ..self
        }
    }

    /// Adds one build's samples to `plan`, which names the workloads, contenders and baseline.
    ///
    /// Pairs that a gap in `plan` covers are not tried. A contender that fails, crashes or hangs
    /// leaves a gap; the error is for a plan that is invalid or a worker that cannot be started.
    /// The results may be [partial](Results::partial), and may [hold no samples](Results::is_empty).
    pub fn run(&self, plan: Results) -> io::Result<Results> {
        self.measure(plan, self.own_stage()?, None)
    }

    /// As [`run`](Self::run), and also times every contender as a whole process. That is the only
    /// time which one that [is a command](crate::Contender::is_command) gets.
    pub fn run_with_commands(&self, plan: Results, commands: Commands) -> io::Result<Results> {
        self.measure(plan, self.own_stage()?, Some(commands))
    }

    fn own_stage(&self) -> io::Result<Vec<Stage>> {
        let mut build = Build::new(self.toolchain.clone());
        build.toolchain.label = self.settings.label.clone().or(build.toolchain.label);
        let launches = vec![Launch {
            program: Binary::own()?.clone(),
            args: self.worker_args.clone(),
        }];
        Ok(vec![Stage { build, launches }])
    }

    /// As [`run`](Self::run), in other binaries. The processes go round the stages, of which there
    /// must be at least one.
    pub fn run_stages(&self, plan: Results, stages: Vec<Stage>) -> io::Result<Results> {
        self.measure(plan, stages, None)
    }

    fn measure(
        &self,
        mut plan: Results,
        stages: Vec<Stage>,
        commands: Option<Commands>,
    ) -> io::Result<Results> {
        if is_worker() {
            return Err(io::Error::other(
                "a worker must call `serve`, not start workers of its own",
            ));
        }
        plan.floor = self.settings.floor.unwrap_or(plan.floor);
        plan.check().map_err(io::Error::other)?;
        if self.settings.callgrind {
            counting::require_valgrind()?;
        }
        let visits = plan.workloads.len() * plan.contenders.len();
        let bar = self.progress_bar(visits as u64 * u64::from(self.settings.process_count()));
        session::Session::new(
            &self.settings,
            plan,
            stages,
            commands,
            self.stop_flag(),
            bar,
        )
        .run()
    }

    fn stop_flag(&self) -> Option<&'static AtomicBool> {
        if !self.interactive {
            return None;
        }
        CTRL_C.store(false, Ordering::Relaxed);
        // A handler that is in place already is ours from an earlier run, or the caller's.
        crate::interrupt::catch_in_background_too(|| {
            if CTRL_C.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
        Some(&CTRL_C)
    }

    fn progress_bar(&self, steps: u64) -> ProgressBar {
        if !self.interactive {
            return ProgressBar::hidden();
        }
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {eta} left  {wide_msg}");
        ProgressBar::new(steps).with_style(style.expect("the template is valid"))
    }
}

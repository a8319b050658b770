//! Where an engine's time goes, by sampling.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use std::{io, mem, thread};

use cpu_time::ThreadTime;
use vmlab_engines::tracing::{Dispatch, Traced};
use vmlab_profile::{Profile, Recorder};
use vmlab_wasi::Mark;

use crate::Engine;
use crate::handlers::HandlerMap;
use crate::launch::{Launch, Listener, Ran, Runner};

/// Enough for the slowest kernel clock to tick, on a busy machine too.
const SHORTEST: Duration = Duration::from_millis(100);
/// How many times `--time` a program may run for, if so little of it is marked.
const MOST_OVERTIME: u32 = 10;
/// Between samples of a traced instance.
pub(super) const PERIOD: Duration = Duration::from_micros(200);

pub(in crate::cli) const TRACED_CAVEAT: &str = "sampled on a build that reports each dispatch, \
    which adds about the same cost to every handler";

pub(in crate::cli) struct Sampled {
    pub profile: Profile,
    /// The last run.
    pub ran: Ran,
    /// It is of a traced instance, and not of the engine's own machine code.
    pub is_traced: bool,
}

impl Sampled {
    /// The profile, with all that a handler calls charged to the handler.
    pub fn by_handler(&self, map: &HandlerMap) -> Profile {
        let labels: HashSet<String> = map.pieces.iter().map(|it| it.label()).collect();
        self.profile.ending_at(|frame| labels.contains(frame))
    }
}

/// How long to repeat a program for.
pub(in crate::cli) struct Repeats<'a> {
    pub launch: &'a Launch,
    pub time: Duration,
    /// Called after each run.
    pub ended: &'a mut dyn FnMut(),
}

impl Repeats<'_> {
    /// Samples the engine's own code if `map` shows its handlers there, or if there is no other way.
    pub fn sample(
        &mut self,
        engine: &dyn Engine,
        runner: &mut Runner,
        map: &HandlerMap,
    ) -> io::Result<Sampled> {
        let is_hidden = map.pieces.is_empty() || !Recorder::SEES_HANDLERS;
        let traced = is_hidden.then(|| engine.traced(self.launch.program().module()));
        match traced.flatten() {
            Some(Ok(traced)) => self.sample_traced(traced),
            _ => self.sample_native(runner, map),
        }
    }

    pub fn sample_native(&mut self, runner: &mut Runner, map: &HandlerMap) -> io::Result<Sampled> {
        let mut recorder = Recorder::start(map.symbols())?;
        let ran = self.profiled_runs(runner, &mut recorder, |_, _| ());
        // The JIT's code runs on a stack of its own, which starts at the second of these.
        let profile = (recorder.finish()?.below("profiled_runs")).below("coroutine_func");
        Ok(Sampled {
            profile,
            ran,
            is_traced: false,
        })
    }

    fn sample_traced(&mut self, traced: Traced) -> io::Result<Sampled> {
        let (latest, is_done) = (AtomicU64::new(NO_HANDLER), AtomicBool::new(false));
        let mut samples = vec![0; traced.handlers.len()];
        let mut runner = self.launch.on(traced.instance);
        let ran = thread::scope(|scope| {
            thread::Builder::new().spawn_scoped(scope, || {
                let mut previous = NO_HANDLER;
                while !is_done.load(Relaxed) {
                    thread::sleep(PERIOD);
                    let now = latest.load(Relaxed);
                    // A run that is waiting for the processor is spending no time.
                    let has_moved = mem::replace(&mut previous, now) != now;
                    if let Some(samples) = samples.get_mut((now & NO_HANDLER) as usize) {
                        *samples += u64::from(has_moved);
                    }
                }
            })?;
            let _done = RaiseOnDrop(&is_done);
            let mut beacon = Beacon {
                latest: &latest,
                dispatches: 0,
                is_paused: false,
            };
            io::Result::Ok(self.profiled_runs(&mut runner, &mut beacon, |_, _| ()))
        })?;
        let mut profile = Profile::new("samples");
        for (handler, samples) in traced.handlers.into_iter().zip(samples) {
            profile.add(vec![handler.name], samples);
        }
        Ok(Sampled {
            profile,
            ran,
            is_traced: true,
        })
    }

    /// Never inlined, since the flamegraph starts below this frame.
    #[inline(never)]
    pub(super) fn profiled_runs<L: Listener>(
        &mut self,
        runner: &mut Runner,
        sampler: &mut L,
        mut after_each: impl FnMut(&mut L, &Runner),
    ) -> Ran {
        let mut waits_for_mark = self.launch.marks().any(|mark| mark == Some(Mark::Start));
        let time = self.time.max(SHORTEST);
        // Processor time, so that a busy machine gives as many samples.
        let (start, [mut sampled, mut aside]) = (ThreadTime::now(), [Duration::ZERO; 2]);
        loop {
            runner.reset();
            sampler.mark(if waits_for_mark {
                Mark::End
            } else {
                Mark::Start
            });
            let ran = runner.run(&mut io::sink(), &mut io::sink(), sampler);
            sampler.mark(Mark::End);
            (self.ended)();
            let paused = ThreadTime::now();
            after_each(sampler, runner);
            aside += paused.elapsed();
            sampled += match ran.marked_time {
                Some(marked) => marked,
                // It imports a mark and never calls it, so the next run is sampled whole.
                None if mem::take(&mut waits_for_mark) => continue,
                None => SHORTEST,
            };
            let allowed = if sampled < SHORTEST {
                time * MOST_OVERTIME
            } else {
                time
            };
            if ran.outcome.is_err() || start.elapsed() >= allowed + aside {
                return ran;
            }
        }
    }
}

impl Listener for Recorder {
    fn mark(&mut self, mark: Mark) {
        self.set_paused(mark != Mark::Start);
    }
}

const NO_HANDLER: u64 = u32::MAX as u64;

/// Shows another thread the handler that is running, under a count of the dispatches so far.
struct Beacon<'a> {
    latest: &'a AtomicU64,
    dispatches: u64,
    is_paused: bool,
}

impl Listener for Beacon<'_> {
    fn mark(&mut self, mark: Mark) {
        self.is_paused = mark != Mark::Start;
        self.latest.store(NO_HANDLER, Relaxed);
    }

    fn dispatched(&mut self, dispatch: Dispatch) {
        if !self.is_paused {
            self.dispatches += 1;
            (self.latest).store(self.dispatches << 32 | u64::from(dispatch.handler), Relaxed);
        }
    }
}

/// So that a panic ends the sampling thread too.
pub(super) struct RaiseOnDrop<'a>(pub &'a AtomicBool);

impl Drop for RaiseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

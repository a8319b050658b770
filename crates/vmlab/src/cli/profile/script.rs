//! What a profile adds for a script: its heap and caches, and its time by line.
//!
//! Only a traced instance can say where it is. Another thread asks it to, and at its next dispatch it
//! charges the processor time since it was last asked to the one before. So a long call of the library
//! or a collection counts in full, and time spent waiting for the processor does not.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{io, mem, thread};

use cpu_time::ThreadTime;
use vmlab_dynamic::Origins;
use vmlab_engines::tracing::Dispatch;
use vmlab_report::page::{self, Page, count};
use vmlab_wasi::Mark;

use super::sampling::{PERIOD, RaiseOnDrop, Repeats, TRACED_CAVEAT};
use super::table::{Lines, share};
use crate::launch::{Launch, Listener, Runner};
use crate::{Engine, Program};

/// `runner` is of `engine`, and the script is known to end.
pub(super) fn tables(
    launch: &Launch,
    engine: &dyn Engine,
    runner: &mut Runner,
    time: Duration,
) -> io::Result<String> {
    let (mut page, name) = (Page::default(), engine.name());
    let traced = engine.traced(launch.program().module());
    let traced = traced.and_then(Result::ok).map(|it| it.instance);
    let located = traced.and_then(|mut it| Some((Origins::of(&mut it)?, launch.on(it))));

    // Of our engines, those that cannot be located are also those whose accesses are not all counted.
    add_heap(&mut page, launch, located.as_ref().map(|_| engine), runner);
    match located {
        Some((origins, mut traced)) => {
            let by_position = sample(launch, &mut traced, time)?;
            page.text(format!(
                "Time by line on {name}, {TRACED_CAVEAT}. A line is charged with the library functions \
                 that it calls and the collections that it starts, and a superinstruction goes to \
                 its first line."
            ));
            add_times(&mut page, launch.program(), &origins, by_position);
        }
        None => page.text(format!(
            "{name} cannot say which line it is running. `--guest` counts instructions by line."
        )),
    }
    Ok(page.to_text())
}

fn add_heap(page: &mut Page, launch: &Launch, caching: Option<&dyn Engine>, runner: &mut Runner) {
    runner.reset();
    let start = Instant::now();
    let ran = runner.run(&mut io::sink(), &mut io::sink(), &mut ());
    let (time, Some(heap)) = (start.elapsed(), ran.heap) else {
        return;
    };
    let mut rows = Vec::from(heap.counts().map(|(words, n)| vec![words.into(), count(n)]));
    let collecting = share(heap.time.as_nanos() as u64, time.as_nanos() as u64);
    rows.push(vec!["collector's share of the time".into(), collecting]);
    if let Some(accesses) = caching.and_then(|engine| accesses(launch, engine)) {
        let hits = accesses.saturating_sub(heap.cache_misses);
        rows.push(vec!["inline cache hits".into(), count(hits)]);
        rows.push(vec!["inline cache misses".into(), count(heap.cache_misses)]);
    }
    page.table(["one whole run", ">figure"], [rows]);
}

/// Without caches each is a miss, which is far quicker to count than the instructions on `reference`.
fn accesses(launch: &Launch, engine: &dyn Engine) -> Option<u64> {
    let mut instance = engine.instantiate(launch.program().module()).ok()?;
    let program = instance.executor_as::<vmlab_dynamic::Program>()?;
    program.techniques.inline_caches = false;
    let ran = (launch.on(instance)).run(&mut io::sink(), &mut io::sink(), &mut ());
    Some(ran.heap?.cache_misses)
}

/// Nanoseconds, by the position of the dispatch if there had been one.
type Times = BTreeMap<Option<u32>, u64>;

fn sample(launch: &Launch, traced: &mut Runner, time: Duration) -> io::Result<Times> {
    let (is_asked, is_done) = (AtomicBool::new(false), AtomicBool::new(false));
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, || {
            while !is_done.load(Relaxed) {
                thread::sleep(PERIOD);
                is_asked.store(true, Relaxed);
            }
        })?;
        let _done = RaiseOnDrop(&is_done);
        let mut sampler = Sampler {
            is_asked: &is_asked,
            position: None,
            since: None,
            owed: Duration::ZERO,
            times: Times::new(),
        };
        let mut repeats = Repeats {
            launch,
            time,
            ended: &mut || (),
        };
        repeats.profiled_runs(traced, &mut sampler, |_, _| ());
        Ok(sampler.times)
    })
}

struct Sampler<'a> {
    is_asked: &'a AtomicBool,
    position: Option<u32>,
    /// When it last read the clock, unless it is outside the marked span.
    since: Option<ThreadTime>,
    /// What earlier spans took after their last sample. A span may be shorter than the period.
    owed: Duration,
    times: Times,
}

impl Sampler<'_> {
    #[cold]
    fn settle(&mut self) {
        let is_asked = self.is_asked.swap(false, Relaxed);
        let Some(since) = &mut self.since else {
            return;
        };
        let now = ThreadTime::now();
        self.owed += now.duration_since(mem::replace(since, now));
        if is_asked {
            let time = mem::take(&mut self.owed).as_nanos() as u64;
            *self.times.entry(self.position).or_default() += time;
        }
    }
}

impl Listener for Sampler<'_> {
    fn began(&mut self, _: &vmlab_wasi::Wasi) {
        self.position = None;
    }

    fn mark(&mut self, mark: Mark) {
        self.settle();
        self.since = (mark == Mark::Start).then(ThreadTime::now);
    }

    #[inline]
    fn dispatched(&mut self, dispatch: Dispatch) {
        if self.is_asked.load(Relaxed) {
            self.settle();
        }
        self.position = Some(dispatch.position);
    }
}

fn add_times(page: &mut Page, program: &Program, origins: &Origins, times: Times) {
    let total: u64 = times.values().sum();
    let mut lines = Lines::default();
    for (position, time) in times {
        if let Some((module, offset)) = position.and_then(|it| origins.find(it)) {
            lines.add(&module, offset, time);
        }
    }
    let row = |(name, time)| vec![share(time, total), page::time(time as f64), name];
    let rows = lines.ranked(program).into_iter().map(row).collect();
    page.table([">share", ">time, all runs", "line"], [rows]);
}

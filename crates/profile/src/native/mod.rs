//! Sampling with pprof, and naming what it finds.

#[allow(unsafe_code)]
mod pause;
mod spill;
#[allow(unsafe_code)]
mod unwinder;

use std::{
    collections::{BTreeMap, HashMap},
    io,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use pause::Pause;
use rustix::time::{ClockId, clock_gettime};
use spill::Pprof;
use unwinder::Boundaries;

use crate::{Profile, machine_code::Executable};

/// Prime, so that sampling does not fall into step with the work.
const HERTZ: i32 = 997;

pub struct Recorder {
    // In this order, so that pprof finds its own handler, and stops before the boundaries go.
    pause: Option<Pause>,
    guard: Pprof,
    boundaries: Boundaries,
    symbols: BTreeMap<usize, (Option<usize>, String)>,
}

impl Recorder {
    pub fn start(symbols: Vec<(usize, Option<usize>, String)>) -> io::Result<Self> {
        let symbols: BTreeMap<_, _> = symbols
            .into_iter()
            .map(|(start, length, name)| (start, (length, name)))
            .collect();
        let spans = symbols
            .iter()
            .map(|(&start, (length, _))| (start, length.unwrap_or(1)));
        take_first_sample()?;
        let boundaries = Boundaries::declare(spans);
        Ok(Self {
            pause: None,
            guard: Pprof::start(HERTZ)?,
            boundaries,
            symbols,
        })
    }

    pub fn set_paused(&mut self, is_paused: bool) {
        if is_paused != self.pause.is_some() {
            self.pause = is_paused.then(Pause::begin);
        }
    }

    pub fn finish(self) -> io::Result<Profile> {
        let Self {
            pause,
            guard,
            boundaries,
            symbols,
        } = self;
        let report = guard.report();
        drop(pause);
        drop(guard);
        drop(boundaries);

        let mut known = HashMap::new();
        let mut profile = Profile::new("samples");
        for (sample, count) in report?.data {
            let mut stack = Vec::new();
            for (depth, frame) in sample.frames.iter().enumerate() {
                // A caller's address is that of the instruction after its call.
                let address = frame.ip.saturating_sub(usize::from(depth > 0));
                let names = known
                    .entry(address)
                    .or_insert_with(|| names_at(address, &symbols));
                stack.extend_from_slice(names);
            }
            stack.reverse();
            profile.add(stack, count.unsigned_abs() as u64);
        }
        Ok(profile)
    }
}

/// pprof's unwinder allocates inside its first signal, which corrupts the heap if that signal
/// interrupts the allocator. So the first is made to land in a loop that does not allocate.
fn take_first_sample() -> io::Result<()> {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    // Processor time, as the signal follows it: several ticks of the slowest kernel clock.
    const SPIN: Duration = Duration::from_millis(50);
    let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();

    if !TAKEN.load(Ordering::Relaxed) {
        let _guard = Pprof::start(HERTZ)?;
        let end = now() + SPIN;
        while now() < end {
            (0..10_000).for_each(|_| std::hint::spin_loop());
        }
        TAKEN.store(true, Ordering::Relaxed);
    }
    Ok(())
}

/// The functions at `address`, from the innermost that was inlined to the one that holds it.
fn names_at(address: usize, symbols: &BTreeMap<usize, (Option<usize>, String)>) -> Vec<String> {
    let mut names = Vec::new();
    // `resolve` expects a return address, and looks one byte before it.
    backtrace::resolve(
        std::ptr::without_provenance_mut(address.wrapping_add(1)),
        |symbol| {
            names.extend(
                symbol
                    .name()
                    .map(|name| without_generics(&format!("{name:#}"))),
            );
        },
    );
    // `backtrace` reads the binary by its path, where a rebuild leaves it nothing.
    if names.is_empty()
        && let Ok(executable) = Executable::current()
    {
        names.extend(executable.function_name(address));
    }
    if let Some((&start, (length, name))) = symbols.range(..=address).next_back() {
        let holds = match length {
            Some(length) => address - start < *length,
            // Elsewhere, compact unwind tables merge neighbours that unwind alike, as handlers do.
            None if cfg!(target_os = "linux") => unwinder::function_start(address) == start,
            None => is_in_symbol(address, start),
        };
        if holds {
            names.pop();
            names.push(name.clone());
        }
    }
    if names.is_empty() {
        names.push("[unknown]".into());
    }
    names
}

/// Whether `address` has the same symbol as `start`. Mangled names tell instances of a generic apart.
fn is_in_symbol(address: usize, start: usize) -> bool {
    let [here, there] = [address, start].map(|address| {
        let mut outermost = None;
        let after = std::ptr::without_provenance_mut(address.wrapping_add(1));
        backtrace::resolve(after, |symbol| {
            outermost = symbol.name().map(|name| name.as_bytes().to_vec());
        });
        outermost
    });
    here.is_some() && here == there
}

/// Debug information spells out type arguments, which can be a hundred times as long as the name.
fn without_generics(name: &str) -> String {
    match name.split_once('<') {
        Some((plain, _)) if !plain.is_empty() && !plain.contains("::") => plain.into(),
        _ => name.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::is_in_symbol;

    #[test]
    fn instances_of_one_function_have_symbols_of_their_own() {
        fn handler<const N: usize>() -> usize {
            std::hint::black_box(N)
        }
        let [one, two] = [handler::<1>, handler::<2>].map(|it: fn() -> usize| it as usize);
        assert!(is_in_symbol(one + 4, one) && is_in_symbol(two + 4, two));
        assert!(!is_in_symbol(one + 4, two) && !is_in_symbol(two, one));
    }
}

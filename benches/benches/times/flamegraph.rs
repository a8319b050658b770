//! Answers criterion's `--profile-time` with a pprof flamegraph.
//!
//! pprof has such a profiler of its own, but only for an old criterion, and it cannot name handlers.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use criterion::profiler::Profiler;
use vmlab_profile::Recorder;

/// An address, a length and a name, as [`Recorder::start`] takes them.
type Symbol = (usize, Option<usize>, String);

/// Criterion owns its profiler, so the benchmarks reach it through a clone.
#[derive(Clone, Default)]
pub struct Flamegraphs(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    symbols: Vec<Symbol>,
    recorder: Option<io::Result<Recorder>>,
}

impl Flamegraphs {
    /// Names the code of the program that the next benchmarks run.
    pub fn set_symbols(&self, symbols: Vec<Symbol>) {
        self.0.borrow_mut().symbols = symbols;
    }
}

impl Profiler for Flamegraphs {
    fn start_profiling(&mut self, _id: &str, _folder: &Path) {
        let mut state = self.0.borrow_mut();
        state.recorder = Some(Recorder::start(state.symbols.clone()));
    }

    fn stop_profiling(&mut self, id: &str, folder: &Path) {
        let Some(recorder) = self.0.borrow_mut().recorder.take() else {
            return;
        };
        match recorder.and_then(|recorder| write(recorder, id, folder)) {
            Ok(path) => println!("\nFlamegraph of {id}: {}", path.display()),
            Err(error) => eprintln!("\nNo flamegraph of {id}: {error}"),
        }
    }
}

fn write(recorder: Recorder, id: &str, folder: &Path) -> io::Result<PathBuf> {
    let svg = recorder
        .finish()?
        .below("criterion::routine::Function")
        .flamegraph(id)?;
    let path = folder.join("flamegraph.svg");
    fs::create_dir_all(folder)?;
    fs::write(&path, svg)?;
    Ok(path)
}

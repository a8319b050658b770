//! The dispatches that traced instances report.

use std::io::{self, Write};

use vmlab::engines::tracing::Dispatch;
use vmlab::{Host, TrapKind};

use crate::{ON_A_STACK, load};

const STRAIGHT: &str = "global g = 2; let a = g; let b = a + 1; let c = (a + b) * (b - a); c + 1";
const LOOPING: &str = "fn f(k) { return k * k; } let s = 0; for i in 0..9 { s += f(i); } s";

struct Recorder(Vec<Dispatch>, io::Sink);

impl Host for Recorder {
    fn output(&mut self) -> &mut dyn Write {
        &mut self.1
    }

    fn call(&mut self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u8]) -> Result<(), TrapKind> {
        Err(TrapKind::HostStopped)
    }

    fn dispatched(&mut self, dispatch: Dispatch) {
        self.0.push(dispatch);
    }
}

fn trace(engine: &str, text: &str) -> (Vec<String>, Vec<u32>) {
    trace_file(engine, "traced.vl", text)
}

/// The handler and the position of each dispatch.
pub fn trace_file(engine: &str, name: &str, text: &str) -> (Vec<String>, Vec<u32>) {
    let (registry, module) = (vmlab::registry(), load(name, text));
    let mut traced = registry
        .get(engine)
        .unwrap()
        .traced(&module)
        .unwrap()
        .unwrap();
    let mut recorder = Recorder(Vec::new(), io::sink());
    traced.instance.start(&mut recorder).unwrap();
    let named = |it: &Dispatch| {
        (
            traced.handlers[it.handler as usize].name.clone(),
            it.position,
        )
    };
    recorder.0.iter().map(named).unzip()
}

#[test]
fn each_instruction_is_one_dispatch() {
    for engine in ON_A_STACK.into_iter().filter(|&it| it != "tail+fuse") {
        assert_eq!(
            trace(engine, LOOPING),
            trace("reference", LOOPING),
            "{engine}"
        );
    }
}

#[test]
fn superinstructions_run_the_same_instructions_in_fewer_dispatches() {
    let ((fused, _), (plain, _)) = (trace("tail+fuse", LOOPING), trace("tail", LOOPING));
    assert_eq!(fused.join(" + "), plain.join(" + "));
    assert!(fused.len() < plain.len(), "{fused:?}");
}

#[test]
fn positions_follow_one_another_where_nothing_branches() {
    for engine in ON_A_STACK.into_iter().chain(["closure-tree"]) {
        let (_, positions) = trace(engine, STRAIGHT);
        assert!(positions.len() > 3, "{engine}");
        assert_eq!(
            positions,
            Vec::from_iter(0..positions.len() as u32),
            "{engine}"
        );
    }
}

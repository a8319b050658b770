//! The profiler on real code. It has a test binary to itself, since it samples the whole process.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use std::{hint::black_box, time::Duration};

use rustix::time::{ClockId, clock_gettime};
use vmlab_profile::Recorder;

/// Both instances demangle to one name, as generic handlers do.
#[inline(never)]
fn handler<const STEP: u64>() {
    let mut sum = 0_u64;
    while sum < 100_000 * STEP {
        sum += black_box(STEP);
    }
}

#[inline(never)]
fn while_paused() {
    black_box(handler::<3> as fn())();
    black_box(());
}

#[test]
fn instances_of_a_generic_function_get_their_own_names() {
    let handlers: [(fn(), &str); 2] = [(handler::<1>, "by_one"), (handler::<2>, "by_two")];
    let symbols = handlers.map(|(handler, name)| (handler as usize, None, name.to_owned()));
    let used = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap();

    let mut recorder = Recorder::start(symbols).unwrap();
    recorder.set_paused(true);
    let end = used() + Duration::from_millis(100);
    while used() < end {
        while_paused();
    }
    recorder.set_paused(false);
    let end = used() + Duration::from_millis(400);
    while used() < end {
        handlers
            .iter()
            .for_each(|(handler, _)| black_box(handler)());
    }
    let profile = recorder.finish().unwrap();

    let svg = profile.flamegraph("handlers").unwrap();
    assert!(
        svg.contains("by_one (") && svg.contains("by_two ("),
        "{svg}"
    );
    assert!(!svg.contains("while_paused"), "{svg}");
    assert!(
        svg.contains("instances_of_a_generic_function"),
        "callers are unwound too"
    );
    assert!(
        profile
            .protobuf()
            .windows(6)
            .any(|bytes| bytes == b"by_two")
    );
}

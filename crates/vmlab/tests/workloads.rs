//! Every workload prints its known answer at its test size, on every engine.

use libtest_mimic::{Arguments, Failed, Trial};
use vmlab::programs::{SIZE_GLOBAL, Workload, scripts, workloads};
use vmlab::{Engine, Loader};
use vmlab_engines::testing::is_swept;

fn main() {
    let registry = vmlab::registry();
    let mut trials = Vec::new();
    for workload in workloads().iter().chain(scripts()) {
        for engine in registry
            .with_variants()
            .filter(|it| is_swept(it.name()))
            .cloned()
        {
            let name = format!("{}::{}", workload.name(), engine.name());
            trials.push(Trial::test(name, move || check(workload, &*engine)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn check(workload: &'static Workload, engine: &dyn Engine) -> Result<(), Failed> {
    let size = workload.test();
    let loader = Loader::new().set(SIZE_GLOBAL, size.n());
    let mut prepared = engine.prepare(loader.load_workload(workload)?.module())?;
    // Benchmarks run one prepared program many times, so each run must start afresh.
    for _ in 0..2 {
        let mut output = Vec::new();
        assert_eq!(prepared.run(&mut output)?, None);
        assert_eq!(String::from_utf8(output)?, size.output());
    }
    Ok(())
}

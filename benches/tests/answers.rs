//! Every peer gives the known answer of every workload, and every engine that of each compiled one.
//!
//! A missing peer, twin or guest shows as an ignored test. Benchmarks check the bench size as they go.

use libtest_mimic::{Arguments, Completion, Failed, Trial};
use vmlab_benches::{Lineup, Options, Scale, Work};
use vmlab_measure::GapKind;

fn main() -> vmlab_benches::Result<()> {
    let lineup = Lineup::new(vmlab::registry());
    let contenders = lineup.select("all")?;
    lineup.build(&contenders)?;
    let mut trials = Vec::new();
    for work in Work::select("all", Scale::Test, &Options::default())? {
        // vmlab's own tests run the kernels and the scripts on the engines.
        let is_compiled = !work.is_kernel() && !work.is_script();
        for contender in contenders.iter().filter(|it| it.peer || is_compiled) {
            let name = format!("{}::{}", contender.name, work.name());
            let (contender, work) = (contender.clone(), work.clone());
            let test = move || match check(&contender.name, &work) {
                Err(fault) if contender.peer && fault.kind() != GapKind::Failed => {
                    Ok(Completion::ignored_with(fault))
                }
                outcome => outcome
                    .map(|()| Completion::Completed)
                    .map_err(Failed::from),
            };
            trials.push(Trial::ignorable_test(name, test));
        }
    }
    for unbuilt in vmlab_programs::all_guests().filter(|it| it.module().is_err()) {
        let test = || Ok(Completion::ignored_with("guests/build.sh builds it"));
        trials.push(Trial::ignorable_test(unbuilt.name(), test));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn check(contender: &str, work: &Work) -> Result<(), vmlab_measure::sampler::Fault> {
    let mut runnable = Lineup::new(vmlab::registry())
        .load(work, contender)?
        .prepare()?;
    runnable.first_run()?;
    work.check_answer(&mut *runnable)?;
    // A second run finds memory that the reset did not restore.
    runnable.reset()?;
    runnable.run()?;
    work.check_answer(&mut *runnable)
}

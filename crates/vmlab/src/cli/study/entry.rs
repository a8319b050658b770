//! One program of a study, loaded and ready to run.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use vmlab_measure::Workload;
use vmlab_programs::{Guest, SIZE_GLOBAL};
use vmlab_source::{Report, Span};

use crate::cli::failure::Failure;
use crate::cli::options::LoadOptions;
use crate::cli::worker::settle;
use crate::launch::Launch;
use crate::suite::Suite;
use crate::{Invocation, Program, Value};

pub(in crate::cli) struct Entry {
    /// Only its variants share it.
    pub name: String,
    /// In a sweep, the name that all steps share, and this one's `NAME=VALUE`.
    pub step: Option<(String, String)>,
    pub variant: Option<String>,
    /// A file, `-`, or a workload's name.
    pub path: PathBuf,
    pub load: LoadOptions,
    /// As it was asked for, before the loader added anything.
    pub invocation: Invocation,
    pub origin: Option<(Arc<Suite>, Span)>,
    pub launch: Launch,
}

/// A name that tells a program from its variants.
pub fn full_name(name: &str, variant: Option<&str>) -> String {
    variant.map_or(name.into(), |variant| format!("{name}@{variant}"))
}

impl Entry {
    pub fn full_name(&self) -> String {
        full_name(&self.name, self.variant.as_deref())
    }

    /// Makes `report` point at its line, if it has one.
    pub fn locate(&self, report: Report) -> Report {
        match &self.origin {
            Some((suite, span)) => suite.at(*span, report),
            None => report,
        }
    }

    /// What is to be timed, under its full name. Settling its input and clock may run it once.
    pub fn settle(&self, timeout: Duration) -> Result<(Workload, Program), Failure> {
        let program = settle(self.launch.clone(), timeout)?.program().clone();
        let mut workload = describe(&program, &self.load);
        workload.name = self.full_name();
        (workload.sweep, workload.setting) = self.step.clone().unzip();
        if let (Some(call), Some((suite, _))) = (&mut workload.call, &self.origin) {
            // As the suite has them, so that the study is the same work wherever it is run.
            let mut invocation = program.invocation().clone();
            invocation.dirs.clone_from(&self.invocation.dirs);
            for (host, _) in &mut invocation.dirs {
                let within = host.strip_prefix(&suite.folder).unwrap_or(host);
                *host = if within.as_os_str().is_empty() {
                    ".".into()
                } else {
                    within.into()
                };
            }
            *call = invocation.to_string();
        }
        Ok((workload, program))
    }
}

pub fn describe(program: &Program, load: &LoadOptions) -> Workload {
    let mut workload = Workload::new(program.name());
    let has_call = program.takes_arguments() && program.workload().is_none();
    workload.call = has_call.then(|| program.invocation().to_string());
    let size = program
        .module()
        .globals()
        .iter()
        .find(|global| global.name == SIZE_GLOBAL);
    if let Some(Value::Int(size)) = size.map(|global| global.first) {
        workload.size = Some(size);
    }
    if program.module().is_dynamic() {
        workload.size = match load.set.iter().rfind(|(name, _)| name == SIZE_GLOBAL) {
            Some(&(_, Value::Int(size))) => Some(size),
            Some(_) => None,
            None => program.workload().map(|built_in| built_in.bench().n()),
        };
    }
    if let Some(built_in) = program.workload() {
        workload.held_out = built_in.is_held_out();
        let only_resized = load.set.iter().all(|(name, _)| name == SIZE_GLOBAL);
        let mut sizes = [built_in.bench(), built_in.test()].into_iter();
        let known = sizes.find(|size| only_resized && workload.size == Some(size.n()));
        workload.answer = known.map(|size| size.output().into());
    }
    if let Some(guest) = program.guest() {
        workload.held_out = guest.is_held_out();
        let invocation = program.invocation();
        workload.size = match &invocation.args[..] {
            _ if invocation.invoke.is_some() => None,
            [] => Some(Guest::BENCH_SIZE),
            [size] => size.to_str().and_then(|size| size.parse().ok()),
            _ => None,
        };
        workload.answer = workload.size.and_then(|size| guest.answer(size));
    }
    workload
}

//! A program with all that the flags and its suite say of it, until it is loaded.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use vmlab_programs::SIZE_GLOBAL;
use vmlab_source::{Report, Span, parse_literal, quote};

use super::{Entry, distinct, members};
use crate::cli::failure::Failure;
use crate::cli::guest::input;
use crate::cli::options::LoadOptions;
use crate::launch::Launch;
use crate::suite::{self, Suite, Sweep};
use crate::{Invocation, Value};

#[derive(Clone)]
pub(super) struct Draft {
    path: PathBuf,
    /// Without one, it goes by the program's own.
    name: Option<String>,
    variant: Option<String>,
    load: LoadOptions,
    invocation: Invocation,
    origin: Option<(Arc<Suite>, suite::Entry)>,
}

impl Draft {
    pub fn of_argument(path: &Path, load: &LoadOptions, invocation: &Invocation) -> Draft {
        Draft {
            path: path.into(),
            name: None,
            variant: None,
            load: load.clone(),
            invocation: invocation.clone(),
            origin: None,
        }
    }

    /// `load` and `given` are what the flags say.
    pub fn of_suite(
        suite: &Arc<Suite>,
        load: &LoadOptions,
        given: &Invocation,
    ) -> Result<Vec<Draft>, Failure> {
        let mut drafts = Vec::new();
        let mut first_variant = None;
        for entry in &suite.programs {
            let mut load = load.clone();
            load.set
                .splice(..0, entry.set.iter().map(|it| it.value.clone()));
            let invocation = call(suite, entry, given)?;
            let paths = members(&suite.path_of(entry));
            if paths.len() > 1 && (entry.name.is_some() || entry.variant.is_some()) {
                let report = Report::new("usage", "a group cannot have one name, or be a variant");
                return Err(Failure::refused(suite.at(entry.file.span, report)));
            }
            // Variants with no name go by the file of the first.
            let file = match (&entry.variant, &mut first_variant) {
                (None, _) => &entry.file.value,
                (Some(_), Some((table, file))) if *table == entry.table => *file,
                (Some(_), first) => first.insert((entry.table, &entry.file.value)).1,
            };
            let name = entry.name.as_ref().map_or(file, |it| &it.value);
            drafts.extend(paths.iter().map(|path| Draft {
                name: (paths.len() == 1).then(|| name.clone()),
                variant: entry.variant.clone(),
                origin: Some((Arc::clone(suite), entry.clone())),
                ..Draft::of_argument(path, &load, &invocation)
            }));
        }
        Ok(drafts)
    }

    pub fn is_from_suite(&self) -> bool {
        self.origin.is_some()
    }

    /// Once for each step of the sweep, if the flag or the suite gives one.
    pub fn load_each_step(&self, flag: Option<&Sweep>) -> Result<Vec<Entry>, Failure> {
        let own = self
            .origin
            .as_ref()
            .and_then(|(_, entry)| entry.sweep.as_ref());
        let Some(sweep) = flag.or(own.map(|it| &it.value)) else {
            return Ok(vec![self.clone().load()?]);
        };
        if sweep.values.len() > 1 && self.path == Path::new("-") {
            return Err(Failure::usage(
                "`--sweep` loads a program once for each size, so it needs a file",
            ));
        }
        let span = own.filter(|_| flag.is_none()).map(|it| it.span);
        let step = |value: &String| {
            let mut step = self.clone();
            let value = step.take(sweep, value).map_err(|it| self.blame(span, it))?;
            let mut entry = step
                .load()
                .map_err(|failure| self.explain(sweep, span, failure))?;
            let setting = format!("{}={value}", sweep.variable);
            entry.step = Some((entry.name.clone(), setting.clone()));
            entry.name += &format!(" {setting}");
            Ok(entry)
        };
        sweep.values.iter().map(step).collect()
    }

    /// Takes one value of a sweep, and gives it as tables are to show it.
    fn take(&mut self, sweep: &Sweep, value: &str) -> Result<String, Failure> {
        let args = &mut self.invocation.args;
        let is_guest = self.path.to_str().and_then(vmlab_programs::guest).is_some();
        if let Some(filled) = sweep.in_arguments(args, value) {
            *args = filled;
        } else if is_guest
            && !self.path.is_file()
            && args.is_empty()
            && sweep.variable == SIZE_GLOBAL
        {
            args.push(value.into());
        } else {
            let literal = parse_literal(value).map_err(|fault| {
                let message = format!("{} in the sweep {fault}", quote(value));
                Failure::refused(Report::new("usage", message).help(over_arguments(sweep)))
            })?;
            self.load.set.push((sweep.variable.clone(), literal));
            return Ok(literal.to_string());
        }
        Ok(value.into())
    }

    /// Blames a step's failure on the sweep, if the program loads without its global.
    fn explain(&self, sweep: &Sweep, span: Option<Span>, failure: Failure) -> Failure {
        let (mut step, value) = (self.clone(), &sweep.values[0]);
        let sets_global =
            step.take(sweep, value).is_ok() && step.load.set.len() > self.load.set.len();
        let takes_arguments = match self.launch() {
            Ok(launch) if sets_global => launch.program().takes_arguments(),
            _ => return failure,
        };
        match step.launch() {
            Err(failure) if takes_arguments => {
                self.blame(span, failure.map(|it| it.help(over_arguments(sweep))))
            }
            Err(failure) => self.blame(span, failure),
            Ok(_) => failure,
        }
    }

    fn launch(&self) -> Result<Launch, Failure> {
        self.load.launch(&self.path, &self.invocation)
    }

    fn load(mut self) -> Result<Entry, Failure> {
        let mut launch = self.launch().map_err(|it| self.diagnose(it))?;
        let program = launch.program();
        if let Some((suite, _)) = &self.origin
            && program.module().is_dynamic()
            && program.workload().is_none()
            && self.invocation.dirs.is_empty()
        {
            // A script's current folder is the suite's, from wherever the study is run.
            self.invocation
                .dirs
                .push((suite.folder.join("."), ".".into()));
            launch = self.launch()?;
        }
        Ok(Entry {
            name: self.name.unwrap_or_else(|| launch.program().name().into()),
            step: None,
            variant: self.variant,
            path: self.path,
            load: self.load,
            invocation: self.invocation,
            origin: self.origin.map(|(suite, entry)| (suite, entry.file.span)),
            launch,
        })
    }

    /// Points `failure` at the key of the suite that causes it, which is found by trying each.
    fn diagnose(&self, failure: Failure) -> Failure {
        let Some((suite, entry)) = &self.origin else {
            return failure;
        };
        let error_with = |set: Option<&(String, Value)>| {
            let set = set.into_iter().cloned().collect();
            let loader = LoadOptions {
                set,
                ..self.load.clone()
            }
            .loader()
            .ok()?;
            loader.load(&self.path).err()
        };
        let span = match error_with(None) {
            // Its place is in the program.
            Some(error) if error.refusal().is_some() => {
                let place = suite.place(entry.file.span);
                return failure.map(|it| it.note(format!("{place} names this program")));
            }
            Some(_) => None,
            None => {
                let setting = entry
                    .set
                    .iter()
                    .find(|it| error_with(Some(&it.value)).is_some());
                let (invoke, args) = (entry.invoke.as_ref(), entry.args.as_ref());
                (setting.map(|it| it.span))
                    .or(invoke.map(|it| it.span))
                    .or(args.map(|it| it.span))
            }
        };
        self.blame(span.or(Some(entry.file.span)), failure)
    }

    fn blame(&self, span: Option<Span>, failure: Failure) -> Failure {
        match self.origin.as_ref().zip(span) {
            Some(((suite, _), span)) => failure.map(|report| suite.at(span, report)),
            None => failure,
        }
    }
}

fn over_arguments(sweep: &Sweep) -> String {
    let placeholder = sweep.placeholder();
    format!("to sweep over an argument, write `{placeholder}` among the guest's arguments")
}

/// How the suite calls a program, except where the flags have `given` something else.
fn call(suite: &Suite, entry: &suite::Entry, given: &Invocation) -> Result<Invocation, Failure> {
    let mut call = given.clone();
    let at = |span, failure: Failure| failure.map(|report| suite.at(span, report));
    for dir in entry.dir.iter().filter(|_| given.dirs.is_empty()) {
        call.dirs.push(dir.value.clone());
        let opened = Invocation {
            dirs: vec![dir.value.clone()],
            ..Invocation::default()
        };
        opened
            .config()
            .map_err(|it| at(dir.span, Failure::refused(it)))?;
    }
    if let Some(args) = entry.args.as_ref().filter(|_| given.args.is_empty()) {
        call.args = args.value.iter().map(Into::into).collect();
    }
    if let Some(stdin) = entry.stdin.as_ref().filter(|_| given.stdin.is_none()) {
        call.stdin = Some(input::read(&stdin.value).map_err(|it| at(stdin.span, it))?);
        call.withholds_stdin = false;
    }
    let is_kept = |(name, _): &&(String, String)| given.env.iter().all(|it| it.0 != *name);
    call.env
        .splice(..0, entry.env.iter().filter(is_kept).cloned());
    call.invoke = call.invoke.or(entry.invoke.clone().map(|it| it.value));
    Ok(call)
}

/// Makes `drafts` the builds of one program, each called by the shortest name that tells it apart.
pub(super) fn make_variants(drafts: &mut [Draft]) -> Result<(), Failure> {
    if drafts.len() < 2 || drafts.iter().any(Draft::is_from_suite) {
        let report = Report::new("usage", "`--variants` compares two programs or more");
        return Err(Failure::refused(
            report.help("in a suite, give a program the key `variants`"),
        ));
    }
    let mut labels: Vec<String> = Vec::new();
    for Draft { path, .. } in drafts.iter() {
        let stem = path.file_stem();
        let is_shared = drafts
            .iter()
            .any(|it| it.path != *path && it.path.file_stem() == stem);
        let label = stem.filter(|_| !is_shared).unwrap_or(path.as_os_str());
        labels.push(distinct(&label.to_string_lossy(), |it| {
            !labels.contains(it)
        }));
    }
    let name = labels.join(" vs ");
    for (draft, label) in drafts.iter_mut().zip(labels) {
        (draft.name, draft.variant) = (Some(name.clone()), Some(label));
    }
    Ok(())
}

//! An experiment's counts: the figures of `explain`, for several programs and engines.

use std::path::Path;

use serde::Deserialize;
use vmlab_profile::predictors::{MODELS, Sizes};
use vmlab_programs::SIZE_GLOBAL;
use vmlab_report::page::csv_text;
use vmlab_source::{Place, Report};

use super::{Design, geometric_mean};
use crate::Value;
use crate::cli::explain::figures::{self, Figures, Source};
use crate::cli::explain::survey::{Survey, SurveyOptions, When};
use crate::cli::failure::{Failure, say};
use crate::cli::study::Entry;
use crate::cli::worker::settle;
use crate::launch::Launch;

const COLUMNS: [&str; 7] = [
    "program", "size", "models", "engine", "figure", "value", "source",
];

const KERNEL_SIZE: &str = "test";

/// What was run, and how the models were set.
#[derive(Clone, PartialEq)]
struct Pair {
    program: String,
    /// A guest's size, `test` for a kernel, and nothing for a file.
    size: String,
    /// The flags of the models, in the order of `--help`.
    models: String,
    engine: String,
}

#[derive(Default)]
pub struct Counts(Vec<(Pair, Figures)>);

impl Counts {
    pub fn programs(&self) -> Vec<&str> {
        let mut programs = Vec::from_iter(self.0.iter().map(|(it, _)| &*it.program));
        programs.dedup();
        programs
    }

    fn find(&self, program: &str, engine: &str) -> Option<&(Pair, Figures)> {
        (self.0.iter()).find(|(it, _)| it.program == program && it.engine == engine)
    }

    pub fn get(&self, program: &str, engine: &str, figure: &str) -> Option<f64> {
        self.find(program, engine)?.1.get(figure)
    }

    /// The geometric mean over `programs` of a figure on `engine`, relative to `baseline`.
    pub fn ratio(
        &self,
        programs: &[&str],
        [engine, baseline]: [&str; 2],
        figure: &str,
    ) -> Option<f64> {
        let ratio =
            |it: &&str| Some(self.get(it, engine, figure)? / self.get(it, baseline, figure)?);
        geometric_mean(programs.iter().map(ratio))
    }

    /// A sentence on what was counted.
    pub fn scope(&self) -> String {
        let mut sizes = self.0.iter().map(|(it, _)| &it.size);
        let guests = sizes.clone().find(|it| it.parse::<u32>().is_ok());
        let mut size = guests.map_or(String::new(), |it| format!(", with guests at size {it}"));
        if sizes.any(|it| it == KERNEL_SIZE) {
            size += ", with kernels at the size of their tests";
        }
        let programs = self.programs();
        match programs.len() {
            ..=15 => format!("Counted on {}{size}.", programs.join(", ")),
            many => format!("Counted on {many} programs{size}."),
        }
    }

    /// A sentence on the models.
    pub fn models(&self) -> String {
        match self.0.first().map(|(it, _)| &it.models) {
            Some(models) if *models == numbers(&Sizes::DEFAULT) => {
                format!(
                    "The models ({}) have their default sizes.",
                    MODELS.join(", ")
                )
            }
            models => format!(
                "The models' sizes, in the order of their flags, are {}.",
                models.map_or("unknown", |it| it)
            ),
        }
    }

    pub fn to_csv(&self) -> String {
        let rows = self.0.iter().flat_map(|(pair, figures)| {
            let key =
                [&pair.program, &pair.size, &pair.models, &pair.engine].map(|it| csv_text(it));
            (figures.0.iter()).map(move |figure| [&key[..], &figure.fields()].concat())
        });
        figures::to_csv([COLUMNS.map(String::from).into()].into_iter().chain(rows))
    }

    pub fn read(path: &Path) -> Result<Counts, Failure> {
        #[derive(Deserialize)]
        struct Row {
            program: String,
            size: String,
            models: String,
            engine: String,
            figure: String,
            value: f64,
            source: Source,
        }
        let name = path.display().to_string();
        let malformed = |why: String| {
            Failure::refused(Report::new("malformed", why).in_file(&name, Place::File))
        };
        let reader = csv::Reader::from_path(path);
        let reader = reader.map_err(|error| Failure::io(format_args!("read {name}"), error))?;
        let mut counts = Counts::default();
        for row in reader.into_deserialize::<Row>() {
            let row = row.map_err(|error| malformed(error.to_string()))?;
            let pair = Pair {
                program: row.program,
                size: row.size,
                models: row.models,
                engine: row.engine,
            };
            if counts.0.last().is_none_or(|(last, _)| *last != pair) {
                counts.0.push((pair, Figures::default()));
            }
            if let Some((_, figures)) = counts.0.last_mut() {
                figures.add(row.figure, row.value, row.source);
            }
        }
        match counts.0.is_empty() {
            true => Err(malformed("it holds no counts".into())),
            false => Ok(counts),
        }
    }
}

fn numbers(sizes: &Sizes) -> String {
    format!(
        "{} {} {} {} {} {}",
        sizes.btb_entries,
        sizes.two_level_entries,
        sizes.two_level_history,
        sizes.ittage_tables,
        sizes.ittage_entries,
        sizes.ittage_history
    )
}

/// Counts each pair once, however many experiments want it.
pub struct Counter {
    options: SurveyOptions,
    guest_size: u32,
    known: Counts,
    said: Vec<String>,
}

impl Counter {
    pub fn new(options: SurveyOptions, guest_size: u32) -> Counter {
        Counter {
            options,
            guest_size,
            known: Counts::default(),
            said: Vec::new(),
        }
    }

    pub fn count(&mut self, programs: &[Entry], design: &Design) -> Result<Counts, Failure> {
        let mut options = self.options;
        if !design.uses_cachegrind {
            options.cachegrind = When::Never;
        }
        let mut counts = Counts::default();
        for entry in programs {
            let program = entry.full_name();
            let engines = || design.engines.iter().map(String::as_str);
            let new =
                Vec::from_iter(engines().filter(|it| self.known.find(&program, it).is_none()));
            if !new.is_empty() {
                say(format_args!("counting {}", program.escape_debug()));
                let (launch, size) = self.launch(entry)?;
                let launch = settle(launch, options.timeout.timeout)?;
                let survey = Survey::of(&launch, &new, &options)?;
                for note in survey.left_out.iter().filter(|_| design.uses_cachegrind) {
                    if !self.said.contains(note) {
                        say(format_args!("note: left out. {note}"));
                        self.said.push(note.clone());
                    }
                }
                self.known.0.extend(survey.findings.into_iter().map(|it| {
                    let pair = Pair {
                        program: program.clone(),
                        size: size.clone(),
                        models: numbers(&options.sizes),
                        engine: it.engine,
                    };
                    (pair, it.figures)
                }));
            }
            if counts.programs().iter().all(|&it| it != program) {
                (counts.0)
                    .extend(engines().filter_map(|it| self.known.find(&program, it).cloned()));
            }
        }
        Ok(counts)
    }

    /// A built-in workload is made small, unless its suite gives it a size.
    fn launch(&self, entry: &Entry) -> Result<(Launch, String), Failure> {
        let (mut load, mut invocation) = (entry.load.clone(), entry.invocation.clone());
        let is_sized = !load.set.is_empty() || !invocation.args.is_empty();
        let program = entry.launch.program();
        let size = match (program.workload(), program.guest()) {
            (kernel, guest) if is_sized || (kernel.is_none() && guest.is_none()) => {
                return Ok((entry.launch.clone(), String::new()));
            }
            (Some(kernel), _) => {
                load.set = vec![(SIZE_GLOBAL.into(), Value::Int(kernel.test().n()))];
                KERNEL_SIZE.into()
            }
            (None, _) => {
                invocation.args = vec![self.guest_size.to_string().into()];
                self.guest_size.to_string()
            }
        };
        Ok((load.launch(&entry.path, &invocation)?, size))
    }
}

//! Runs a program a cell at a time, and keeps the cells that ran with how often they did.

use std::error::Error;
use std::io::{self, Write};
use std::path::Path;

use vmlab_bytecode::{TrapKind, VerifiedModule};
use vmlab_cells::mining::{self, Choices};
use vmlab_ir::Passes;
use vmlab_runtime::Host;
use vmlab_runtime::tracing::Dispatch;
use vmlab_source::Source;
use vmlab_wasi::{Config, Function, Wasi};
use vmlab_wasm::Externs;

pub struct Sample {
    pub name: String,
    /// How much it has to say in the ranking.
    pub weight: f64,
    pub cells: Vec<Choices>,
    pub counts: Vec<u64>,
}

impl Sample {
    /// Each cell's share of the run. Counts are damped, since warm code shows more of what programs
    /// are like than a few hot loops do.
    pub fn heat(&self) -> impl Iterator<Item = f64> {
        const DAMPING: f64 = 0.3;
        let damped = || {
            self.counts
                .iter()
                .map(|&count| (count as f64).powf(DAMPING))
        };
        let total: f64 = damped().sum();
        damped().map(move |heat| heat / total)
    }
}

pub fn load(path: &Path) -> Result<VerifiedModule, Box<dyn Error>> {
    let (name, bytes) = (path.display().to_string(), std::fs::read(path)?);
    Ok(match vmlab_wasm::is_binary(&bytes) {
        true => vmlab_wasm::lower(&name, &bytes, &Externs::new())?.verify()?,
        false => {
            vmlab_vl::compile(&Source::decode(name, &bytes)?).map_err(|mut all| all.remove(0))?
        }
    })
}

pub fn record(
    name: String,
    weight: f64,
    module: &VerifiedModule,
    passes: Passes,
) -> Result<Sample, Box<dyn Error>> {
    let (cells, mut instance) = mining::survey(module, passes)?;
    let imports = module
        .imports()
        .iter()
        .map(|it| Function::find(&it.module, &it.name));
    let mut host = Counter {
        wasi: Wasi::new(&Config::new().arg("guest")),
        imports: imports
            .collect::<Option<_>>()
            .ok_or("an import is not WASI")?,
        output: io::sink(),
        counts: vec![0; cells.len()],
    };
    instance.start(&mut host)?;
    if module.is_typed() {
        // A guest may end by asking to exit, which is a trap.
        let _ = instance.call("_start", &[], &mut host);
    }

    let mut sample = Sample {
        name,
        weight,
        cells: Vec::new(),
        counts: Vec::new(),
    };
    for (index, &count) in host
        .counts
        .iter()
        .enumerate()
        .filter(|&(_, &count)| count > 0)
    {
        let mut cell = cells[index];
        cell.can_go_on &= host.counts.get(index + 1).is_some_and(|&next| next > 0);
        sample.cells.push(cell);
        sample.counts.push(count);
    }
    Ok(sample)
}

struct Counter {
    wasi: Wasi,
    imports: Vec<Function>,
    output: io::Sink,
    counts: Vec<u64>,
}

impl Host for Counter {
    fn output(&mut self) -> &mut dyn Write {
        &mut self.output
    }

    fn call(
        &mut self,
        import: usize,
        args: &[u64],
        results: &mut [u64],
        memory: &mut [u8],
    ) -> Result<(), TrapKind> {
        let errno = (self.wasi).call(
            self.imports[import],
            args,
            memory,
            &mut io::sink(),
            &mut io::sink(),
        );
        results.fill(errno.map_err(|_| TrapKind::HostStopped)?.into());
        Ok(())
    }

    fn dispatched(&mut self, dispatch: Dispatch) {
        self.counts[dispatch.position as usize] += 1;
    }
}

//! Mines the superinstructions of dynamic cells. `scripts/mine.sh lua` runs it.
//!
//! It runs each Lua script once, counts how often each cell ran, and writes the best COUNT sequences
//! to the file LIST. A script sees its FOLDER as the current one, so `require` looks there.

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;
use std::{env, fs};

use vmlab_bytecode::{Origin, PlaceUnit, TrapKind};
use vmlab_dynamic_cells::mining::{Sample, rank};
use vmlab_lua_library::{IMPORTS, LIBRARY};
use vmlab_runtime::Host;
use vmlab_wasi::{Config, Function, Wasi};

const USAGE: &str = "usage: mine-dynamic COUNT LIST (--run FOLDER SCRIPT [ARG...])...";

type Failure = Box<dyn Error>;

fn main() -> ExitCode {
    match mine(&Vec::from_iter(env::args().skip(1))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn mine(args: &[String]) -> Result<(), Failure> {
    let mut parts = args.split(|it| it == "--run").peekable();
    let (Some([count, list]), Some(_)) = (parts.next(), parts.peek()) else {
        return Err(USAGE.into());
    };
    let count = count
        .parse()
        .map_err(|_| format!("the count `{count}` is no whole number"))?;
    let mut samples = Vec::new();
    for part in parts {
        let [folder, script, args @ ..] = part else {
            return Err(USAGE.into());
        };
        eprintln!("Running {}", part[1..].join(" "));
        samples.push(sample(folder, script, args).map_err(|error| format!("{script}: {error}"))?);
    }
    let (ranked, programs) = (rank(&samples, count).join("\n"), samples.len());
    let text = format!(
        "# Superinstructions, the best first. `scripts/mine.sh lua {count}` writes this file, from one run\n\
         # each of {programs} programs: the Lua suite's tuning set and `programs/training/*.lua`.\n{ranked}\n"
    );
    Ok(fs::write(list, text).map_err(|error| format!("cannot write {list}: {error}"))?)
}

fn sample(folder: &str, script: &str, args: &[String]) -> Result<Sample, Failure> {
    let file = fs::read(script)?;
    let origin = Origin::new(script, PlaceUnit::Line, &file);
    let mut module = vmlab_lua::compile(&vmlab_lua::script_text(&file)?, origin)?;
    module.link(&LIBRARY);

    let config = Config::new().arg(script).dir(folder, ".")?;
    let config = args.iter().fold(config, |it, arg| it.arg(arg.as_str()));
    let mut system = System {
        wasi: Wasi::new(&config),
        output: io::stdout(),
    };
    let sample = Sample::default();
    let mut instance = sample.instantiate(&module.verify()?)?;
    instance
        .start(&mut system)
        .map_err(|trap| trap.message().to_string())?;
    Ok(sample)
}

/// What the standard library asks of the world.
struct System {
    wasi: Wasi,
    output: io::Stdout,
}

impl Host for System {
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
        let (module, name) = IMPORTS[import];
        let function = Function::find(module, name).ok_or(TrapKind::HostStopped)?;
        let errno = (self.wasi).call(function, args, memory, &mut self.output, &mut io::stderr());
        results.fill(errno.map_err(|_| TrapKind::HostStopped)?.into());
        Ok(())
    }
}

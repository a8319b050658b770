//! Random modules from wasm-smith, on which every engine must do what wasmi does. For those with
//! exceptions the oracle is [Wasmtime](crate::wasmtime) if it is there, and else `reference`.
//!
//! `VMLAB_CASES` says how many, `VMLAB_SEED` which, and `VMLAB_FIRST` where to start.

use std::hash::{DefaultHasher, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};

use arbitrary::Unstructured;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use vmlab_bytecode::{Exported, Module, Scalar, Trap, TrapKind, VerifiedModule, vbc};
use vmlab_engines::reference::Reference;
use vmlab_engines::{CallError, Engine, Printer};
use vmlab_source::Source;
use wasmi::errors::{ErrorKind, InstantiationError, TableError};
use wasmi::{TrapCode, Val};

use crate::wasmtime::Wasmtime;
use crate::{binary, load, throwing_programs};

/// Calls and turns of loops that a module may make in all, after which each traps.
const FUEL: u32 = 400;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

fn rng(seed: u64, index: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(index);
    rng
}

fn has_exceptions(index: u64) -> bool {
    index % 7 < 2
}

pub fn generate(seed: u64, index: u64) -> Vec<u8> {
    let config = wasm_smith::Config {
        // Most modules that may trap do so at once.
        disallow_traps: !index.is_multiple_of(4),
        canonicalize_nans: true,
        export_everything: true,
        max_imports: 0,
        min_types: 1,
        max_types: 6,
        min_funcs: 1,
        max_funcs: 6,
        max_instructions: 400,
        max_globals: 8,
        max_tables: 3,
        max_table_elements: 40,
        table_max_size_required: true,
        max_element_segments: 4,
        max_elements: 8,
        max_data_segments: 3,
        min_memories: u32::from(index % 8 != 7),
        max_memory32_bytes: 2 << 16,
        memory_max_size_required: true,
        min_uleb_size: 1 + (index % 5) as u8,
        compact_imports_enabled: false,
        exceptions_enabled: has_exceptions(index),
        // With few tags, a clause often has the one that is thrown.
        min_tags: has_exceptions(index).into(),
        max_tags: 3,
        gc_enabled: false,
        memory64_enabled: false,
        relaxed_simd_enabled: false,
        // Vector instructions are so many that they crowd the others out.
        simd_enabled: index % 3 == 1,
        tail_call_enabled: index % 11 < 6,
        threads_enabled: false,
        wide_arithmetic_enabled: false,
        ..Default::default()
    };
    let (mut rng, mut entropy) = (rng(seed, index), [0; 8192]);
    loop {
        rng.fill_bytes(&mut entropy);
        if let Ok(mut module) =
            wasm_smith::Module::new(config.clone(), &mut Unstructured::new(&entropy))
        {
            module.ensure_termination(FUEL).unwrap();
            return module.to_bytes();
        }
    }
}

/// An export's name, and the payloads of its arguments.
pub type Call<'m> = (&'m str, Vec<u64>);

/// Each exported function twice over.
fn calls<'m>(module: &'m Module, rng: &mut ChaCha8Rng) -> Vec<Call<'m>> {
    let mut argument = |&scalar: &Scalar| {
        let small = rng.next_u32() as i32 % 20;
        match (scalar, rng.next_u32() % 4) {
            (Scalar::FuncRef | Scalar::ExternRef | Scalar::ExnRef, _) => 0,
            (_, 0) | (Scalar::V128 | Scalar::V128High, 1 | 2) => rng.next_u64(),
            (Scalar::F32, _) => (small as f32 / 4.0).to_bits().into(),
            (Scalar::F64, _) => (f64::from(small) / 4.0).to_bits(),
            _ => small as u64,
        }
    };
    let exports = module.exports().iter().chain(module.exports());
    let calls = exports.filter_map(|export| match export.item {
        Exported::Function(function) => {
            let params = &module.function_signature(function as usize)?.params;
            Some((&*export.name, params.iter().map(&mut argument).collect()))
        }
        _ => None,
    });
    calls.collect()
}

pub type Results = Result<Vec<u64>, TrapKind>;

/// All that a host can see of a module.
#[derive(Debug, Default, PartialEq)]
pub struct Seen {
    /// Each call's results and the globals after it. A start that traps is the only one.
    pub calls: Vec<(Results, Vec<u64>)>,
    pub memory: Memory,
}

#[derive(Default, PartialEq)]
pub struct Memory(pub Vec<u8>);

impl std::fmt::Debug for Memory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut hasher = DefaultHasher::new();
        hasher.write(&self.0);
        write!(
            f,
            "{} bytes with the hash {:x}",
            self.0.len(),
            hasher.finish()
        )
    }
}

impl Seen {
    pub fn failed_start(trap: TrapKind) -> Seen {
        Seen {
            calls: vec![(Err(trap), Vec::new())],
            ..Seen::default()
        }
    }
}

fn exported_globals(module: &Module) -> impl Iterator<Item = (&str, u16, Scalar)> {
    module
        .exports()
        .iter()
        .filter_map(|export| match export.item {
            Exported::Global(global, scalar) => Some((&*export.name, global, scalar)),
            _ => None,
        })
}

/// With the traps in full, since no oracle says where in the bytecode one is.
fn on_engine(engine: &dyn Engine, module: &VerifiedModule, calls: &[Call]) -> (Seen, Vec<Trap>) {
    // Of a reference, an oracle shows only whether it is null.
    let shown = |scalar, bits: u64| match scalar {
        Scalar::FuncRef | Scalar::ExnRef => bits.min(1),
        _ => bits,
    };
    let mut instance = engine.instantiate(module).unwrap();
    let mut host = Printer(&mut std::io::sink());
    if let Err(trap) = instance.start(&mut host) {
        return (Seen::failed_start(trap.kind), vec![trap]);
    }
    let (mut seen, mut traps) = (Seen::default(), Vec::new());
    for (name, args) in calls {
        let Some(Exported::Function(function)) = module.export(name) else {
            unreachable!()
        };
        let types = &module
            .function_signature(function as usize)
            .unwrap()
            .results;
        let results = match instance.call_raw(name, args, &mut host) {
            Ok(results) => Ok(types
                .iter()
                .zip(results)
                .map(|(&ty, bits)| shown(ty, bits))
                .collect()),
            Err(CallError::Trapped(trap)) => Err(traps.push_mut(trap).kind),
            Err(error) => panic!("{error}"),
        };
        let globals = exported_globals(module).flat_map(|(_, first, ty)| {
            let (store, halves) = (
                instance.store(),
                first..=first + u16::from(ty == Scalar::V128),
            );
            halves.map(move |global| shown(ty, store.global(global).bits()))
        });
        seen.calls.push((results, globals.collect()));
    }
    seen.memory = Memory(instance.memory().to_vec());
    (seen, traps)
}

fn on_wasmi(bytes: &[u8], ours: &Module, calls: &[Call]) -> Seen {
    let mut config = wasmi::Config::default();
    config.set_max_stack_height(64 << 20);
    let engine = wasmi::Engine::new(&config);
    let module = wasmi::Module::new(&engine, bytes).unwrap();
    let mut store = wasmi::Store::new(&engine, ());
    let instance = match wasmi::Instance::new(&mut store, &module, &[]) {
        Ok(instance) => instance,
        Err(error) => return Seen::failed_start(trap_kind(&error)),
    };
    let mut seen = Seen::default();
    for (name, args) in calls {
        let function = instance.get_func(&store, name).unwrap();
        let ty = function.ty(&store);
        let mut payloads = args.iter().copied();
        let args = ty
            .params()
            .iter()
            .map(|&ty| match (ty, payloads.next().unwrap()) {
                (wasmi::ValType::V128, low) => {
                    Val::V128((u128::from(payloads.next().unwrap()) << 64 | u128::from(low)).into())
                }
                (wasmi::ValType::I32, bits) => Val::I32(bits as i32),
                (wasmi::ValType::I64, bits) => Val::I64(bits as i64),
                (wasmi::ValType::F32, bits) => Val::F32(wasmi::F32::from_bits(bits as u32)),
                (wasmi::ValType::F64, bits) => Val::F64(wasmi::F64::from_bits(bits)),
                (reference, _) => Val::default_for_ty(reference),
            });
        let mut results = Vec::from_iter(ty.results().iter().copied().map(Val::default_for_ty));
        let outcome = function.call(&mut store, &Vec::from_iter(args), &mut results);
        let outcome = outcome.map(|()| results.into_iter().flat_map(payloads_of).collect());
        let global =
            |(name, _, _)| payloads_of(instance.get_global(&store, name).unwrap().get(&store));
        seen.calls.push((
            outcome.map_err(|it| trap_kind(&it)),
            exported_globals(ours).flat_map(global).collect(),
        ));
    }
    if let Some(memory) = instance
        .exports(&store)
        .find_map(wasmi::Export::into_memory)
    {
        seen.memory = Memory(memory.data(&store).to_vec());
    }
    seen
}

fn payloads_of(value: Val) -> Vec<u64> {
    vec![match value {
        Val::I32(int) => (int as u32).into(),
        Val::I64(int) => int as u64,
        Val::F32(float) => float.to_bits().into(),
        Val::F64(float) => float.to_bits(),
        Val::FuncRef(function) => (!function.is_null()).into(),
        Val::ExternRef(external) => (!external.is_null()).into(),
        Val::V128(it) => return vec![it.as_u128() as u64, (it.as_u128() >> 64) as u64],
    }]
}

fn trap_kind(error: &wasmi::Error) -> TrapKind {
    match (error.as_trap_code(), error.kind()) {
        (Some(TrapCode::UnreachableCodeReached), _) => TrapKind::Unreachable,
        (Some(TrapCode::MemoryOutOfBounds), _) => TrapKind::MemoryOutOfBounds,
        (Some(TrapCode::IndirectCallToNull | TrapCode::BadSignature), _) => {
            TrapKind::BadIndirectCall
        }
        (Some(TrapCode::IntegerDivisionByZero), _) => TrapKind::DivisionByZero,
        (Some(TrapCode::IntegerOverflow), _) => TrapKind::IntegerOverflow,
        (Some(TrapCode::BadConversionToInteger), _) => TrapKind::InvalidConversion,
        (Some(TrapCode::TableOutOfBounds), _)
        | (_, ErrorKind::Table(TableError::CopyOutOfBounds))
        | (_, ErrorKind::Instantiation(InstantiationError::ElementSegmentDoesNotFit { .. })) => {
            TrapKind::TableOutOfBounds
        }
        _ => panic!("wasmi fails: {error}"),
    }
}

/// What one module showed.
#[derive(Default)]
struct Tally {
    returned: usize,
    trapped: usize,
    on_wasmtime: usize,
    differences: Vec<String>,
}

/// A module, and whether it has exceptions.
type Generator = fn(u64, u64) -> (Vec<u8>, bool);

fn check(
    (name, generate): (&str, Generator),
    seed: u64,
    index: u64,
    registry: &vmlab_engines::Registry,
    wasmtime: Option<&mut Wasmtime>,
    tally: &mut Tally,
) {
    let (bytes, has_exceptions) = generate(seed, index);
    let module = load(&bytes).unwrap_or_else(|it| panic!("module {index} of seed {seed}: {it}"));
    let calls = calls(&module, &mut rng(!seed, index));
    // It is saved first, so that an engine that crashes leaves it too.
    let path = format!("{}/{name}-{seed}-{index}.wasm", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&path, &bytes).unwrap();
    let (on_reference, expected_traps) = on_engine(&Reference, &module, &calls);
    let (oracle, expected) = match wasmtime {
        _ if !has_exceptions => ("wasmi", on_wasmi(&bytes, &module, &calls)),
        Some(wasmtime) => {
            tally.on_wasmtime += 1;
            ("wasmtime", wasmtime.run(&bytes, &module, &calls))
        }
        None => ("reference", on_reference),
    };
    let returned = expected
        .calls
        .iter()
        .filter(|(outcome, _)| outcome.is_ok())
        .count();
    tally.returned += returned;
    tally.trapped += expected.calls.len() - returned;
    for engine in registry.iter() {
        let (name, (found, traps)) = (engine.name(), on_engine(&**engine, &module, &calls));
        if found != expected {
            let same = found
                .calls
                .iter()
                .zip(&expected.calls)
                .take_while(|(a, b)| a == b)
                .count();
            let [found, expected] = [&found, &expected].map(|it| (it.calls.get(same), &it.memory));
            let call = calls.get(same);
            let difference = format!(
                "{path}, call {same} {call:x?}:\n  {name} {found:x?}\n  {oracle} {expected:x?}"
            );
            return tally.differences.push(difference);
        }
        if let Some((found, expected)) = traps.iter().zip(&expected_traps).find(|(a, b)| a != b) {
            let difference = format!("{path}:\n  {name} {found:?}\n  reference {expected:?}");
            return tally.differences.push(difference);
        }
    }
    std::fs::remove_file(path).unwrap();
}

#[test]
fn every_engine_agrees_on_the_modules_of_wasm_smith() {
    agree("smith", 1, |seed, index| {
        (generate(seed, index), has_exceptions(index))
    });
}

#[test]
fn every_engine_agrees_on_programs_that_throw() {
    agree("throwing", 20, |seed, index| {
        let text = throwing_programs::generate(rng(seed, index));
        (binary(&text), true)
    });
}

/// Each module counts as `weight` cases.
fn agree(name: &str, weight: u64, generate: Generator) {
    let usual = if vmlab_engines::testing::is_thorough() {
        100
    } else {
        30
    };
    let (cases, seed) = (
        setting("VMLAB_CASES", usual).div_ceil(weight),
        setting("VMLAB_SEED", 0),
    );
    let first = setting("VMLAB_FIRST", 0);
    let next = AtomicU64::new(first);
    let work = || {
        let (registry, mut tally) = (crate::registry(), Tally::default());
        let mut wasmtime = Wasmtime::start();
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in indices.take_while(|&index| index < first + cases) {
            check(
                (name, generate),
                seed,
                index,
                &registry,
                wasmtime.as_mut(),
                &mut tally,
            );
            if tally.differences.len() == 10 {
                break;
            }
        }
        tally
    };
    let tallies: Vec<Tally> = std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers = Vec::from_iter((0..cores).map(|_| scope.spawn(work)));
        workers.into_iter().map(|it| it.join().unwrap()).collect()
    });
    let differences = Vec::from_iter(tallies.iter().flat_map(|it| it.differences.clone()));
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    let returned: usize = tallies.iter().map(|it| it.returned).sum();
    let trapped: usize = tallies.iter().map(|it| it.trapped).sum();
    let on_wasmtime: usize = tallies.iter().map(|it| it.on_wasmtime).sum();
    println!("{cases} modules of seed {seed}, of which Wasmtime ran {on_wasmtime}");
    println!("{returned} calls returned and {trapped} trapped");
    assert!(returned as u64 >= cases / 2, "the modules hardly run");
}

#[test]
fn a_lowered_module_survives_assembly_and_the_container() {
    for index in 0..30 {
        let module = load(&generate(2, index)).unwrap();
        let text = vmlab_asm::to_source(&module).to_string();
        let assembled = vmlab_asm::assemble(&Source::new("again.vasm", &text)).unwrap();
        let decoded = vbc::decode(&vbc::encode(&module))
            .unwrap()
            .verify()
            .unwrap();
        let calls = calls(&module, &mut rng(2, index));
        let seen = |module| on_engine(&Reference, module, &calls).0;
        assert_eq!(seen(&assembled), seen(&module), "{text}");
        assert_eq!(seen(&decoded), seen(&module), "{text}");
    }
}

//! The machine code's mapping, as the kernel sees it. One test, since others would map code too.

#![cfg(target_os = "linux")]

use vmlab_bytecode::{ModuleBuilder, Value};
use vmlab_cranelift::Jit;
use vmlab_runtime::Engine;

/// The start, the end and the permissions of each mapping in this process.
fn mappings() -> Vec<(usize, usize, String)> {
    let parse = |line: &str| {
        let mut fields = line.split([' ', '-']);
        let mut address = || usize::from_str_radix(fields.next().unwrap(), 16).unwrap();
        let permissions = line.split(' ').nth(1).unwrap();
        (address(), address(), permissions.to_owned())
    };
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    maps.lines().map(parse).collect()
}

fn permissions_at(address: usize) -> Option<String> {
    let mut holders = mappings().into_iter();
    let holder = holders.find(|(start, end, _)| (*start..*end).contains(&address));
    holder.map(|(.., permissions)| permissions)
}

fn mapped_bytes() -> usize {
    mappings().iter().map(|(start, end, _)| end - start).sum()
}

#[test]
fn code_is_never_writable_and_goes_with_its_program() {
    let mut builder = ModuleBuilder::new();
    builder.push(7);
    let module = builder.finish().unwrap().verify().unwrap();
    let cycle = || {
        let mut program = Jit::INLINING.prepare(&module).unwrap();
        let address = program.symbols()[0].address;
        assert_eq!(permissions_at(address).as_deref(), Some("r-xp"));
        assert_eq!(program.run(&mut Vec::new()), Ok(Some(Value::Int(7))));
        assert!(!mappings().iter().any(|(.., it)| it.contains("wx")));
        drop(program);
        assert!(!permissions_at(address).is_some_and(|it| it.contains('x')));
    };

    cycle();
    let before = mapped_bytes();
    (0..20).for_each(|_| cycle());
    // A stack is over a mebibyte, so none was left behind either.
    assert!(mapped_bytes() < before + (1 << 20));
}

"""Runs modules on Wasmtime for wasmtime.rs, which says what a driver is.

A request is three lines: a module in hexadecimal, its driver, and the number of calls. The answer is
how the start went and, if well, two outcomes for each call and then the memory in hexadecimal.
"""

import sys

import wasmtime

config = wasmtime.Config()
config.wasm_exceptions = True
config.parallel_compilation = False
engine = wasmtime.Engine(config)


def attempt(action):
    """Prints `ok` and the results, or else the cause of the trap."""
    try:
        results = action()
    except (wasmtime.Trap, wasmtime.WasmtimeError) as error:
        print("trap", str(error).strip().splitlines()[-1])
        return False
    print("ok", *([results] if isinstance(results, int) else results or []))
    return True


def answer(binary, driver, calls):
    store, linker = wasmtime.Store(engine), wasmtime.Linker(engine)
    module = wasmtime.Module(engine, binary)
    if attempt(lambda: linker.define_instance(store, "m", linker.instantiate(store, module))):
        exports = linker.instantiate(store, wasmtime.Module(engine, driver)).exports(store)
        for call in range(calls):
            attempt(lambda: exports[str(call)](store))
            attempt(lambda: exports["globals"](store))
        print(exports["memory"].read(store).hex())


for line in sys.stdin:
    answer(bytes.fromhex(line), next(sys.stdin), int(next(sys.stdin)))
    sys.stdout.flush()

//! Chooses how threaded code dispatches, and whether each operation gets code of its own.

fn main() {
    vmlab_runtime::dispatch::configure();
}

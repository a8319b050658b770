//! The conformance suite and the random programs, on every engine and combination of passes.

fn main() -> std::process::ExitCode {
    vmlab::testkit::own_harness(&vmlab::registry())
}

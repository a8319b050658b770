//! The conformance suite and the random programs, on this engine.

fn main() -> std::process::ExitCode {
    vmlab::testkit::harness(&vmlab::Registry::new().with(own_engine::Simple))
}

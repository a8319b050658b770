//! The whole `vmlab` command line, with one more engine.

fn main() -> std::process::ExitCode {
    vmlab::cli::main(vmlab::registry().with(own_engine::Simple))
}

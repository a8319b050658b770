//! The whole `vmlab` command line, with one more engine.

/// Has a command that runs out of memory say so, where Rust would abort.
#[global_allocator]
static ALLOCATOR: vmlab::cli::Allocator = vmlab::cli::ALLOCATOR;

fn main() -> std::process::ExitCode {
    vmlab::cli::main(vmlab::registry().with(own_engine::Simple))
}

//! The `vmlab` command.

#[global_allocator]
static ALLOCATOR: vmlab::cli::Allocator = vmlab::cli::ALLOCATOR;

fn main() -> std::process::ExitCode {
    vmlab::cli::main(vmlab::registry())
}

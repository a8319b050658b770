//! Ends a command with a refusal when the system has no more memory for it.

use vmlab_alloc::Allocator;
use vmlab_bytecode::RefusalKind;

use super::failure::{Status, say};

/// With this as its `#[global_allocator]`, an executable answers `too_large` with status 2 where Rust
/// would abort for want of memory. See the example in [`cli`](super).
pub const ALLOCATOR: Allocator = Allocator::new(refuse);

/// Writing to standard error allocates nothing, and rendering a `Report` would.
extern "C" fn refuse(bytes: usize) -> ! {
    let (kind, kibibytes) = (RefusalKind::TooLarge.name(), bytes.div_ceil(1 << 10));
    say(format_args!(
        "error[{kind}]: out of memory: the system refused {kibibytes} KiB more"
    ));
    std::process::exit(Status::Refused as i32)
}

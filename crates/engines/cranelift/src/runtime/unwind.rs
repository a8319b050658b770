//! Finds the guest's callers after a trap.
//!
//! Compiled code keeps no list of its calls. But each native frame begins with its caller's frame
//! pointer and the return address, and each return address belongs to a call with a known origin.

use vmlab_bytecode::{Trap, TrapKind};

use super::Image;
use crate::origins::Origin;

/// Where a run stood when it trapped.
pub struct TrapContext {
    pub origin: Origin,
    pub kind: TrapKind,
    /// The frame pointer of the function that trapped.
    pub frame: usize,
}

/// # Safety
///
/// The frame must be one of this image's, on a stack that is still as the trap left it.
pub unsafe fn unwind(context: TrapContext, image: &Image) -> Trap {
    let (origins, mut frame) = (&image.origins, context.frame);
    let calls = std::iter::from_fn(|| {
        let record = std::ptr::with_exposed_provenance::<[usize; 2]>(frame);
        // SAFETY: each compiled function has a frame pointer. It is followed only while the return
        // address is that of a guest's call, which the entry's is not.
        let [outer, address] = unsafe { record.read() };
        let call = image.map.call_before(image.text.position_of(address)?)?;
        frame = outer;
        Some(call)
    });
    let callers = (origins.offsets(context.origin).skip(1))
        .chain(calls.flat_map(|call| origins.offsets(call)));
    Trap::new(context.kind, origins.offset(context.origin)).with_callers(callers)
}

//! Finds the guest's calls for a [profiler](vmlab_runtime::sampling). They are the words on the native
//! stack that point into the code.

use std::mem::offset_of;
use std::ops::RangeInclusive;

use vmlab_runtime::sampling::{Level, Walker};

use crate::convention::STACK;
use crate::routines::Shared;

/// `stack` ends at the return address that leads to the host. Its tokens are addresses, of which those in
/// no function stand for nothing, so a routine or the driver is charged to the function that called it.
pub fn walker(shared: usize, stack: RangeInclusive<usize>) -> Walker {
    let saved = offset_of!(Shared, registers) + usize::from(STACK) * size_of::<[u64; 2]>();
    Box::new(move |snapshot, report| {
        let pointers = [Some(snapshot.sp), snapshot.read(shared, saved)];
        let Some(sp) = pointers.into_iter().flatten().find(|it| stack.contains(it)) else {
            return;
        };
        report(Level::Running(snapshot.pc));
        let words = (sp..*stack.end()).step_by(size_of::<usize>());
        (words.map_while(|it| snapshot.read(it, 0)))
            .all(|address| report(Level::Caller(address.wrapping_sub(1))));
    })
}

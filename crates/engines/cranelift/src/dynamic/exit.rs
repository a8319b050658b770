//! Where a region leaves off, and why.
//!
//! The region has written every slot by then, but not the frames of the calls that it inlined. They
//! are listed here instead, which keeps the machine code of an exit short.

#![allow(unsafe_code)]

use std::rc::{Rc, Weak};

use vmlab_dynamic::Vm;
use vmlab_dynamic::engine::{Frame, Raw, layout};

use super::plan::Plan;
use super::records::Record;

/// A step of the call whose frame starts so many slots into the region's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Point {
    pub base: u32,
    pub step: u32,
}

pub struct Exit {
    /// Where each inlined call is to return to, outermost first.
    pub callers: Rc<[Point]>,
    pub resume: Point,
    pub cause: Cause,
}

pub enum Cause {
    /// The general tier is to do the step.
    Perform,
    /// The first tier is to go on from it, though the region is not at fault.
    Retry,
    /// The same, because a guard failed.
    Guard(Guard),
}

/// An assumption that a region makes.
#[derive(Clone)]
pub struct Guard {
    /// The step whose feedback it came from, and how much that had learnt. It may lie after the step
    /// where the first tier goes on, if nothing between them has an effect.
    pub plan: Weak<Plan>,
    pub step: u32,
    pub news: u32,
    /// Where the region starts.
    pub root: Weak<Plan>,
    pub entry: u32,
}

impl Exit {
    /// Pushes the frames of the inlined calls, and gives the innermost call's place.
    ///
    /// # Safety
    ///
    /// A region with the frame `fp` must just have taken this exit.
    #[inline(always)]
    pub unsafe fn unfold(&self, vm: &Vm, fp: *mut Raw) -> (*const Record, *mut Raw) {
        // SAFETY: each call's closure lies below its frame, and the region has checked for room.
        unsafe {
            let locate = |point: &Point| {
                let fp = fp.add(point.base as usize);
                let first = layout::entry(Raw::read(fp.sub(1))).unwrap_unchecked();
                (first.cast::<Record>().add(point.step as usize), fp)
            };
            for (resume, fp) in self.callers.iter().map(locate) {
                let frame = vm.stacks.next_frame.get();
                frame.write(Frame {
                    resume: resume.cast(),
                    fp,
                });
                vm.stacks.next_frame.set(frame.add(1));
            }
            locate(&self.resume)
        }
    }
}

//! `closure-tree` for dynamic modules.
//!
//! A closure holds only its instruction's quick tier. The rest may call a metamethod, collect or
//! yield, and a tree's pending values lie on the native stack, where none of those can reach. So a node
//! whose quick tier gives up *leaves* its tree: it and its ancestors write what they hold to the slots
//! that register code would have used. The statement has the instruction finished there, and control
//! comes back to the next step, which has a statement of its own for that:
//!
//! ```text
//! 0  s2 = dyn_add(dyn_mul(s0, 3), get_index(s1, 1))     the usual way
//! 1      s4 = get_index(s1, 1)                          if `dyn_mul` has left it
//! 2      s2 = dyn_add(s3, s4)                           if either has
//! ```

mod builder;
mod expressions;
mod fold;
mod listing;
mod statements;

use std::cell::Cell;
use std::ptr;
use std::rc::Rc;

use vmlab_bytecode::{Dynamic, VerifiedModule};
use vmlab_dynamic::Origins;
use vmlab_dynamic::engine::{Backend, Code, Position, Raw, Request, Source, Transfer, Vm};
use vmlab_runtime::raw::align_loop;
use vmlab_runtime::tracing::Traced;
use vmlab_runtime::{Instance, PrepareError};
use vmlab_stack::chains::Link;
use vmlab_stack::dynamic::slow;

use self::builder::{Function, Totals};
pub use self::listing::list;

/// The first slot of a call.
type Frame = *mut Raw;

/// A closure that is called, and so costs a dispatch.
type Closure<T> = dyn Fn(Frame, &mut Context) -> T;

/// Each step has one, in its function's table. A position is the address of such an entry.
type Entry = Option<Link<Closure<Transfer>>>;

struct Context<'a> {
    vm: &'a Vm,
    /// What the node that last left its tree could not finish, and its site.
    unfinished: *const Rest,
    site: *const (),
}

/// What the later tiers need to know of an instruction.
#[derive(Clone, Copy)]
struct Rest {
    instr: Dynamic,
    home: u16,
    top: u16,
    dst: u16,
    next: Position,
}

impl Rest {
    /// # Safety
    ///
    /// This must be the next instruction of a sound run, with its operands at home. `datum` must be its
    /// site or prototype, and `taken` where it jumps to.
    #[inline(never)]
    unsafe fn finish(&self, frame: Frame, vm: &Vm, datum: *const (), taken: Position) -> Transfer {
        let Rest { instr, next, .. } = *self;
        let [home, top, dst] =
            [self.home, self.top, self.dst].map(|it| frame.wrapping_add(it.into()));
        let request = Request {
            instr,
            fp: frame,
            top,
            dst,
            next,
            taken,
            when: true,
        };
        // SAFETY: the caller's promise.
        unsafe { slow::finish(vm, request, home, datum) }
    }
}

impl Context<'_> {
    /// What a statement does when a node has left its tree.
    #[inline(always)]
    fn finish(&self, frame: Frame) -> Transfer {
        std::hint::cold_path();
        // SAFETY: only a sound run gets here, and the node has put its operands at home.
        unsafe { (*self.unfinished).finish(frame, self.vm, self.site, ptr::null()) }
    }
}

pub fn instantiate(module: &VerifiedModule) -> Result<Instance, PrepareError> {
    vmlab_dynamic::instantiate(module, Preparer::default())
}

pub fn traced(module: &VerifiedModule) -> Result<Traced, PrepareError> {
    let untraced = Preparer::default();
    let totals = Rc::clone(&untraced.totals);
    vmlab_dynamic::instantiate(module, untraced)?;
    let origins = Origins::default();
    let preparer = Preparer {
        origins: Some(origins.clone()),
        ..Preparer::default()
    };
    Ok(Traced {
        instance: origins.attached_to(vmlab_dynamic::instantiate(module, preparer)?),
        handlers: builder::handlers(),
        is_threaded: true,
        instructions: totals.get().closures as usize,
        code_bytes: totals.get().bytes,
    })
}

#[derive(Default)]
struct Preparer {
    /// Only a traced instance has them.
    origins: Option<Origins>,
    /// Of all the functions so far.
    totals: Rc<Cell<Totals>>,
}

impl Backend for Preparer {
    fn is_lazy(&self) -> bool {
        false
    }

    fn prepare(&self, source: Source<'_>) -> Result<Box<dyn Code>, PrepareError> {
        Ok(Box::new(Function::new(
            source,
            self.origins.as_ref(),
            &self.totals,
        )))
    }

    unsafe fn run(&self, vm: &Vm, mut transfer: Transfer) {
        let mut context = Context {
            vm,
            unfinished: ptr::null(),
            site: ptr::null(),
        };
        align_loop();
        // SAFETY: the caller's promise. A position is an entry of a live function, and each is filled.
        unsafe {
            while let Some(entry) = transfer.position.cast::<Entry>().as_ref() {
                let chain = entry.as_ref().unwrap_unchecked().pointer();
                transfer = chain.as_ref()(transfer.fp, &mut context);
            }
        }
    }
}

//! Finds the guest's calls for a [profiler](vmlab_runtime::sampling), by frame pointers as a
//! [trap](super::unwind) does. Unlike a trap, a sample can fall where a function has no frame yet.

use std::rc::Rc;

use vmlab_runtime::sampling::{Level, Snapshot, Walker};

use super::Image;
use crate::origins::Origin;

const WORD: usize = size_of::<usize>();

/// Its tokens are offsets. An inlined call is reported as any other.
pub fn walker(image: Rc<Image>) -> Walker {
    Box::new(move |snapshot, report| {
        let Some((origin, mut link)) = innermost(&image, snapshot) else {
            return;
        };
        let calls = std::iter::from_fn(|| {
            let (frame, address) = link?;
            link = link_at(snapshot, frame);
            image.map.call_before(image.text.position_of(address)?)
        });
        let origins = &image.origins;
        report(Level::Running(origins.offset(origin) as usize));
        (origins.offsets(origin).skip(1))
            .chain(calls.flat_map(|call| origins.offsets(call)))
            .all(|offset| report(Level::Caller(offset as usize)));
    })
}

/// A caller's frame pointer, and the address at which it resumes.
type Link = Option<(usize, usize)>;

fn link_at(snapshot: &Snapshot<'_>, frame: usize) -> Link {
    snapshot.read(frame, 0).zip(snapshot.read(frame, WORD))
}

fn innermost(image: &Image, snapshot: &Snapshot<'_>) -> Option<(Origin, Link)> {
    let Some(position) = image.text.position_of(snapshot.pc) else {
        let (code, frame) = (image.state.call_out.get(), image.state.frame_out.get());
        return (frame != 0).then(|| (Origin::from_trap_code(code).0, link_at(snapshot, frame)));
    };
    let (start, origin) = image.map.origin_near(position)?;
    // On x86-64 a function begins with `push rbp; mov rbp, rsp`, and ends with `pop rbp; ret`.
    let pushed = match (position - start, snapshot.read(snapshot.pc, 0)? as u8) {
        _ if !snapshot.is_in_handler => None,
        (0, _) | (_, 0xC2 | 0xC3) => Some(0),
        (1, _) => Some(WORD),
        _ => None,
    };
    let link = match pushed {
        Some(pushed) => Some(snapshot.fp).zip(snapshot.read(snapshot.sp, pushed)),
        None => link_at(snapshot, snapshot.fp),
    };
    Some((origin, link))
}

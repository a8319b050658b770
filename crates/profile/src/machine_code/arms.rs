//! Which machine code of a switch loop belongs to which arm.
//!
//! An arm has no symbol. The loop's dispatch says where each starts, and its code is whatever
//! can be reached from there before the next indirect jump.

use std::ops::Range;

use iced_x86::FlowControl;

use super::Executable;
use super::switch::Switch;

/// A switch loop, divided.
#[derive(Debug, PartialEq)]
pub struct Arms {
    /// Where the arm of each case starts.
    pub entries: Vec<usize>,
    /// Stretches of code in order of address, each with the indices of the cases that run it.
    pub stretches: Vec<(Range<usize>, Vec<usize>)>,
}

impl Executable {
    /// Divides the function at `address` among these cases of its `match`. It gives nothing unless
    /// the code is x86-64's, and its dispatch can be followed for them all.
    pub fn arms(&self, address: usize, cases: &[u32]) -> Option<Arms> {
        let code = &self.decode(&self.function_at(address)?)?;
        let read = &|address| {
            let bytes = self.bytes_from(address as usize)?.first_chunk()?;
            Some(i32::from_le_bytes(*bytes))
        };
        divide(&Switch { code, read }, cases)
    }
}

fn divide(switch: &Switch, cases: &[u32]) -> Option<Arms> {
    let (code, entries) = (switch.code, switch.entries(cases)?);
    let mut owners = vec![Vec::new(); code.len()];
    for (case, &entry) in entries.iter().enumerate() {
        let mut pending = vec![entry];
        while let Some(index) = pending.pop() {
            if owners[index].last() != Some(&case) {
                owners[index].push(case);
                pending.extend(successors(switch, index, &entries).into_iter().flatten());
            }
        }
    }

    let mut stretches: Vec<(Range<usize>, Vec<usize>)> = Vec::new();
    for (instruction, owners) in code.iter().zip(owners).filter(|it| !it.1.is_empty()) {
        let (start, end) = (instruction.ip() as usize, instruction.next_ip() as usize);
        match stretches.last_mut() {
            Some((extent, same)) if extent.end == start && *same == owners => extent.end = end,
            _ => stretches.push((start..end, owners)),
        }
    }
    let entries = entries.iter().map(|&it| code[it].ip() as usize).collect();
    Some(Arms { entries, stretches })
}

fn successors(switch: &Switch, index: usize, entries: &[usize]) -> [Option<usize>; 2] {
    let code = switch.code;
    let next = Some(index + 1).filter(|&next| next < code.len());
    let target = || switch.index_of(code[index].near_branch_target());
    match code[index].flow_control() {
        FlowControl::Next => [next, None],
        // A call that another arm follows does not return.
        FlowControl::Call | FlowControl::IndirectCall => {
            [next.filter(|next| !entries.contains(next)), None]
        }
        FlowControl::ConditionalBranch => [next, target()],
        FlowControl::UnconditionalBranch => [target(), None],
        _ => [None, None],
    }
}

#[cfg(test)]
mod tests {
    use iced_x86::{Decoder, DecoderOptions};

    use super::*;

    /// Cases 0 and 1 are in a table at 100, and those from 2 in one at 200.
    #[test]
    fn arms_are_found_through_two_tables_and_own_what_only_they_reach() {
        let bytes: [&[u8]; 17] = [
            &[0x48, 0x8d, 0x0d, 93, 0, 0, 0],  // 0: lea rcx, [100]
            &[0x0f, 0xb6, 0x06],               // 7: movzx eax, byte [rsi]
            &[0x83, 0xf8, 0x01],               // 10: cmp eax, 1
            &[0x77, 0x09],                     // 13: ja 24
            &[0x48, 0x63, 0x04, 0x81],         // 15: movsxd rax, [rcx+rax*4]
            &[0x48, 0x01, 0xc8],               // 19: add rax, rcx
            &[0xff, 0xe0],                     // 22: jmp rax
            &[0x83, 0xc0, 0xfe],               // 24: add eax, -2
            &[0x48, 0x8d, 0x15, 166, 0, 0, 0], // 27: lea rdx, [200]
            &[0x48, 0x63, 0x04, 0x82],         // 34: movsxd rax, [rdx+rax*4]
            &[0x48, 0x01, 0xd0],               // 38: add rax, rdx
            &[0xff, 0xe0],                     // 41: jmp rax
            &[0xff, 0xc3, 0xeb, 0x02],         // 43: inc ebx; jmp 49
            &[0xff, 0xcb],                     // 47: dec ebx
            &[0x89, 0x1f],                     // 49: mov [rdi], ebx
            &[0xeb, 0xd2],                     // 51: jmp 7
            &[0xeb, 0xd0],                     // 53: jmp 7
        ];
        let bytes = bytes.concat();
        let code = &Vec::from_iter(Decoder::with_ip(64, &bytes, 0, DecoderOptions::NONE));
        let read = &|address| match address {
            100 => Some(47 - 100),
            104 => Some(43 - 100),
            200 => Some(53 - 200),
            _ => Some(44 - 200),
        };
        let switch = Switch { code, read };

        let stretches = vec![
            (7..43, vec![0, 1, 2]),
            (43..47, vec![1]),
            (47..49, vec![0]),
            (49..53, vec![0, 1]),
            (53..55, vec![2]),
        ];
        let entries = vec![47, 43, 53];
        let expected = Arms { entries, stretches };
        assert_eq!(divide(&switch, &[0, 1, 2]), Some(expected));
        assert_eq!(divide(&switch, &[3]), None, "44 is no instruction");
    }
}

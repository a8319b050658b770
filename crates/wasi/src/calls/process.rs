//! Arguments, the environment, clocks, random bytes, exit and the marks.

use std::time::Instant;

use rand_chacha::rand_core::Rng;

use super::{Call, Failure, Outcome};
use crate::abi::Errno;
use crate::clock::ClockId;
use crate::memory::Memory;
use crate::state::Stop;

impl Call<'_> {
    pub fn start(&mut self) -> Outcome {
        self.state.span_start.get_or_insert_with(Instant::now);
        Ok(())
    }

    pub fn end(&mut self) -> Outcome {
        self.state.spans = self.state.marked_time();
        self.state.span_start = None;
        Ok(())
    }

    pub fn args_get(&mut self, pointers: u32, text: u32) -> Outcome {
        write_strings(&mut self.memory, &self.state.config.args, pointers, text)
    }

    pub fn args_sizes_get(&mut self, count_out: u32, size_out: u32) -> Outcome {
        write_sizes(
            &mut self.memory,
            &self.state.config.args,
            count_out,
            size_out,
        )
    }

    pub fn environ_get(&mut self, pointers: u32, text: u32) -> Outcome {
        write_strings(&mut self.memory, &self.state.config.env, pointers, text)
    }

    pub fn environ_sizes_get(&mut self, count_out: u32, size_out: u32) -> Outcome {
        write_sizes(
            &mut self.memory,
            &self.state.config.env,
            count_out,
            size_out,
        )
    }

    pub fn clock_res_get(&mut self, id: u32, out: u32) -> Outcome {
        ClockId::try_from(id)?;
        Ok(self.memory.write(out, &1u64.to_le_bytes())?)
    }

    pub fn clock_time_get(&mut self, id: u32, _precision: u64, out: u32) -> Outcome {
        let time = self.state.clock.read(id.try_into()?);
        Ok(self.memory.write(out, &time.to_le_bytes())?)
    }

    pub fn random_get(&mut self, buffer: u32, len: u32) -> Outcome {
        let buffer = self.memory.bytes_mut(buffer, len)?;
        self.state.clock.add_transfer(buffer.len());
        match self.state.config.live {
            true => getrandom::fill(buffer).map_err(|_| Errno::Io)?,
            false => self.state.seeded.fill_bytes(buffer),
        }
        Ok(())
    }

    pub fn proc_exit(&mut self, status: u32) -> Outcome {
        Err(Failure::Stop(Stop::Exit(status)))
    }

    pub fn proc_raise(&mut self, _signal: u32) -> Outcome {
        Err(Errno::NotImplemented.into())
    }

    pub fn sched_yield(&mut self) -> Outcome {
        Ok(())
    }
}

fn write_sizes(memory: &mut Memory, strings: &[Vec<u8>], count_out: u32, size_out: u32) -> Outcome {
    memory.write_size(count_out, strings.len())?;
    let size = strings.iter().map(|string| string.len() + 1).sum();
    Ok(memory.write_size(size_out, size)?)
}

/// Writes each string with a zero after it at `text`, and their addresses at `pointers`.
fn write_strings(memory: &mut Memory, strings: &[Vec<u8>], pointers: u32, text: u32) -> Outcome {
    let (mut addresses, mut bytes) = (Vec::new(), Vec::new());
    for string in strings {
        addresses.extend(text.wrapping_add(bytes.len() as u32).to_le_bytes());
        bytes.extend(string);
        bytes.push(0);
    }
    memory.write(text, &bytes)?;
    Ok(memory.write(pointers, &addresses)?)
}

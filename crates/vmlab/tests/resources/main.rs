//! However long a program runs, no engine allocates more, or takes more native stack. A Lua
//! state keeps to its limits too, under a script or an embedder.

mod allocations;
mod embedded_lua;
mod every_opcode;
mod lua_extremes;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod machine_code;
mod native_stack;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod register_pressure;

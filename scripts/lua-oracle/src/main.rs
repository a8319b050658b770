//! Runs the script on standard input, as `lua -` does. `lua-src` has Lua's library but no command.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::process::ExitCode;
use std::ptr::{null, null_mut};

type State = *mut c_void;

unsafe extern "C" {
    fn luaL_newstate() -> State;
    fn luaL_openlibs(lua: State);
    fn luaL_loadfilex(lua: State, path: *const c_char, mode: *const c_char) -> c_int;
    fn lua_pcallk(
        lua: State,
        arguments: c_int,
        results: c_int,
        handler: c_int,
        context: isize,
        continuation: *const c_void,
    ) -> c_int;
    fn lua_tolstring(lua: State, index: c_int, length: *mut usize) -> *const c_char;
    fn lua_close(lua: State);
}

fn main() -> ExitCode {
    // SAFETY: the state is used only while it is open, and a null path means standard input. The
    // script runs protected, so no error jumps over this frame.
    unsafe {
        let lua = luaL_newstate();
        assert!(!lua.is_null(), "there is no memory for Lua");
        luaL_openlibs(lua);
        let has_failed = luaL_loadfilex(lua, null(), c"t".as_ptr()) != 0
            || lua_pcallk(lua, 0, 0, 0, 0, null()) != 0;
        if has_failed {
            let message = lua_tolstring(lua, -1, null_mut());
            match message.is_null() {
                true => eprintln!("an error that is not a string"),
                false => eprintln!("{}", CStr::from_ptr(message).to_string_lossy()),
            }
        }
        lua_close(lua);
        ExitCode::from(u8::from(has_failed))
    }
}

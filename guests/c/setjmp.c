// Lua 5.4 runs errors.lua. Each error and each yield is a longjmp, which WebAssembly does by throwing.
#define SCRIPT_FILE "errors.lua"
#define MORE_LIBRARIES {LUA_COLIBNAME, luaopen_coroutine},
#include "lua.c"

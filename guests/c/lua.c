// Lua 5.4 compiles and runs script.lua.
#include <lauxlib.h>
#include <lualib.h>
#include <stdio.h>

#include "guest.h"

// setjmp.c chooses others.
#ifndef SCRIPT_FILE
#define SCRIPT_FILE "script.lua"
#define MORE_LIBRARIES
#endif

static const char SCRIPT[] = {
#embed SCRIPT_FILE
};

static const luaL_Reg LIBRARIES[] = {
    {LUA_GNAME, luaopen_base},
    {LUA_TABLIBNAME, luaopen_table},
    {LUA_STRLIBNAME, luaopen_string},
    {LUA_MATHLIBNAME, luaopen_math},
    MORE_LIBRARIES
};

void guest(int size) {
    lua_State *lua = luaL_newstate();
    for (size_t i = 0; i < sizeof LIBRARIES / sizeof *LIBRARIES; i++) {
        luaL_requiref(lua, LIBRARIES[i].name, LIBRARIES[i].func, true);
        lua_pop(lua, 1);
    }
    bench_start();
    if (luaL_loadbuffer(lua, SCRIPT, sizeof SCRIPT, "=" SCRIPT_FILE) != LUA_OK) fail(lua_tostring(lua, -1));
    lua_pushinteger(lua, size);
    if (lua_pcall(lua, 1, 1, 0) != LUA_OK) fail(lua_tostring(lua, -1));
    bench_end();
    puts(lua_tostring(lua, -1));
}

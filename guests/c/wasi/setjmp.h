// A real longjmp needs exceptions, which not every peer has. Lua jumps only to raise an error or to
// yield, and script.lua does neither, so here a jump ends the program.
#pragma once

typedef int jmp_buf;
#define setjmp(place) 0
#define longjmp(place, value) __builtin_trap()

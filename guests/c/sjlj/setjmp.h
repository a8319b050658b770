// setjmp and longjmp over WebAssembly's exceptions, for a wasi-libc that has no libsetjmp.
// With `-mllvm -wasm-enable-sjlj`, clang turns both into calls of the functions in runtime.c.
#pragma once

typedef struct {
    // Which call of which function set it, and at which of that function's setjmps.
    void *call;
    int label;
    // What longjmp throws the address of.
    struct {
        void *place;
        int value;
    } thrown;
} jmp_buf[1];

__attribute__((returns_twice)) int setjmp(jmp_buf place);
__attribute__((noreturn)) void longjmp(jmp_buf place, int value);

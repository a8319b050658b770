// What clang's lowering of setjmp and longjmp calls.
#include "setjmp.h"

// LLVM's number for the tag of longjmp, which it leaves to the runtime to define from version 22 on.
enum { C_LONGJMP = 1 };
#if __clang_major__ >= 22
__asm__(".globl __c_longjmp\n.tagtype __c_longjmp i32\n__c_longjmp:");
#endif

void __wasm_setjmp(jmp_buf place, int label, void *call) {
    place->call = call;
    place->label = label;
}

// Each function that has called setjmp catches the jump, and throws it again if this gives 0.
int __wasm_setjmp_test(jmp_buf place, void *call) { return place->call == call ? place->label : 0; }

void __wasm_longjmp(jmp_buf place, int value) {
    place->thrown.place = place;
    place->thrown.value = value ? value : 1;
    __builtin_wasm_throw(C_LONGJMP, &place->thrown);
}

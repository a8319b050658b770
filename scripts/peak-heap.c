// Preloaded into a program, prints the most bytes that it held from glibc's allocator at one time.
// glibc's own `memusage` does not follow aligned allocations, and heaptrack unwinds at every call.

#define _GNU_SOURCE
#include <errno.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void *);

static atomic_size_t held, peak;

static void *taken(void *block) {
    size_t now = held += malloc_usable_size(block);
    if (now > peak) peak = now;
    return block;
}

void *malloc(size_t size) { return taken(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return taken(__libc_calloc(count, size)); }

int posix_memalign(void **block, size_t alignment, size_t size) {
    return (*block = taken(__libc_memalign(alignment, size))) ? 0 : ENOMEM;
}

void *realloc(void *block, size_t size) {
    size_t before = malloc_usable_size(block);
    void *moved = __libc_realloc(block, size);
    if (moved || !size) held -= before;
    return taken(moved);
}

void free(void *block) {
    held -= malloc_usable_size(block);
    __libc_free(block);
}

__attribute__((destructor)) static void report(void) { fprintf(stderr, "peak heap: %zu\n", (size_t)peak); }

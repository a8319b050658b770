// A Forth compiles and runs words.fs. Each of its handlers ends in a tail call of the next.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "guest.h"

enum { CODE = 2048, WORDS = 128, STACK = 256, MEMORY = 1 << 14 };

typedef int32_t Cell;
typedef union Slot Slot;
// The top of the data stack is in `top`, and the rest ends at `data`.
#define STATE const Slot *next, Cell top, Cell *data, Cell *returns
typedef Cell Handler(STATE);
union Slot {
    Handler *handler;
    Cell operand;
};

static Slot code[CODE];
static Cell memory[MEMORY];

#define HANDLER(name, ...)                                                            \
    static Cell name(STATE) {                                                         \
        __VA_ARGS__;                                                                  \
        __attribute__((musttail)) return next->handler(next + 1, top, data, returns); \
    }
#define PUSH(value) { Cell pushed = (value); *++data = top; top = pushed; }
#define BINARY(name, value) HANDLER(name, Cell a = *data--, b = top; top = (value))

HANDLER(literal, PUSH(next++->operand))
HANDLER(jump, next = code + next->operand)
HANDLER(jump_if_zero, next = top ? next + 1 : code + next->operand; top = *data--)
HANDLER(call, *++returns = next + 1 - code; next = code + next->operand)
HANDLER(leave, next = code + *returns--)
HANDLER(begin_loop, *++returns = *data--; *++returns = top; top = *data--)
HANDLER(end_loop, if (++*returns < returns[-1]) next = code + next->operand; else next++, returns -= 2)
HANDLER(inner_index, PUSH(returns[0]))
HANDLER(outer_index, PUSH(returns[-2]))
HANDLER(duplicate, PUSH(top))
HANDLER(over, PUSH(*data))
HANDLER(drop, top = *data--)
HANDLER(swap, Cell below = *data; *data = top; top = below)
HANDLER(rotate, Cell third = data[-1]; data[-1] = *data; *data = top; top = third)
HANDLER(fetch, top = memory[top])
HANDLER(store, memory[top] = *data--; top = *data--)
BINARY(add, (uint32_t)a + b)
BINARY(subtract, (uint32_t)a - b)
BINARY(multiply, (uint32_t)a * b)
BINARY(modulo, a % b)
BINARY(mask, a & b)
BINARY(shift_right, (uint32_t)a >> b)
BINARY(less, -(a < b))
BINARY(equal, -(a == b))

static Cell halt(const Slot *, Cell top, Cell *, Cell *) { return top; }

// A primitive has a handler, and a definition an address.
static struct Word {
    const char *name;
    Handler *handler;
    Cell address;
} words[WORDS] = {
    {"i", inner_index}, {"j", outer_index}, {"dup", duplicate}, {"over", over},  {"drop", drop},
    {"swap", swap},     {"rot", rotate},    {"@", fetch},       {"!", store},    {"+", add},
    {"-", subtract},    {"*", multiply},    {"mod", modulo},    {"and", mask},   {"rshift", shift_right},
    {"<", less},        {"=", equal},       {"exit", leave},    {";", leave},
};

static Cell here;

// The word of that name, or else the first free one.
static struct Word *find(const char *name) {
    struct Word *word = words;
    while (word->name && strcmp(word->name, name)) word++;
    return word;
}

// Gives the address of the operand.
static Cell emit(Handler *handler, Cell operand) {
    code[here++].handler = handler;
    code[here].operand = operand;
    return here++;
}

static void compile(char *source) {
    // Where each open loop starts, or the operand that each open branch has yet to fill in.
    Cell marks[STACK], *mark = marks;
    for (char *token = strtok(source, " \n"); token; token = strtok(NULL, " \n")) {
#define IS(name) !strcmp(token, name)
        struct Word *word = find(token);
        if (word->handler) code[here++].handler = word->handler;
        else if (word->name) emit(call, word->address);
        else if (IS("\\")) strtok(NULL, "\n");
        else if (IS("(")) strtok(NULL, ")");
        else if (IS(":")) *word = (struct Word){strtok(NULL, " \n"), NULL, here};
        else if (IS("if") || IS("while")) *++mark = emit(jump_if_zero, 0);
        else if (IS("else")) code[*mark].operand = here + 2, *mark = emit(jump, 0);
        else if (IS("then")) code[*mark--].operand = here;
        else if (IS("begin")) *++mark = here;
        else if (IS("repeat")) emit(jump, mark[-1]), code[*mark].operand = here, mark -= 2;
        else if (IS("do")) code[here++].handler = begin_loop, *++mark = here;
        else if (IS("loop")) emit(end_loop, *mark--);
        else if (strspn(token, "0123456789") == strlen(token)) emit(literal, atoi(token));
        else fail(token);
    }
}

static Cell run(const char *name, Cell argument) {
    static Cell data[STACK], returns[STACK];
    const Slot *start = &code[here];
    emit(call, find(name)->address);
    code[here++].handler = halt;
    return start->handler(start + 1, argument, data, returns);
}

void guest(int size) {
    static char source[] = {
#embed "words.fs" suffix(, 0)
    };
    const char *names[] = {"primes", "fibonacci", "sorting", "matrices", "hailstones"};
    Cell results[sizeof names / sizeof *names];
    bench_start();
    compile(source);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) results[i] = run(names[i], size);
    bench_end();
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) printf("%s %d\n", names[i], results[i]);
}

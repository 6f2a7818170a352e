/*
 * Linked into each bare-metal program, with --wrap of main and of the allocator. It prints the most
 * heap and stack that main used, and fails if any heap is left.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
void *__real_malloc(size_t size);
void __real_free(void *memory);
int __real_main(void);

/* A block's size stands before it, in as many bytes as keep it aligned. */
enum { HEADER_LEN = 8, PAINTED_WORDS = 16384, PAINT = 0x5053A5A5 };
static size_t heap, most_heap;

static size_t *header_of(void *memory) {
    return (size_t *)((char *)memory - HEADER_LEN);
}

void *__wrap_malloc(size_t size) {
    size_t *header = __real_malloc(HEADER_LEN + size);
    if (!header) return NULL;
    *header = size;
    heap += size;
    if (heap > most_heap) most_heap = heap;
    return (char *)header + HEADER_LEN;
}

void __wrap_free(void *memory) {
    if (!memory) return;
    heap -= *header_of(memory);
    __real_free(header_of(memory));
}

/* It always moves the block, as a small heap often must. */
void *__wrap_realloc(void *memory, size_t size) {
    void *moved = __wrap_malloc(size);
    if (moved && memory) {
        memcpy(moved, memory, size < *header_of(memory) ? size : *header_of(memory));
        __wrap_free(memory);
    }
    return moved;
}

void *__wrap_calloc(size_t count, size_t size) {
    void *memory = __wrap_malloc(count * size);
    return memory ? memset(memory, 0, count * size) : NULL;
}

int __wrap_main(void) {
    /* Leaves this function's own frame alone. */
    volatile uint32_t *top = (uint32_t *)__builtin_frame_address(0) - 16;
    volatile uint32_t *deepest = top - PAINTED_WORDS;
    for (volatile uint32_t *word = deepest; word < top; word++) *word = PAINT;
    int status = __real_main();
    while (*deepest == PAINT) deepest++;
    printf("%u bytes of heap, %u of stack\n", (unsigned)most_heap, (unsigned)(top - deepest) * 4);
    exit(status != 0 || heap != 0);
}
/* NOLINTEND(bugprone-reserved-identifier) */

// The table of calls that calls.ts writes, the blocks that are live, and the making of one call.

#include <stdint.h>
#include <stdlib.h>

enum { SMALLEST_PAGE = 4096 };

// A call's `source` is one of these, or else the slot of the block that realloc is given.
static const uint32_t MALLOC = 0xffffffff, FREE = 0xfffffffe;
struct call { uint32_t slot, source; uint64_t size; };
struct block { char *address; uint64_t size; };
struct allocator { void *(*malloc)(size_t); void (*free)(void *); void *(*realloc)(void *, size_t); };

static const struct call *calls;
static struct block *blocks;
static int64_t call_count, failures;
static uint64_t largest_written;
// The number of the call that is being made, from 1. It is in a file, where the parent finds it after a crash.
static volatile uint32_t *progress;

// The compiler cannot see through these pointers, so it can neither remove a call nor assume what it does.
static const volatile struct allocator real = {malloc, free, realloc};

// Makes one call. Returns the number of bytes at the start of the block that were written before.
static inline uint64_t make_call(const volatile struct allocator *allocator, int64_t index) {
  struct call call = calls[index];
  struct block old = {NULL, 0};
  *progress = index + 1;
  if (call.source == FREE) {
    allocator->free(blocks[call.slot].address);
    blocks[call.slot] = old;
    return 0;
  }
  if (call.source != MALLOC) {
    old = blocks[call.source];
    blocks[call.source] = (struct block){NULL, 0};
  }
  // The recorded realloc left a block, which realloc to 0 bytes does not in every library.
  char *address = call.source == MALLOC ? allocator->malloc(call.size)
                                        : allocator->realloc(old.address, call.size ? call.size : 1);
  if (!address && call.size) failures++;
  blocks[call.slot] = address ? (struct block){address, call.size} : old;
  return old.size > largest_written ? 0 : old.size;
}

// Writes to each page of a block, from the offset `from` on.
static inline void write_block(struct block block, uint64_t from) {
  volatile char *bytes = block.address;
  if (from >= block.size || block.size > largest_written) return;
  for (; from < block.size; from += SMALLEST_PAGE) bytes[from] = 1;
  bytes[block.size - 1] = 1;
}

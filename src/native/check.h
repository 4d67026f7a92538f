// Checks the allocator's blocks. Each gets marks, which show whether anything else has written to it. Include calls.h first.
//
// Only the two ends of a large block are marked. That keeps the cost of a call bounded, whatever its size.

#include <stdint.h>
#include <string.h>

enum { MARKED_END_BYTES = 4096, MAX_ALIGNMENT = 16 };

static uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

// Live blocks have different slots, and so mostly different marks. None is zero, as fresh memory is.
static char mark_of(uint32_t slot) { return 1 + slot % 255; }

static void write_marks(struct block block, uint32_t slot) {
  uint64_t length = smaller(block.size, MARKED_END_BYTES);
  if (length == 0) return;
  memset(block.address, mark_of(slot), length);
  memset(block.address + block.size - length, mark_of(slot), length);
}

static int is_filled(const char *bytes, uint64_t from, uint64_t to, char mark) {
  return from >= to || (bytes[from] == mark && memcmp(bytes + from, bytes + from + 1, to - from - 1) == 0);
}

// Tells whether the first `kept` bytes of a block still have their marks.
static int has_marks(struct block block, uint32_t slot, uint64_t kept) {
  uint64_t length = smaller(block.size, MARKED_END_BYTES);
  return is_filled(block.address, 0, smaller(length, kept), mark_of(slot)) &&
         is_filled(block.address, block.size - length, smaller(block.size, kept), mark_of(slot));
}

// C asks that a block be aligned for any type that fits in it.
static int is_aligned(struct block block) {
  uint64_t alignment = MAX_ALIGNMENT;
  while (alignment > 1 && alignment > block.size) alignment /= 2;
  return (uintptr_t)block.address % alignment == 0;
}

// A block that is too large to be written to has no bytes to mark.
static struct block marked_part(uint32_t slot) {
  return blocks[slot].size > largest_written ? (struct block){blocks[slot].address, 0} : blocks[slot];
}

// Makes the calls until a block has lost its contents, and gives the number of that call, or 0.
static int64_t find_damage(uint64_t slot_count, int64_t *misaligned) {
  for (int64_t index = 0; index < call_count; index++) {
    struct call call = calls[index];
    uint32_t old_slot = call.source == FREE ? call.slot : call.source;
    struct block old = call.source == MALLOC ? (struct block){NULL, 0} : marked_part(old_slot);
    *progress = index + 1;
    if (!has_marks(old, old_slot, old.size)) return index + 1;
    make_call(&real, index);
    struct block block = marked_part(call.slot);
    if (!has_marks((struct block){block.address, old.size}, old_slot, block.size)) return index + 1;
    if (!is_aligned(block)) ++*misaligned;
    write_marks(block, call.slot);
  }
  for (uint64_t slot = 0; slot < slot_count; slot++)
    if (!has_marks(marked_part(slot), slot, UINT64_MAX)) return call_count;
  return 0;
}

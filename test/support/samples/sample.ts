// A sample is a small file's text, with the metrics that it must give and any options that it needs to be read.

export const lines = (...all) => `${all.join('\n')}\n`;

/** 16 and 32 bytes are allocated, and the first block is freed. */
export const heap = (...all) => ({
  text: lines(...all),
  metrics: { 'alloc.requests': 2, 'alloc.frees': 1, 'alloc.requestedBytes': 48 },
});

export const references = (...all) => ({ text: lines(...all), metrics: { 'vm.references': all.length } });

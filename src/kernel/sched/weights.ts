/** Linux's weight for each nice value from -20 to 19. One step is about a factor of 1.25. */
// biome-ignore format: ten to a row
const WEIGHTS = [
  88761, 71755, 56483, 46273, 36291, 29154, 23254, 18705, 14949, 11916,
  9548, 7620, 6100, 4904, 3906, 3121, 2501, 1991, 1586, 1277,
  1024, 820, 655, 526, 423, 335, 272, 215, 172, 137,
  110, 87, 70, 56, 45, 36, 29, 23, 18, 15,
];

export const NICE_0_WEIGHT = 1024;

export const weightOf = (nice: number): number => WEIGHTS[Math.min(nice, 19) + 20];

/** Converts CPU time to virtual time, which passes more slowly for a job with a greater weight. */
export const virtualNs = (ns: number, weight: number): number => (ns * NICE_0_WEIGHT) / weight;

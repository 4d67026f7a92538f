/** Turns what a reader took as given into a sentence each. */
export const assumptionSentences = (assumptions: readonly string[] = []): string[] =>
  assumptions.map((assumption) => `Assuming that ${assumption}.`);

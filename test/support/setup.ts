import fc from 'fast-check';
import { sampleCount } from './sizes.ts';

// Every property test is seeded. KREPLAY_SEED tries another seed.
fc.configureGlobal({ seed: Number(process.env.KREPLAY_SEED ?? 1988), numRuns: sampleCount(100) });

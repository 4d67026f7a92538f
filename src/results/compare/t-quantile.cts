// This file is CommonJS so that jstat is loaded at the first call, both in Node and in the report's page. Most commands
// have one seed and never need it.

declare const require: (name: 'jstat') => { studentt: { inv(probability: number, degreesOfFreedom: number): number } };

/** Returns the value that Student's t stays below with the given probability. */
function tQuantile(probability: number, degreesOfFreedom: number): number {
  return require('jstat').studentt.inv(probability, degreesOfFreedom);
}

export = tQuantile;

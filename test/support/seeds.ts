/**
 * The parameters of a property test. It takes its own seed, so that every run of the suite is the same, unless
 * `PROPERTY_SEED` gives another. `npm run test:long` sets that.
 */
export function seeded(ownSeed: number, numRuns: number) {
  return { seed: Number(process.env.PROPERTY_SEED ?? ownSeed), numRuns, endOnFailure: true };
}

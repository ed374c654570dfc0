/** Work that can pause between its steps, so that the caller can spread it over the time that it has to spare. */
export type Steps<Result> = Generator<void, Result>;

/** Does all the steps at once. */
export function finished<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** A logger that keeps the texts of its warnings. */
export function warningLog() {
  const warnings: string[] = [];
  const ignore = () => {};
  const warn = (_: object, message: string) => void warnings.push(message);
  return { warnings, logger: { debug: ignore, info: ignore, error: ignore, warn } };
}

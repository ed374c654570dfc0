export function figure(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

export function counted(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function moment(iso: string): string {
  return new Date(iso).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export function sentence(text: string): string {
  // A file's name stays as it is.
  return text.replace(/^[a-z](?=[a-z]*(?: |$))/, (letter) => letter.toUpperCase());
}

export function pace({ rate, secondsLeft }: { rate: number | null; secondsLeft: number | null }): string {
  if (!rate || secondsLeft === null) return '';
  const left =
    secondsLeft < 90
      ? `${Math.ceil(secondsLeft)} s`
      : secondsLeft < 5400
        ? `${Math.round(secondsLeft / 60)} min`
        : `${(secondsLeft / 3600).toFixed(1)} h`;
  return `${figure(rate)} rows/s, about ${left} left`;
}

export function keyText(key: Readonly<Record<string, string | null>>): string {
  return Object.entries(key)
    .map(([name, value]) => `${name} ${value}`)
    .join(', ');
}

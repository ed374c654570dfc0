// Shows which of the four steps of loading a file the user has reached.

import type { VNode } from 'preact';

const STEPS = ['Upload', 'Match', 'Check', 'Fix'] as const;

export function Steps({ current }: { current: (typeof STEPS)[number] }): VNode {
  return (
    <ol class="steps" aria-label="Steps">
      {STEPS.map((step) => (
        <li key={step} aria-current={step === current ? 'step' : undefined}>
          {step}
        </li>
      ))}
    </ol>
  );
}

/**
 * A click can bring another button under the pointer, such as a dialog's. The second of a double click must not press
 * it.
 */
export function guardDoubleClicks(): void {
  let first: Element | null = null;
  const guard = (event: MouseEvent): void => {
    const control = (event.target as Element).closest('button, a');
    if (event.detail < 2) first = control;
    else if (control && control !== first) {
      event.preventDefault();
      event.stopPropagation();
    }
  };
  addEventListener('click', guard, { capture: true });
}

// The first click of a double click can bring another button under the pointer, such as the button of a dialog that
// asks whether the user is sure. The second click must not press that button.

export function guardDoubleClicks(): void {
  let firstClicked: Element | null = null;
  const guard = (event: MouseEvent): void => {
    const control = (event.target as Element).closest('button, a');
    if (event.detail < 2) {
      firstClicked = control;
    } else if (control && control !== firstClicked) {
      event.preventDefault();
      event.stopPropagation();
    }
  };
  addEventListener('click', guard, { capture: true });
}

// Runs on Bull Board's page, and gives accessible names to the buttons that have only an icon. The selectors depend on
// Bull Board's markup, which is why its version is pinned.

/** For each selector, the names of its buttons in order. Further buttons take the first name. */
const NAMES = {
  'button[class*="copyBtn"]': ['Copy'],
  'button[aria-haspopup="menu"]': ['More'],
  'header button': ['Full screen', 'Settings'],
} as const;

new MutationObserver(() => {
  for (const [selector, names] of Object.entries(NAMES)) {
    const unnamed = [...document.querySelectorAll(selector)].filter(
      (button) => !button.ariaLabel && !button.textContent?.trim(),
    );
    for (const [index, button] of unnamed.entries()) button.ariaLabel = names[index] ?? names[0];
  }
}).observe(document.body, { childList: true, subtree: true });

import { defineShims } from 'rowgraft';
import model from './model.js';

export default defineShims(model, {
  Parent: {
    attributes: {
      // "Byrne, Aoife" becomes "Aoife Byrne".
      name: (value: string) =>
        value
          .split(/\s*,\s*/)
          .reverse()
          .join(' '),
      email: (value: string) => value.toLowerCase(),
    },
    valid: (_self, { row }) => row.Status !== 'test',
    validate(self) {
      if (!self.email?.includes('@')) throw new Error(`"${self.email}" is not an email address`);
    },
    extract: (self) => ({ id: self.id, email: self.email }),
  },
  Address: {
    migrate(self) {
      self.street = self.street?.replace(/\bSt\.?$/, 'Street');
    },
  },
});

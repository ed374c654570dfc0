import { defineModel } from 'rowgraft';

export default defineModel({
  Parent: {
    properties: { name: { type: 'text', mandatory: true }, email: { type: 'text', mandatory: true } },
    key: ['email'],
  },
  Child: {
    properties: { name: { type: 'text', mandatory: true } },
    references: { parent: { to: 'Parent', owner: true, inverse: 'children' } },
    key: ['parent', 'name'],
  },
  Household: {
    references: { parent: { to: 'Parent', owner: true, unique: true, inverse: 'household' } },
  },
  Address: {
    properties: { street: 'text', city: 'text', country: { type: 'text', default: 'IE' } },
    references: { household: { to: 'Household', owner: true, unique: true, inverse: 'address' } },
  },
});

import { type AnyRecord, type Declarations, defineModel } from '../../dist/src/index.js';

/** A model with every kind of relation. */
export const STUDY = {
  Study: {
    properties: {
      title: { type: 'text', mandatory: true },
      code: 'text',
      phase: { type: 'integer', default: 1 },
      budget: 'decimal',
      count: 'bigint',
      began: 'timestamptz',
      seal: 'bytes',
    },
    references: {
      site: { to: 'Site', inverse: 'studies' },
      lead: { to: 'Person', unique: true, inverse: 'leads' },
      staff: { to: 'Person', many: true, inverse: 'studies' },
    },
    key: ['title'],
    alternateKeys: [['code']],
  },
  Arm: {
    properties: { name: { type: 'text', mandatory: true, default: 'control' }, dose: 'integer' },
    references: { study: { to: 'Study', owner: true, inverse: 'arms' } },
    key: ['study', 'name'],
  },
  Note: {
    properties: { text: 'text' },
    references: {
      study: { to: 'Study', owner: true, inverse: 'notes' },
      arm: { to: 'Arm', owner: true, inverse: 'notes' },
    },
  },
  Site: {
    properties: { name: 'text', beds: 'integer' },
    references: { address: { to: 'Address', dependent: true, inverse: 'site' } },
    key: ['name'],
  },
  Address: { properties: { state: 'text' } },
  Person: {
    properties: { name: 'text', age: 'integer' },
    references: { spouse: { to: 'Person', inverse: 'spouse' }, boss: { to: 'Person', inverse: 'reports' } },
    key: ['name'],
  },
} as Declarations;

export const model = defineModel(STUDY);
export const make = (type: string, properties: AnyRecord = {}) => model.make(type, properties);

import { CATALOGUE, causeText, fullText } from '../../src/messages/catalogue.js';

const example = (value: string, line: number) => ({ value, line });
const noColumn = { id: 'missing-column', args: { headings: ['Email'], nearest: 'E-mail', isLikely: true } };

/** A value for each name that an argument can have. */
const USUAL: Record<string, unknown> = {
  action: 'delete',
  ambiguous: example('1,250', 2),
  code: 'invalid-value',
  column: 'email',
  columns: ['Fax', 'Notes'],
  constraint: 'positive',
  count: 12,
  currencies: ['$', '€'],
  detail: '…',
  encoding: 'windows-1252',
  ending: 'exit status 1',
  expected: 14,
  field: 'Total',
  file: 'orders.csv',
  files: ['a.csv', 'b.csv'],
  format: 'pdf',
  header: '1:2',
  heading: 'E-mail',
  headings: ['Email'],
  hook: 'Customer.validate',
  index: 'customers_email_key',
  judged: 20,
  key: 'city',
  keys: ['billing'],
  known: ['Orders'],
  labels: ['open', 'paid'],
  least: '-32768',
  limit: 10,
  line: 7,
  lines: [3, 9],
  lookup: 'Employee.manager',
  mark: ',',
  method: 'run',
  most: '32767',
  names: ['Email'],
  option: 'verbose',
  order: 'dmy',
  otherColumns: ['customer_code'],
  otherCount: 3,
  otherField: 'Tax',
  otherNames: ['Code'],
  otherRun: 'p4w8n2c7ha',
  otherTable: 'orders',
  otherValues: ['C7'],
  others: [],
  owners: ['shop', 'supplier'],
  param: 'account',
  parameter: 'connection_limit',
  path: 'Customer',
  paths: ['data.old', 'data.new'],
  pattern: 'orders*.csv',
  policy: 'allkeys-lru',
  property: 'customers.name',
  quote: '"',
  reason: { id: 'shim-crashed', args: { ending: 'exit status 1' } },
  reference: 'shop',
  chain: [{ type: 'Customer', reference: 'shop' }],
  refusals: [noColumn],
  row: 6,
  rows: [6, 8],
  rule: '…',
  run: 'k3f9x2m5qa',
  sample: 'crème',
  scopeValue: '2',
  seconds: 30,
  sequence: 'customers_id_seq',
  setting: 'sheet',
  sheet: 'Old',
  sheets: ['Old'],
  sql: '(total > 0)',
  sqlType: 'numeric(6,2)',
  stage: 'build',
  stored: '007',
  subtype: 'Company',
  table: 'customers',
  tables: ['notes'],
  target: 'orders',
  text: '(the stored text)',
  type: 'Customer',
  unused: ['E-mail'],
  value: '…',
  values: ['ann@example.com'],
  witness: example('0,5', 9),
  witnesses: [],
  zone: 'Europe/Berlin',
};

/** The arguments that have another shape, or need another example, in one message. */
const SPECIAL: Record<string, Record<string, unknown>> = {
  'missing-column': { nearest: 'E-mail', isLikely: true },
  'absent-records-left': { reason: 'a record of orders refers to it' },
  'column-without-heading': { column: 'F' },
  'damaged-file': { format: 'zip' },
  'date-order-in-doubt': { field: 'Day', ambiguous: example('03/04/2024', 2) },
  'default-contradicted': { column: 'shop_id' },
  'duplicate-key': { columns: ['email'] },
  'fixed-rows-not-failed': { count: 2 },
  'missing-columns': { field: 'Email', nearest: 'E-mail' },
  'missing-files': { refusals: [{ id: 'missing-file', args: { file: 'crm.zip', pattern: 'orders.csv', known: [] } }] },
  'no-header-on-line': { header: '3' },
  'other-subtype': { stored: 'Person' },
  'primary-key-differs': { column: 'id', stored: '7', otherNames: ['Id'], otherValues: ['8'] },
  'shims-changed': { files: ['shims.ts'] },
  'not-the-given-format': { expected: 'xlsx' },
  'outside-scope': { column: 'shop_id', names: ['Shop'], values: ['1'] },
  'over-limit': { setting: 'columns' },
  'reset-not-undone': { columns: ['code'] },
  'tenants-outside-scope': { table: 'shops', type: 'Shop', column: 'id' },
  'too-many-cells': { count: 15 },
  'totals-rows': { rows: [{ line: 7, label: 'Sum' }], field: 'Item', value: 'Sum' },
  'unindexed-match': { columns: ['email'] },
  'unreadable-format': { file: 'orders.pdf' },
  'unreadable-line': { reason: { id: 'bytes-not-in-encoding', args: { encoding: 'utf-8' } } },
  'write-declined': { action: 'write' },
};

export const IDS = Object.keys(CATALOGUE);

const SURROUNDINGS = ['inFile', 'place', 'hints'];

/** A message with example arguments, and the names of all the arguments that its wording asks for. */
export function exampleOf(id: string) {
  const given = { ...USUAL, ...SPECIAL[id] };
  const asked = new Set<string>();
  // With every flag set, and then with none, a wording shows the arguments of both its branches.
  for (const unknownValue of ['x', undefined]) {
    const spy = new Proxy(given, {
      get(target, name: string) {
        if (SURROUNDINGS.includes(name)) return undefined;
        asked.add(name);
        return target[name] ?? unknownValue;
      },
    });
    fullText({ id, args: spy as never });
    causeText({ id, args: spy as never });
  }
  const names = [...asked].sort();
  return { message: { id, args: Object.fromEntries(names.map((name) => [name, given[name]])) as never }, names };
}

// usage: node scripts/reply-schemas.mjs [--update]
// Holds src/dashboard/reply-schemas.json, the replies' part of the OpenAPI description, to the types in replies.ts.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { createGenerator } from 'ts-json-schema-generator';

const pathOf = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const file = pathOf('src/dashboard/reply-schemas.json');

const generator = createGenerator({
  path: pathOf('src/dashboard/replies.ts'),
  tsconfig: pathOf('tsconfig.json'),
  // The generator brings an older TypeScript than the project's own, which checks the types anyway.
  skipTypeCheck: true,
});
// `Replies` only lists the replies, so it is no schema of the API.
const { Replies, ...schemas } = generator.createSchema('Replies').definitions;
for (const [name, { $ref }] of Object.entries(Replies.properties)) {
  assert.equal($ref, `#/definitions/${name}`, `Replies.${name} must be an exported type of that name`);
}
// TypeScript has no type for whole numbers, but a client that is generated from OpenAPI should not hold a count in a
// float.
const MAY_HAVE_FRACTION = ['rate', 'secondsLeft', 'MessageValue'];
function markIntegers(schema) {
  if (typeof schema !== 'object' || schema === null) return;
  if (schema.type === 'number') schema.type = 'integer';
  if (Array.isArray(schema.type)) schema.type = schema.type.map((type) => (type === 'number' ? 'integer' : type));
  for (const [name, inner] of Object.entries(schema)) if (!MAY_HAVE_FRACTION.includes(name)) markIntegers(inner);
}
markIntegers(schemas);
const text = `${JSON.stringify(schemas, null, 2).replaceAll('"#/definitions/', '"#/components/schemas/')}\n`;

if (process.argv.includes('--update')) {
  writeFileSync(file, text);
} else if (readFileSync(file, 'utf8') !== text) {
  console.error('The types or doc comments of the HTTP replies have changed. Run "npm run schema".');
  process.exitCode = 1;
}

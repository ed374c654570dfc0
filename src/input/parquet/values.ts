// Turns Parquet's raw values into exact JSON values, as the format's LogicalTypes.md defines them. Decimals never pass
// through a float, and dates and times become ISO text.

import { isUtf8 } from 'node:buffer';
import type { SchemaElement, SchemaTree } from 'hyparquet';
import { type Json, JsonObject, parseJson } from '../../migrate/cells/json-values.js';
import { momentAt } from '../../model/values/unix-time.js';

const NANOSECONDS_PER = { MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };
const NANOSECONDS_PER_DAY = 86_400_000_000_000n;

/** A column's logical type, or the converted type that older writers give instead. Empty if the column has neither. */
function typeOf({ logical_type, converted_type }: SchemaElement): string {
  return logical_type?.type ?? converted_type ?? '';
}

const number = (text: string): Json => ({ kind: 'number', text });

export function isText(element: SchemaElement): boolean {
  return ['STRING', 'UTF8', 'ENUM', 'JSON'].includes(typeOf(element));
}

/** Makes the function that reads a raw value, given the value's node in the file's schema. */
export function valueReader(schema: readonly SchemaElement[]): (node: SchemaTree, value: unknown) => Json {
  // Old writers mark no column as text, so in their files a column of bytes may be text.
  const marksText = schema.some(isText);
  return function read(node, value): Json {
    if (value === null || value === undefined) return null;
    const { element, children } = node;
    const [firstChild] = children;
    if (Array.isArray(value)) {
      const itemNode = itemNodeOf(node);
      return value.map((item) => read(itemNode, item));
    }
    if (!firstChild) {
      if (value instanceof Uint8Array) return fromBytes(element, Buffer.from(value), marksText);
      return fromScalar(element, value);
    }
    const object = new JsonObject();
    // A map's one child is a group of a key and a value.
    const mapValueNode = element.converted_type === 'MAP' ? firstChild.children[1] : undefined;
    for (const [key, item] of Object.entries(value)) {
      const itemNode = mapValueNode ?? children.find((child) => child.element.name === key)!;
      object.entries.push([key, read(itemNode, item)]);
    }
    return object;
  };
}

/** The node for an array's items. A list wraps its item in a repeated group, but a repeated field is its own item. */
function itemNodeOf(node: SchemaTree): SchemaTree {
  if (node.element.converted_type !== 'LIST') return node;
  const repeated = node.children[0]!;
  return repeated.children.length === 1 ? repeated.children[0]! : repeated;
}

function fromScalar(element: SchemaElement, value: unknown): Json {
  const { type, logical_type: logical } = element;
  const kind = typeOf(element);
  if (typeof value === 'string') return kind === 'JSON' ? parseJson(value) : value;
  if (typeof value === 'boolean') return { kind: 'json', text: String(value) };
  if (type === 'FLOAT' || type === 'DOUBLE') return float(value as number, type === 'FLOAT');
  const count = BigInt(value as number | bigint);
  if (kind === 'DECIMAL') return decimal(element, count);
  if (kind === 'DATE') return momentAt(count * NANOSECONDS_PER_DAY)?.slice(0, 10) ?? outOfRange(count);
  if (type === 'INT96') return moment(count, 'Z');
  if (kind.startsWith('TIME')) return timeOrTimestamp(element, count);
  const isUnsigned = kind.startsWith('UINT') || (logical?.type === 'INTEGER' && !logical.isSigned);
  const bits = type === 'INT64' ? 64 : 32;
  return number(String(isUnsigned ? BigInt.asUintN(bits, count) : count));
}

function timeOrTimestamp(element: SchemaElement, count: bigint): Json {
  const { logical_type: logical } = element;
  const kind = typeOf(element);
  const timeType = logical?.type === 'TIME' || logical?.type === 'TIMESTAMP' ? logical : undefined;
  const unit = timeType?.unit ?? (kind.endsWith('MILLIS') ? 'MILLIS' : 'MICROS');
  const nanoseconds = count * NANOSECONDS_PER[unit];
  if (kind.startsWith('TIMESTAMP')) return moment(nanoseconds, timeType?.isAdjustedToUTC === false ? '' : 'Z');
  if (nanoseconds === NANOSECONDS_PER_DAY) return '24:00:00';
  return momentAt(nanoseconds)?.slice(11) ?? outOfRange(count);
}

function fromBytes(element: SchemaElement, bytes: Buffer, marksText: boolean): Json {
  const kind = typeOf(element);
  const hex = bytes.toString('hex');
  if (kind === 'DECIMAL') return decimal(element, BigInt.asIntN(bytes.length * 8, BigInt(`0x0${hex}`)));
  if (kind === 'UUID') return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  if (kind === 'INTERVAL') {
    return `P${bytes.readUInt32LE(0)}M${bytes.readUInt32LE(4)}DT${bytes.readUInt32LE(8) / 1000}S`;
  }
  if (kind === 'FLOAT16') return float(halfPrecision(bytes.readUInt16LE()), false);
  const isUnmarkedText = kind === '' && !marksText && isUtf8(bytes) && !bytes.includes(0);
  return isUnmarkedText ? bytes.toString() : `\\x${hex}`;
}

/** Decodes an IEEE 754 float of 16 bits: a sign, 5 bits of exponent and 10 bits of fraction. */
function halfPrecision(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  if (exponent === 0) return sign * 2 ** -14 * fraction;
  return sign * 2 ** (exponent - 15) * (1 + fraction);
}

function decimal({ logical_type: logical, scale: legacyScale = 0 }: SchemaElement, units: bigint): Json {
  const scale = logical?.type === 'DECIMAL' ? logical.scale : legacyScale;
  if (!(scale >= 0 && scale <= 1000)) throw new Error('a decimal has no valid scale');
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  const sign = units < 0n ? '-' : '';
  const magnitude = scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  return number(sign + magnitude);
}

/** Writes a float with the fewest digits that give the same float. `isSingle` means a float of 32 bits. */
function float(value: number, isSingle: boolean): Json {
  if (!Number.isFinite(value)) return String(value);
  for (let digits = 1; isSingle && digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return number(String(short));
  }
  return number(String(isSingle ? Number(value.toPrecision(9)) : value));
}

function moment(nanoseconds: bigint, zone: string): Json {
  const iso = momentAt(nanoseconds);
  return iso ? iso + zone : outOfRange(nanoseconds);
}

/** Stands for a date that ISO text cannot hold. In a column of dates, this text fails only its own row. */
function outOfRange(count: bigint): string {
  return count < 0n ? 'before the year 1' : 'after the year 9999';
}

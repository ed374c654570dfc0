// Encodes flat nodes as plain JSON data, and decodes them, so that built rows can travel in a job or wait in the
// ledger. Every node of a run passes through here, so the loops are written for speed.

import { type Fault, RowgraftError } from '../../errors.js';
import { getOrAdd } from '../../maps.js';
import { type CompiledModel, holdsKey } from '../../model/types.js';
import { EXTERNAL_ID, ID_KEY, jsonKey } from '../../model/virtual-columns.js';
import { type FlatGraph, type FlatNode, type Given, mapGiven, type Shape } from './node.js';

/**
 * The nodes of some graphs as one flat list. A node is the number of its shape, then its values, then its links as node
 * numbers. A fault follows the node that it makes uncreatable.
 */
export type WireNodes = readonly (Given<string | number> | Fault)[];

/** A graph as the numbers of its nodes. */
export type WireGraph = readonly number[];

/** A shape as JSON. A key within a json column is written as a list: the column's name, then the keys. */
type Descriptor = Omit<Shape, 'type' | 'columns' | 'links'> & {
  type: string;
  columns: (string | [column: string, ...keys: string[]])[];
  links: string[];
};

const descriptors = new WeakMap<Shape, string>();

/** Describes a shape by names alone, so that it means the same to any process that has the model. */
export function describeShape(shape: Shape): string {
  return getOrAdd(descriptors, shape, () => {
    const { type, mode, onDemand, withNewOwner, unkeyed, columns, fields, links, plannedLinks, only } = shape;
    const names = (items: readonly { name: string }[]): string[] => items.map(({ name }) => name);
    const rules = { mode, onDemand, withNewOwner, unkeyed, fields, plannedLinks, only };
    return JSON.stringify({
      type: type.name,
      columns: columns.map(({ name, within }) => (within ? [within.column.name, ...within.keys] : name)),
      links: names(links),
      ...rules,
    });
  });
}

/** The reverse of `describeShape`. */
export function reviveShape(model: CompiledModel, text: string): Shape {
  const described = JSON.parse(text) as Descriptor;
  const named = <T extends { name: string }>(items: readonly T[], name: string): T => {
    const item = items.find((candidate) => candidate.name === name);
    if (item) return item;
    throw new RowgraftError(`the table ${described.type} has changed during the run: ${name} is gone`);
  };
  const type = named(model.types, described.type);
  const columns = described.columns.map((name) =>
    typeof name === 'string'
      ? named([...type.columns, EXTERNAL_ID], name)
      : jsonKey(named(type.columns, name[0]), name.slice(1)),
  );
  const links = described.links.map((name) => named(type.references.filter(holdsKey), name));
  return { ...described, type, columns, links };
}

/** A node that is already on the wire. */
interface SentNode {
  readonly number: number;
  /** The position on the wire at which the node's values begin. */
  readonly start: number;
  /** The last graph that held the node. Equal nodes of one graph are not shared, since they may be two records. */
  lastGraph: number;
}

interface ShapeEntry {
  readonly number: number;
  /** The index of the value that best tells the shape's nodes apart: the first that is in a key. */
  readonly keyIndex: number;
  /** The latest node that was sent with each value at `keyIndex`. */
  readonly sent: Map<unknown, SentNode>;
}

/** The `wireNumber` of a node that has no equal on the wire, until the node is given a number of its own. */
const NEW = -1;

/**
 * Writes graphs that share one list of shapes and of nodes. A flat file repeats its parents in row after row, so with
 * `sharing` a node that equals an earlier graph's is sent once.
 */
export class GraphEncoder {
  readonly shapes: string[] = [];
  readonly nodes: WireNodes[number][] = [];
  private readonly shapeEntries = new Map<Shape, ShapeEntry>();
  private nodeCount = 0;
  private graphCount = 0;

  constructor(private readonly sharing = false) {}

  encode(graph: FlatGraph): WireGraph {
    this.graphCount++;
    // The target is never shared.
    for (const node of graph) node.wireNumber = this.sharing && node !== graph[0] ? undefined : NEW;
    for (const node of graph) this.findEqual(node);
    const firstNew = this.nodeCount;
    const numbers = graph.map((node) => this.assignNumber(node));
    for (const node of graph) if (numberOf(node) >= firstNew) this.send(node, graph);
    return numbers;
  }

  /** Sets the node's `wireNumber` to the number of an equal node on the wire, or to `NEW`, and returns it. */
  private findEqual(node: FlatNode): number {
    if (node.wireNumber !== undefined) return node.wireNumber;
    node.wireNumber = NEW;
    const { shape, values, links } = node;
    const { keyIndex, sent } = this.entryOf(shape);
    const earlier = sent.get(values[keyIndex]);
    if (!earlier || earlier.lastGraph === this.graphCount) return NEW;
    let position = earlier.start;
    for (const value of values) {
      if (value !== this.nodes[position]) return NEW;
      position++;
    }
    for (const link of links) {
      const encoded = link && 'shape' in link ? this.findEqual(link) : link;
      if (encoded !== this.nodes[position]) return NEW;
      position++;
    }
    earlier.lastGraph = this.graphCount;
    node.wireNumber = earlier.number;
    return earlier.number;
  }

  private assignNumber(node: FlatNode): number {
    if (node.wireNumber === NEW) {
      node.wireNumber = this.nodeCount;
      this.nodeCount++;
    }
    return numberOf(node);
  }

  private send(node: FlatNode, graph: FlatGraph): void {
    const { shape, values, links, uncreatable } = node;
    const { number: shapeNumber, keyIndex, sent } = this.entryOf(shape);
    this.nodes.push(shapeNumber);
    if (this.sharing && node !== graph[0]) {
      sent.set(values[keyIndex], { number: numberOf(node), start: this.nodes.length, lastGraph: this.graphCount });
    }
    for (const value of values) this.nodes.push(value);
    for (const link of links) this.nodes.push(link && 'shape' in link ? numberOf(link) : mapGiven(link, numberOf));
    if (uncreatable) this.nodes.push(uncreatable);
  }

  private entryOf(shape: Shape): ShapeEntry {
    return this.shapeEntries.get(shape) ?? this.addShape(shape);
  }

  private addShape(shape: Shape): ShapeEntry {
    const firstInKey = shape.columns.findIndex((column) =>
      [ID_KEY, ...shape.type.keys].some((key) => key.columns.includes(column)),
    );
    const entry = { number: this.shapes.length, keyIndex: Math.max(firstInKey, 0), sent: new Map() };
    this.shapes.push(describeShape(shape));
    this.shapeEntries.set(shape, entry);
    return entry;
  }
}

function numberOf(node: FlatNode): number {
  return node.wireNumber!;
}

export function decodeNodes(wire: WireNodes, shapes: readonly Shape[]): FlatNode[] {
  const nodes: FlatNode[] = [];
  let position = 0;
  while (position < wire.length) {
    const shape = shapes[wire[position] as number]!;
    const valuesStart = position + 1;
    const linksStart = valuesStart + shape.columns.length;
    position = linksStart + shape.links.length;
    const values = wire.slice(valuesStart, linksStart) as Given<string>[];
    const links = wire.slice(linksStart, position) as Given<FlatNode>[];
    let uncreatable: Fault | undefined;
    if (typeof wire[position] === 'object') {
      uncreatable = wire[position] as Fault;
      position++;
    }
    // The writer's own properties are set from the start, so that all nodes have one layout in memory.
    nodes.push({
      shape,
      values,
      links,
      uncreatable,
      prefetch: 0,
      prefetched: undefined,
      resolution: undefined,
      applied: undefined,
    });
  }
  // A link may lead to a later node, so links stay numbers until every node exists.
  const nodeAt = (index: number): FlatNode => nodes[index]!;
  for (const { links } of nodes) {
    for (let index = 0; index < links.length; index++) {
      const link = links[index] as unknown as Given<number>;
      links[index] = typeof link === 'number' ? nodes[link]! : mapGiven(link, nodeAt);
    }
  }
  return nodes;
}

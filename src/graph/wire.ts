import { type Fault, RowgraftError } from '../errors.js';
import { holdsKey, type Model } from '../model/types.js';
import { type FlatGraph, type FlatNode, type Given, mapGiven, type Shape } from './flat.js';

/**
 * A graph as one flat list. Each node is the number of its shape, then its values, then its links as node numbers.
 * A value that is a number is that cell of the row. A fault follows the node that it makes uncreatable.
 */
export type WireGraph = readonly (Given<string | number> | Fault)[];

type Descriptor = Omit<Shape, 'type' | 'columns' | 'links'> & { type: string; columns: string[]; links: string[] };

const descriptors = new WeakMap<Shape, string>();

/** A shape by names alone, so that it means the same to any process that has the model. */
export function describeShape(shape: Shape): string {
  let text = descriptors.get(shape);
  if (text === undefined) {
    const { type, mode, onDemand, withNewOwner, unkeyed, columns, fields, links, plannedLinks } = shape;
    const names = (items: readonly { name: string }[]): string[] => items.map(({ name }) => name);
    const rules = { mode, onDemand, withNewOwner, unkeyed, fields, plannedLinks };
    text = JSON.stringify({ type: type.name, columns: names(columns), links: names(links), ...rules });
    descriptors.set(shape, text);
  }
  return text;
}

export function reviveShape(model: Model, text: string): Shape {
  const described = JSON.parse(text) as Descriptor;
  const named = <T extends { name: string }>(items: readonly T[], name: string): T => {
    const item = items.find((candidate) => candidate.name === name);
    if (item) return item;
    throw new RowgraftError(`the table ${described.type} has changed during the run: ${name} is gone`);
  };
  const type = named(model.types, described.type);
  const columns = described.columns.map((name) => named(type.columns, name));
  const links = described.links.map((name) => named(type.references.filter(holdsKey), name));
  return { ...described, type, columns, links };
}

/** Writes graphs that share one list of shapes. */
export class GraphEncoder {
  readonly shapes: string[] = [];
  private readonly known = new Map<Shape, { readonly number: number; readonly places: readonly number[] }>();

  constructor(private readonly header: readonly string[]) {}

  encode(graph: FlatGraph, cells: readonly unknown[]): WireGraph {
    const wire: WireGraph[number][] = [];
    const numbers = graph.length > 16 ? new Map(graph.map((node, index) => [node, index])) : undefined;
    const numberOf = (node: FlatNode): number => numbers?.get(node) ?? graph.indexOf(node);
    for (const { shape, values, links, uncreatable } of graph) {
      const { number, places } = this.known.get(shape) ?? this.add(shape);
      wire.push(number);
      for (let index = 0; index < values.length; index++) {
        const value = values[index]!;
        if (typeof value !== 'string') wire.push(mapGiven(value, String));
        else wire.push(value === cells[places[index]!] ? places[index]! : value);
      }
      for (const link of links) wire.push(link && 'shape' in link ? numberOf(link) : mapGiven(link, numberOf));
      if (uncreatable) wire.push(uncreatable);
    }
    return wire;
  }

  private add(shape: Shape): { number: number; places: number[] } {
    const places = shape.columns.map((_, index) => this.header.indexOf(shape.fields[index] as string));
    const entry = { number: this.shapes.push(describeShape(shape)) - 1, places };
    this.known.set(shape, entry);
    return entry;
  }
}

export function decodeGraph(wire: WireGraph, shapes: readonly Shape[], cells: readonly unknown[]): FlatGraph {
  const nodes: FlatNode[] = [];
  for (let at = 0; at < wire.length; ) {
    const shape = shapes[wire[at++] as number]!;
    const values = wire.slice(at, (at += shape.columns.length)) as Given<string | number>[];
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      if (typeof value === 'number') values[index] = cells[value] as string;
    }
    const links = wire.slice(at, (at += shape.links.length)) as Given<FlatNode>[];
    const uncreatable = typeof wire[at] === 'object' ? (wire[at++] as Fault) : undefined;
    nodes.push({ shape, values: values as Given<string>[], links, uncreatable, state: undefined });
  }
  const nodeAt = (index: number): FlatNode => nodes[index]!;
  for (const { links } of nodes) {
    for (let index = 0; index < links.length; index++) {
      const link = links[index] as unknown as Given<number>;
      links[index] = typeof link === 'number' ? nodes[link]! : mapGiven(link, nodeAt);
    }
  }
  return nodes;
}

// Describes a plan's tables and references as plain data, which the dashboard draws and the command line prints.

import type { Plan } from './plan.js';

/** The tables that a migration touches, the target first, and the references that it sets between them. */
export interface Diagram {
  readonly tables: readonly string[];
  readonly links: readonly {
    /** The table that holds the foreign key, or one side of a many-to-many collection. */
    readonly from: string;
    /** The name of the reference. */
    readonly name: string;
    /** The referenced table. */
    readonly to: string;
    /** The reference leads to the record's owner. */
    readonly owner: boolean;
    /** The join table of a many-to-many collection. */
    readonly through?: string;
  }[];
}

export function diagramOf({ parts, allLinks }: Plan): Diagram {
  const references = allLinks.map(({ reference }) =>
    reference.foreignKey || reference.join ? reference : reference.inverse,
  );
  const links = [...new Set(references)].map(({ from, name, to, owner, join }) => ({
    from: from.name,
    name,
    to: to.name,
    owner,
    through: join?.type.name,
  }));
  const tables = [...parts.map(({ shape }) => shape.type.name), ...links.flatMap(({ from, to }) => [from, to])];
  return { tables: [...new Set(tables)], links };
}

/** The links as people read them: `order_line.product → product`. */
export function describeLinks({ links }: Diagram): string[] {
  const how = ({ owner, through }: Diagram['links'][number]): string => {
    if (through) return ` (through ${through})`;
    return owner ? ' (owner)' : '';
  };
  return [...new Set(links.map((link) => `${link.from}.${link.name} → ${link.to}${how(link)}`))];
}

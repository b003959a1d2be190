/** A value under a name, decoded. `source` is a literal in an inline script or a query, such as GraphQL's. */
export interface Field {
  name: string;
  value: string;
  syntax: 'json' | 'param' | 'markup' | 'part' | 'source' | 'line';
  isNumber?: boolean;
  /** The secret name of an object around it. */
  under?: string;
}

/** Gives a field's new value, which must need no escaping, or undefined to leave it. */
export type FieldEdit = (field: Field) => string | undefined;

export interface Visitor {
  field: FieldEdit;
  /** A value may be a document itself, as GraphQL is in JSON, and JSON in a form. Undefined if it is unchanged. */
  inner(value: string): string | undefined;
}

export interface Splice {
  start: number;
  end: number;
  text: string;
}

export function spliced(text: string, splices: Splice[]): string {
  let [result, copied] = ['', 0];
  for (const splice of splices.toSorted((a, b) => a.start - b.start)) {
    result += text.slice(copied, splice.start) + splice.text;
    copied = splice.end;
  }
  return result + text.slice(copied);
}

import type { Element, Node } from '@xmldom/xmldom';
import { ReeltakeError } from '../../base/errors';
import type { Cue } from './cues';

const ELEMENT_NODE = 1;
const TEXT_NODES = [3, 4];
const MAX_DEPTH = 64;
/** Each WebVTT tag, with the TTML style and value that turn it on. */
const TAGS = [
  ['i', 'fontStyle', /italic|oblique/],
  ['b', 'fontWeight', /bold/],
  ['u', 'textDecoration', /\bunderline/],
] as const;

/** What an element passes on to its content. */
interface Scope {
  start: number;
  end: number;
  tags: string[];
  keepsLines: boolean;
}

interface Run extends Scope {
  text: string;
}

export class UnreadableSubtitlesError extends ReeltakeError {
  constructor(problem: string) {
    super('unsupported', `The subtitles ${problem}, so they cannot be saved as WebVTT. Try another language.`);
  }
}

/** By local name, since drafts of TTML used other namespaces. */
const attribute = (element: Element, name: string): string | undefined =>
  [...element.attributes].find(({ localName }) => localName === name)?.value;

const isElement = (node: Node): node is Element => node.nodeType === ELEMENT_NODE;

function parse(xml: string): Element {
  const { DOMParser } = require('@xmldom/xmldom') as typeof import('@xmldom/xmldom');
  let root: Element | null;
  try {
    root = new DOMParser({ onError: () => {} }).parseFromString(xml.trim(), 'text/xml').documentElement;
  } catch {
    root = null;
  }
  if (root?.localName !== 'tt') throw new UnreadableSubtitlesError('are not well-formed TTML');
  return root;
}

/** Reads a document's time expressions (TTML 1, section 10.3.1) as seconds. */
function clockOf(root: Element): (time: string | undefined) => number | undefined {
  const stated = (name: string): number => Number(attribute(root, name));
  const [times = 1, over = 1] = attribute(root, 'frameRateMultiplier')?.trim().split(/\s+/).map(Number) ?? [];
  const frameRate = ((stated('frameRate') || 30) * times) / over;
  const subFrames = stated('subFrameRate') || 1;
  const tickRate = stated('tickRate') || (stated('frameRate') ? frameRate * subFrames : 1);
  const units: Record<string, number> = { h: 3600, m: 60, s: 1, ms: 0.001, f: 1 / frameRate, t: 1 / tickRate };
  return (time = '') => {
    const [, count, unit = 's'] = /^\s*([\d.]+)(h|ms|m|s|f|t)?\s*$/.exec(time) ?? [];
    const [, hours, minutes, seconds, frames = 0, parts = 0] =
      /^\s*(\d+):(\d+):(\d+(?:\.\d+)?)(?::(\d+)(?:\.(\d+))?)?\s*$/.exec(time) ?? [];
    const value = count
      ? Number(count) * (units[unit] ?? 1)
      : Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds) + (+frames + +parts / subFrames) / frameRate;
    return Number.isFinite(value) ? value : undefined;
  };
}

function textOf(runs: Run[]): string {
  const marked = runs.map(({ text, tags }) => {
    const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
    return text.trim() ? tags.reduce((inner, tag) => `<${tag}>${inner}</${tag}>`, escaped) : text;
  });
  const lines = marked.join('').replace(/ +/g, ' ').split('\n');
  return lines.flatMap((line) => line.trim() || []).join('\n');
}

/** A paragraph whose spans have times of their own becomes one cue for each state. */
function cuesOfParagraph(runs: Run[]): Cue[] {
  const times = [...new Set(runs.flatMap(({ start, end }) => [start, end]))].sort((a, b) => a - b);
  return times.slice(1).flatMap((end, index) => {
    const start = times[index] ?? 0;
    const text = textOf(runs.filter((run) => run.start <= start && run.end >= end));
    return text ? { start, end, settings: '', text } : [];
  });
}

/** The cues of a TTML or IMSC document. One with no end has Infinity. Of its styles, italic, bold and underline are kept. */
export function ttmlCues(xml: string): Cue[] {
  const root = parse(xml);
  const secondsOf = clockOf(root);
  const styles = new Map([...root.getElementsByTagNameNS('*', 'style')].map((one) => [attribute(one, 'id'), one]));
  const styleOf = (element: Element, name: string, seen = new Set<Element>()): string | undefined => {
    if (seen.has(element) || seen.size > MAX_DEPTH) return undefined;
    seen.add(element);
    const named = (attribute(element, 'style') ?? '').split(/\s+/).flatMap((id) => styles.get(id) ?? []);
    return attribute(element, name) ?? named.reverse().flatMap((one) => styleOf(one, name, seen) ?? [])[0];
  };
  const cues: Cue[] = [];

  /** `from` is the time that the element's own times count from. Returns its end. */
  function visit(element: Element, outer: Scope, from: number, runs: Run[] | undefined, depth: number): number {
    const name = element.localName ?? '';
    if (name === 'image' || attribute(element, 'backgroundImage'))
      throw new UnreadableSubtitlesError('are images (the IMSC image profile)');
    if (name === 'br') runs?.push({ ...outer, text: '\n' });
    if (!/^(tt|body|div|p|span)$/.test(name) || depth > MAX_DEPTH) return from;
    const time = (field: string): number | undefined => secondsOf(attribute(element, field));
    const start = from + (time('begin') ?? 0);
    const end = Math.min(outer.end, from + (time('end') ?? Infinity), start + (time('dur') ?? Infinity));
    const tags = TAGS.filter(([tag, style, on]) => {
      const value = styleOf(element, style);
      return value ? on.test(value) : outer.tags.includes(tag);
    }).map(([tag]) => tag);
    const space = attribute(element, 'space');
    const scope = { start, end, tags, keepsLines: space ? space === 'preserve' : outer.keepsLines };
    const own = name === 'p' ? [] : runs;
    const isSequence = attribute(element, 'timeContainer') === 'seq';
    let reach = start;
    for (const child of element.childNodes) {
      if (isElement(child)) reach = Math.max(reach, visit(child, scope, isSequence ? reach : start, own, depth + 1));
      else if (TEXT_NODES.includes(child.nodeType))
        own?.push({
          ...scope,
          text: (child.nodeValue ?? '').replace(scope.keepsLines ? /[ \t\r]+/g : /[ \t\r\n]+/g, ' '),
        });
    }
    if (name === 'p' && own) for (const cue of cuesOfParagraph(own)) cues.push(cue);
    return (time('end') ?? time('dur')) === undefined ? reach : end;
  }

  visit(root, { start: 0, end: Infinity, tags: [], keepsLines: false }, 0, undefined, 0);
  return cues;
}

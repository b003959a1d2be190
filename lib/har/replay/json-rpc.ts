import { isRecord, tryJson } from '../../base/text/json';

const isMessage = (value: unknown): value is Record<string, unknown> => isRecord(value) && 'jsonrpc' in value;

/** The ids of a JSON-RPC call or batch. None for any other body. */
export function rpcIds(body: Buffer | undefined): unknown[] {
  const calls = [body?.includes('"jsonrpc"') ? tryJson(body.toString()) : undefined].flat();
  return calls.filter(isMessage).map(({ id }) => id);
}

/** A recorded answer, addressed to the calls of this run. Only the ids change, so that a large number keeps its digits. */
export function withRpcIds(answer: Buffer, recorded: unknown[], live: unknown[]): Buffer {
  const text = answer.toString();
  const answers = [tryJson(text)].flat().filter(isMessage);
  if (!answers.length || recorded.every((id, index) => id === live[index])) return answer;
  let depth = 0;
  const idDepth = text.trimStart().startsWith('[') ? 2 : 1;
  const rewritten = text.replace(
    /"id"\s*:\s*("(?:[^"\\]|\\.)*"|-?[\d.]+)|"(?:[^"\\]|\\.)*"|[[\]{}]/g,
    (token, id?: string) => {
      if (token.length === 1) depth += '[{'.includes(token) ? 1 : -1;
      const index = id && depth === idDepth ? recorded.indexOf(tryJson(id)) : -1;
      return index < 0 ? token : `"id":${JSON.stringify(live[index] ?? null)}`;
    },
  );
  return Buffer.from(rewritten);
}

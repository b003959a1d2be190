import type { Agent, buildConnector, Dispatcher } from 'undici';

type Send = (this: Dispatcher, options: Dispatcher.RequestOptions) => Promise<Dispatcher.ResponseData>;

/** The whole package is a hundred files, and loading them all would be a third of a short download's start-up. */
function part<Part>(path: string, fromWhole: (undici: typeof import('undici')) => Part): Part {
  try {
    return require(`undici/lib/${path}`);
  } catch (error) {
    // These paths are not its public interface, so a later release may move them.
    if (!/MODULE_NOT_FOUND|PATH_NOT_EXPORTED/.test((error as NodeJS.ErrnoException).code ?? '')) throw error;
    return fromWhole(require('undici'));
  }
}

export const newConnector = (options: buildConnector.BuildOptions): buildConnector.connector =>
  part('core/connect', ({ buildConnector }) => buildConnector)(options);

export const newAgent = (options: Agent.Options): Dispatcher =>
  new (part('dispatcher/agent', (undici) => undici.Agent))(options);

export type Sender = { send(options: Dispatcher.RequestOptions): Promise<Dispatcher.ResponseData> } & Pick<
  Dispatcher,
  'destroy'
>;

export function senderOf(dispatcher: Dispatcher): Sender {
  const request = part('api/api-request', (undici) => undici.Dispatcher.prototype.request as Send);
  return { send: request.bind(dispatcher), destroy: dispatcher.destroy.bind(dispatcher) };
}

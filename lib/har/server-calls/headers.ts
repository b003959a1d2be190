/** On a request to the app: the port on loopback where the asking test takes the server's calls. */
export const TEST_HEADER = 'x-reeltake-test';
/** On a call that the app's server sends to that port. */
export const SERVER_HEADER = 'x-reeltake-server';

// For `node --require reeltake/register server.js`.
import { redirectServerCalls } from './har/server-calls/redirect';

redirectServerCalls();

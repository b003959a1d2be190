import { ACCESS } from './access';
import { CHOOSING } from './choosing';
import { FED } from './fed';
import { MUXED } from './muxed';
import { PLAYERS } from './players';
import type { Scenarios } from './scenario';
import { SOURCES } from './sources';
import { STARTING } from './starting';
import { STREAMS } from './streams';

export const PAGES: Scenarios = { ...STARTING, ...CHOOSING, ...SOURCES, ...ACCESS, ...PLAYERS };
export const SCENARIOS: Scenarios = { ...PAGES, ...STREAMS, ...MUXED, ...FED };

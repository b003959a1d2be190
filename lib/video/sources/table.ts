import type { CandidateSource, Rendition } from '../survey/types';
import type { LogHeader } from '../takeover/live/log';
import type { Salvager, Source } from './source';

const capture = (): typeof import('./capture/source') => require('./capture/source');
const muxed = (): typeof import('./muxed/source') => require('./muxed/source');

/** Each is loaded when it is needed, so that the first request and the browser's start do not wait for it. */
const SOURCES: Record<CandidateSource['type'], () => Source> = {
  file: () => (require('./file/source') as typeof import('./file/source')).plainFileSource,
  muxed: () => muxed().muxedSource,
  pair: () => (require('./pair/source') as typeof import('./pair/source')).pairSource,
  parts: () => (require('./parts/source') as typeof import('./parts/source')).partsSource,
  views: () => (require('./views/source') as typeof import('./views/source')).viewsSource,
  hls: () => (require('./hls/source') as typeof import('./hls/source')).hlsSource,
  dash: () => (require('./dash/source') as typeof import('./dash/source')).dashSource,
  capture: () => capture().captureSource,
};

export const sourceOf = ({ source }: Pick<Rendition, 'source'>): Source => SOURCES[source.type]();

export const SALVAGERS: Record<LogHeader['kind'], Salvager> = {
  segments: (...args) => (require('./segments/live') as typeof import('./segments/live')).salvageSegments(...args),
  muxed: (...args) => muxed().salvageMuxed(...args),
  capture: (...args) => capture().salvageCapture(...args),
};

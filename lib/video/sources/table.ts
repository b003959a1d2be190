import type { CandidateSource, Rendition } from '../survey/types';
import type { LogHeader } from '../takeover/live/log';
import { captureSource, salvageCapture } from './capture/source';
import { dashSource } from './dash/source';
import { plainFileSource } from './file/source';
import { hlsSource } from './hls/source';
import { muxedSource, salvageMuxed } from './muxed/source';
import { pairSource } from './pair/source';
import { partsSource } from './parts/source';
import { salvageSegments } from './segments/live';
import type { Salvager, Source } from './source';
import { viewsSource } from './views/source';

const SOURCES: Record<CandidateSource['type'], Source> = {
  file: plainFileSource,
  muxed: muxedSource,
  pair: pairSource,
  parts: partsSource,
  views: viewsSource,
  hls: hlsSource,
  dash: dashSource,
  capture: captureSource,
};

export const sourceOf = ({ source }: Pick<Rendition, 'source'>): Source => SOURCES[source.type];

export const SALVAGERS: Record<LogHeader['kind'], Salvager> = {
  segments: salvageSegments,
  muxed: salvageMuxed,
  capture: salvageCapture,
};

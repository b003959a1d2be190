import type { CandidateSource, Rendition } from '../survey/types';
import { captureSource } from './capture/source';
import { dashSource } from './dash/source';
import { plainFileSource } from './file/source';
import { hlsSource } from './hls/source';
import { muxedSource } from './muxed/source';
import { pairSource } from './pair/source';
import { partsSource } from './parts/source';
import type { Source } from './source';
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

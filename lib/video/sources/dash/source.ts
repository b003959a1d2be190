import { segmentSource } from '../segments/source';
import type { Source } from '../source';
import { planDash } from './plan';

export const dashSource: Source = segmentSource({
  plan: planDash,
  hasManifest: true,
  hasWholeFiles: true,
  addresses: ({ url }) => [url],
});

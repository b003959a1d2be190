import { childOf, childrenOf, numberIn } from '../matroska/ebml';
import { needsFrameData } from '../matroska/header';
import { ID } from '../matroska/ids';
import { boxesOfEntry, typeOf } from '../mp4/sample-entry';
import type { Extension } from './containers';
import type { TrackFormat } from './packets';

/** By the boxes of a sample entry. */
const MP4_FEATURES: [RegExp, string][] = [
  [/^(mdcv|clli|SmDm|CoLL)$/, 'HDR levels'],
  [/^dv[cvw]C$/, 'Dolby Vision'],
  [/^(st3d|vexu|lhvC)$/, '3D layout'],
  [/^(sv3d|uuid)$/, '360° projection'],
  [/^SA3D$/, 'spatial sound'],
  [/^clap$/, 'cropping'],
];

function mp4Features({ kind, sampleEntry, trackBoxes = [] }: TrackFormat): string[] {
  const spherical = trackBoxes.filter((one) => one.includes('GSpherical'));
  const types = [...(sampleEntry ? boxesOfEntry(sampleEntry, kind) : []), ...spherical].map(typeOf);
  return MP4_FEATURES.flatMap(([pattern, name]) => (types.some((type) => pattern.test(type)) ? name : []));
}

function matroskaFeatures({ trackEntry }: TrackFormat): string[] {
  const video = childOf(trackEntry, ID.video);
  const colour = childOf(video, ID.colour);
  return [
    (childOf(colour, ID.masteringMetadata) || childOf(colour, ID.maxCll)) && 'HDR levels',
    childOf(trackEntry, ID.blockAdditionMapping) && 'Dolby Vision or HDR10+',
    numberIn(childOf(video, ID.stereoMode)) && '3D layout',
    numberIn(childOf(childOf(video, ID.projection), ID.projectionType)) && '360° projection',
    numberIn(childOf(video, ID.alphaMode)) && 'transparency',
    ID.pixelCrops.some((id) => numberIn(childOf(video, id))) && 'cropping',
  ].filter((name) => typeof name === 'string');
}

/** What the source's container says of how to show it, and this one will not. */
export function lossWarnings(formats: TrackFormat[], extension: Extension): string[] {
  const isMatroska = extension === 'webm' || extension === 'mkv';
  const lost = [...new Set(formats.flatMap(isMatroska ? mp4Features : matroskaFeatures))];
  const lacksFrameData = isMatroska && formats.some(({ trackEntry }) => childrenOf(trackEntry).some(needsFrameData));
  return [
    lost.length &&
      `The file lacks the source's ${lost.join(' and ')}, which is not carried over to ${extension.toUpperCase()}. --merge-output-format ${isMatroska ? 'mp4' : 'mkv'} keeps it.`,
    lacksFrameData && 'The source has data beside each frame, such as HDR10+, which is not carried over.',
  ].filter((warning) => typeof warning === 'string');
}

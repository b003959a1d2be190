import { ReeltakeError } from '../../base/errors';
import { LIMITS } from '../../base/limits';
import { displayUrl } from '../../base/text/printable';

export function badManifest(problem: string): ReeltakeError {
  return new ReeltakeError('unsupported', `The manifest cannot be used: ${problem}. Try another rendition (-F, -f).`);
}

export function overLimit(problem: string): ReeltakeError {
  return new ReeltakeError('limit', `The manifest was refused: ${problem}. Check that it is the right address.`);
}

export function checkPieceCount(count: number): void {
  if (!(count <= LIMITS.pieces))
    throw overLimit(`it expands to more than ${LIMITS.pieces.toLocaleString('en')} pieces`);
}

export function checkRenditionCount(count: number): void {
  if (count > LIMITS.renditions) throw overLimit(`it lists more than ${LIMITS.renditions} renditions`);
}

/** A manifest is untrusted, so it may name only http(s) and inline URLs. */
export function resolveReference(reference: string, base: string): string {
  const url = URL.parse(reference, base);
  if (!url || !/^(https?|data|blob):$/.test(url.protocol)) {
    throw badManifest(`it names ${displayUrl(reference)}, and only http(s) and inline addresses are followed`);
  }
  if (url.protocol !== 'data:') url.hash = '';
  return url.href;
}

export function positiveNumber(text: string | null | undefined): number | undefined {
  const value = Number.parseFloat(text ?? '');
  return value > 0 && Number.isFinite(value) ? value : undefined;
}

export function namesAudioCodec(codecs: string): boolean {
  return /(^|,)\s*(mp4a|mp3|[ae]c-[34]|opus|vorbis|flac|alac|dts|mh[am]1)/i.test(codecs);
}

export function namesVideoCodec(codecs: string): boolean {
  return /(^|,)\s*(avc|hev|hvc|vp0?[89]|av01|dv[ah]|mp4v|vvc)/i.test(codecs);
}

import type { Container } from '../base/bytes/sniff';

/** What a container says about itself. */
export interface MediaFacts {
  container: Container;
  hasVideo: boolean;
  hasAudio: boolean;
  width?: number;
  height?: number;
  durationSeconds?: number;
  videoCodec?: string;
  audioCodec?: string;
  fps?: number;
  /** The DRM systems that it is encrypted for. */
  drm?: string;
  /** An init segment: it describes media and holds none. */
  empty?: boolean;
  /** Its samples are in fragments, so its header may not know its length. */
  fragmented?: boolean;
}

import type { MatchOptions } from '../../har/match/matching';
import type { NetMode } from '../../har/mode';
import { NET_MODES } from '../../har/mode';
import type { Rule } from '../../video/options';
import { ofType, oneOf } from '../../video/options';
import type { RecordOptions } from '../../video-har/download-recorder';
import type { Filter } from '../../web/network/filter';
import { ONLY_RULE } from '../only';

export interface HarOptions extends RecordOptions, MatchOptions {
  /** For these tests, over `PW_NET_MODE`. */
  mode?: NetMode;
  /** Whether a miss fails the test. `report` only attaches it. By default only a missing write that was read back fails it. */
  onMiss?: 'report' | 'fail';
  /** Only these requests are recorded and replayed. The rest go live. */
  only?: Filter;
  /** Requests that change nothing, though they are POSTs. It counts when recording. */
  reads?: Filter;
  /** Requests that wait for news. It counts when recording. */
  longPolls?: Filter;
}

const list = ofType('object');
export const HAR_RULES: Record<keyof HarOptions, Rule> = {
  media: oneOf('full', 'sample'),
  secrets: list,
  ignore: list,
  require: list,
  hosts: list,
  mode: oneOf(...NET_MODES),
  match: oneOf('strict', 'lenient'),
  reads: ONLY_RULE,
  longPolls: ONLY_RULE,
  onMiss: oneOf('report', 'fail'),
  only: ONLY_RULE,
};

import type { MatchOptions } from '../../har/match/matching';
import type { NetMode } from '../../har/mode';
import { NET_MODES } from '../../har/mode';
import type { Rule } from '../../video/options';
import { ofType, oneOf } from '../../video/options';
import type { RecordOptions } from '../../video-har/download-recorder';
import type { Filter } from '../../web/network/filter';
import { ONLY_RULE } from '../only';

export interface HarOptions extends RecordOptions, MatchOptions {
  /** The mode of these tests, whatever `PW_NET_MODE` says. */
  mode?: NetMode;
  /** `report` attaches each miss to the report, and `fail` also fails the test. Unset, a test fails only if it leaves out a write and then reads its effect. */
  onMiss?: 'report' | 'fail';
  /** Only these requests are recorded and replayed, and the rest go live. It may not use `from`. */
  only?: Filter;
  /** Requests that change nothing, though they are POSTs. Set it before you record. */
  reads?: Filter;
  /** Requests that wait for news. Set it before you record. */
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

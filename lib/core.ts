export type { Clock } from './base/clock';
export { type ErrorCode, ReeltakeError } from './base/errors';
export { type CheckOptions, type CheckResult, check } from './check/check';
export type { Change, ChangeKind } from './check/compare';
export type { SiteFile } from './check/site-file';
export type { MatchOptions } from './har/match/matching';
export { Network, type NetworkOptions } from './har/network/network';
export type { Miss } from './har/replay/miss';
export { type DownloadOptions, download, inspect } from './video/download';
export type { SaveOptions } from './video/options';
export {
  downloadPlaylist,
  inspectPlaylist,
  type PlaylistOptions,
  type PlaylistResult,
} from './video/playlist/download-playlist';
export type { Hints, Recipe } from './video/recon/hints';
export type { Playlist, PlaylistItem } from './video/recon/list/types';
export type { SavedVideo } from './video/save/job';
export type { Candidate, Survey, Video } from './video/survey/types';
export { type Snapshot, Tracker } from './video/tracker/tracker';
export { type CaptureOptions, capture } from './video-har/capture';
export { type ReplayRunOptions, record, recordPlaylist, replay, replayPlaylist } from './video-har/commands';
export type { RecordOptions } from './video-har/download-recorder';
export { SharedBrowser } from './web/browser/launch';
export type { Answer } from './web/network/answers';
export { BLOCKED_HOSTS } from './web/network/blocklist';
export type { Filter, SeenCall, SeenRequest } from './web/network/filter';
export type { Rule } from './web/network/rules';

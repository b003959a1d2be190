export { SharedBrowser } from './browser/launch';
export { type CheckOptions, type CheckResult, check } from './check/check';
export type { Change, ChangeKind } from './check/compare';
export type { SiteFile } from './check/site-file';
export type { Clock } from './clock';
export { type ErrorCode, ReeltakeError } from './errors';
export { type ReplayRunOptions, record, recordPlaylist, replay, replayPlaylist } from './har/commands';
export type { Miss } from './har/miss';
export type { RecordOptions } from './har/recorder';
export type { MatchOptions } from './har/request-key';
export type { Answer } from './network/answers';
export { type CaptureOptions, capture } from './network/capture';
export type { Filter, SeenCall, SeenRequest } from './network/filter';
export { Network, type NetworkOptions } from './network/network';
export type { Rule } from './network/rules';
export { type DownloadOptions, download, inspect } from './pipeline/download';
export {
  downloadPlaylist,
  inspectPlaylist,
  type PlaylistOptions,
  type PlaylistResult,
} from './pipeline/download-playlist';
export type { SavedVideo } from './pipeline/job';
export type { SaveOptions } from './pipeline/options';
export { BLOCKED_HOSTS } from './recon/blocklist';
export type { Hints } from './recon/inspect';
export type { Playlist, PlaylistItem } from './recon/list/read';
export type { Candidate, Survey, Video } from './survey/types';
export { type Snapshot, Tracker } from './tracker/tracker';

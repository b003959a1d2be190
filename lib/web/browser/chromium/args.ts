/** With these on, Chromium renders a hidden address bar and starts a spare process for each window: half of its CPU time. */
const COSTLY_FEATURES = ['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'SpareRendererForSitePerProcess'];

/** A second --disable-features replaces Playwright's own, so its list is repeated. A spec keeps the two in step. */
const PLAYWRIGHT_FEATURES = [
  ...['AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose', 'HttpsUpgrades', 'LensOverlay'],
  ...['HttpsFirstBalancedModeAutoEnable', 'MediaRouter', 'PaintHolding', 'SuppressFullscreenFromUnfocusedView'],
  ...['ThirdPartyStoragePartitioning', 'AvoidCorsURLLoaderRestartOnRedirect', 'TcpPortRandomizationWin'],
  ...['OptimizationHints', 'NetworkTimeServiceQuerying', 'AimEnabled', 'PreconnectToSearch', 'msForceBrowserSignIn'],
  ...['msEdgeUpdateLaunchServicesPreferredVersion', 'Translate', 'AutoDeElevate'],
];

/** They keep the browser off the network and lean, and let a page start its own video. */
export const LAUNCH_ARGS: string[] = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--autoplay-policy=no-user-gesture-required',
  `--disable-features=${[...PLAYWRIGHT_FEATURES, ...COSTLY_FEATURES].join()}`,
];

/** A context that ignores certificate errors first fails each handshake, and then makes it again. This spares the first. */
export const ANY_CERTIFICATE_ARG = '--ignore-certificate-errors';

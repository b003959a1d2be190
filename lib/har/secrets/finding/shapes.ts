import { JWT } from '../placeholder';
import { looksLikeToken } from './judge';
import type { Finding } from './kinds';

/** Each issuer's prefix and alphabet. */
const TOKEN_SHAPES = {
  aws: /(?:AKIA|ASIA)[A-Z\d]{16}\b/,
  github: /gh[pousr]_[A-Za-z\d]{30,255}|github_pat_\w{40,255}/,
  gitlab: /gl(?:pat|dt|rt|ptt)-[\w-]{20,255}/,
  google: /AIza[\w-]{35}|ya29\.[\w.-]{20,2048}|GOCSPX-[\w-]{20,64}/,
  slack: /x(?:ox[abeprs]|app)-\d[A-Za-z\d-]{10,255}|(?<=hooks\.slack\.com\/services\/\w{1,20}\/\w{1,20}\/)\w{20,64}/,
  stripe: /[sr]k_(?:live|test)_[A-Za-z\d]{16,255}|whsec_[A-Za-z\d]{24,255}/,
  openAiAndAnthropic: /sk-(?:proj|ant|svcacct|admin)-[\w-]{20,255}|sk-[A-Za-z\d]{32,255}/,
  npm: /npm_[A-Za-z\d]{36}/,
  pypi: /pypi-AgE[\w-]{50,1024}/,
  sendGrid: /SG\.[\w-]{22}\.[\w-]{43}/,
  shopify: /shp(?:at|ca|pa|ss)_[a-f\d]{32}/,
  huggingFace: /hf_[A-Za-z\d]{34,40}\b/,
  digitalOcean: /do[opr]_v1_[a-f\d]{64}/,
  vault: /hv[sb]\.[\w-]{24,512}/,
  linear: /lin_api_[A-Za-z\d]{40}/,
};
const TOKEN = new RegExp(
  `(?<![\\w-])(?:${Object.values(TOKEN_SHAPES)
    .map(({ source }) => source)
    .join('|')})`,
  'g',
);
const PRIVATE_KEY =
  /-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----(?:\s|\\+[rn])*(?:[\w-]+: [^\n\\]{1,100}(?:\s|\\+[rn])+){0,3}([A-Za-z\d+/][A-Za-z\d+/=\s\\]{15,16384})-----END/g;
const URL_PASSWORD = /:\/\/[\w.%~-]{0,100}:([^\s"'`<>@/\\${}]{1,200})@[\w[]/g;
const BEARER = /\bBearer ([\w.~+/-]{8,4096}=*)/g;

const matches = (text: string, pattern: RegExp, kind: Finding['kind']): Finding[] =>
  [...text.matchAll(pattern)].map(([whole, part]) => ({ value: part ?? whole, kind }));

/** Secrets with an issuer's exact shape, which count even in a script. */
export function secretsByVendor(text: string): Finding[] {
  return [
    ...matches(text, JWT, 'JWT signature'),
    ...matches(text, TOKEN, 'API key'),
    ...matches(text, PRIVATE_KEY, 'private key').map(({ value, kind }) => ({
      kind,
      value: value.trimEnd().replace(/(\\{1,4}[rn]){1,2}$/, ''),
    })),
  ];
}

/** Secrets that are known by their form, wherever they stand in data. */
export function secretsByShape(text: string): Finding[] {
  return [
    ...secretsByVendor(text),
    ...matches(text, BEARER, 'token').filter(({ value }) => looksLikeToken(value.replace(/\.$/, ''))),
    ...matches(text, URL_PASSWORD, 'password').filter(({ value }) => /\d/.test(value)),
  ];
}

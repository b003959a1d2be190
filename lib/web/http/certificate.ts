let made: Promise<{ key: string; cert: string }> | undefined;

/** A throwaway certificate, made at run time so that no key is ever shipped. Clients must be told to accept it. */
export function selfSignedCertificate(): Promise<{ key: string; cert: string }> {
  const { generate }: typeof import('selfsigned') = require('selfsigned');
  made ??= generate([{ name: 'commonName', value: 'localhost' }], { keyType: 'ec', algorithm: 'sha256' }).then(
    (pems) => ({ key: pems.private, cert: pems.cert }),
  );
  return made;
}

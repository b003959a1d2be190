import { expect, test } from '@playwright/test';
import { Redactor } from '../../lib/har/secrets/redactor';

for (const number of ['987654321', '-987654321', '98765.4321', '9.87654321e21']) {
  test(`the secret JSON number ${number} is replaced by a number`, () => {
    const body = Buffer.from(`{"secrets":{"a":${number}}}`);
    const exchange = { url: 'http://site.test/', requestHeaders: {}, requestBody: body, headers: {} };
    const { a } = JSON.parse(String(new Redactor().learn([exchange]).sentBody(body))).secrets;
    expect(typeof a).toBe('number');
    expect(a).not.toBe(Number(number));
  });
}
